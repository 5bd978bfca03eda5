"""What becomes of a UV map in an object's modifiers, and whether a texture can still be right in it."""

from dataclasses import dataclass, replace

import numpy as np

from ..bundle import messages
from .geometry import Array

_DENSITIES = (1 / 25, 25)  # of the usual share of the UV map for a face's area; beyond these a texture is smeared
_TOLERATED = 0.01  # of the area
_TOLERATED_UNLIKE = 0.1


@dataclass(frozen=True)
class CarriedUv:
    """(polygons,) each. smeared: it has no fit place in the map. firsts: the first polygon that lies in its place.

    areas, normals: (polygons,) and (polygons, 3). heights: of their middles.
    """

    mesh: messages.MeshData
    smeared: Array
    firsts: Array
    areas: Array
    normals: Array
    heights: Array

    @staticmethod
    def of(mesh: messages.MeshData, origins: Array, bounds: Array) -> "CarriedUv":
        """origins: (polygons,), the object's own that each came from, or -1. bounds: (2, 2), of the map before."""
        assert mesh.uv is not None
        count = len(origins)

        def by_polygon(values: Array) -> Array:
            return np.bincount(mesh.polygons, values, count)

        corners = mesh.vertices[mesh.corner_vertices[mesh.triangles]]
        vectors = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        areas = by_polygon(np.linalg.norm(vectors, axis=1)) + 1e-30
        normals = np.column_stack([by_polygon(each) for each in vectors.T]) / areas[:, None]
        uv = mesh.uv[mesh.triangles].astype(float)
        first, second = uv[:, 1] - uv[:, 0], uv[:, 2] - uv[:, 0]
        spans = np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])
        uv_areas = by_polygon(spans)
        middles = np.column_stack([by_polygon(spans * each) for each in uv.mean(axis=1).T])
        middles /= uv_areas[:, None] + 1e-30
        placed = (origins >= 0) & (uv_areas > 0) & ((middles > bounds[0]) & (middles < bounds[1])).all(axis=1)
        usual = uv_areas[placed].sum() / areas[placed].sum() if placed.any() else 1.0
        densities = uv_areas / areas / usual
        smeared = ~placed | (densities < _DENSITIES[0]) | (densities > _DENSITIES[1])
        keys = np.column_stack([np.where(smeared, -1 - np.arange(count), origins), np.round(middles * 20_000)])
        _, firsts, places = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        heights = by_polygon(corners[..., 2].mean(axis=1)) / np.maximum(by_polygon(np.ones(len(corners))), 1)
        return CarriedUv(mesh, smeared, firsts[places.reshape(-1)], areas, normals, heights)

    @property
    def smeared_share(self) -> float:
        return float(self.areas[self.smeared].sum() / self.areas.sum())

    def fault(self, follows_gravity: bool) -> str | None:
        """Why the texture differs from that of the applied modifiers. follows_gravity: some mask knows up from down."""
        if self.smeared_share > _TOLERATED:
            return "makes faces that have no place of their own in the UV map"
        unlike = np.abs(np.log(self.areas / self.areas[self.firsts])) > 0.45
        if follows_gravity:
            unlike |= np.abs(self.normals[:, 2] - self.normals[self.firsts, 2]) > 0.3
            unlike |= np.abs(self.heights - self.heights[self.firsts]) > 0.2 * np.ptp(self.mesh.vertices[:, 2]) + 1e-9
        if self.areas[unlike].sum() > _TOLERATED_UNLIKE * self.areas.sum():
            return "makes copies that share their texture, though they differ in size, slope or height"
        return None

    def for_baking(self) -> messages.MeshData:
        """Each texel shows the first face that lies on it. The others still cast shade and have edges."""
        mesh = self.mesh
        assert mesh.uv is not None
        left_out = (self.smeared | (self.firsts != np.arange(len(self.firsts))))[mesh.polygons]
        uv = mesh.uv.copy()
        uv[mesh.triangles[left_out]] = mesh.uv[mesh.triangles[np.argmin(left_out), 0]]
        return replace(mesh, uv=uv)

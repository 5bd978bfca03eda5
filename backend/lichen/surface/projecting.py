"""Finding the places on one mesh that stand for places on another, such as a sculpt's for its low mesh."""

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from lichen.compute.arrays import Array, dot, unit
from lichen.surface.mesh import area_vectors
from lichen.surface.rays import RayCaster

_LIFT = 1e-4  # of the diagonal, so that a ray also meets a face that it starts on


class Projector:
    """Onto the mesh of these vertices and (triangles, 3) faces."""

    def __init__(self, vertices: Array, faces: Array) -> None:
        self._vertices = vertices
        self._faces = faces
        self._caster = RayCaster(vertices, faces)

    def project(self, points: Array, normals: Array, reach: float) -> tuple[Array, Array]:
        """Find (n,) triangles and (n, 3) weights: the nearest place along each normal, either way, within the reach.

        A face that looks the other way is the far side of a thin wall, and counts only if there is no other.
        Where there is none at all, it is on the triangle whose middle is nearest.
        """
        lift = _LIFT * self._caster.diagonal
        hits = [self._caster.first_hits(points - way * lift * normals, way * normals) for way in (1, -1)]
        costs = []
        for each in hits:
            is_facing = dot(area_vectors(self._vertices, self._faces[each.faces]), normals) > 0
            costs.append(np.where(each.distances <= reach, each.distances + reach * ~is_facing, np.inf))
        is_outward = costs[0] < costs[1]
        triangles = np.where(is_outward, hits[0].faces, hits[1].faces)
        weights = np.where(is_outward[:, None], hits[0].barycentric, hits[1].barycentric)
        missed = np.isinf(np.minimum(*costs))
        if missed.any():
            triangles[missed] = self._middles.query(points[missed])[1]
            weights[missed] = self._weights_near(triangles[missed], points[missed])
        return triangles, weights

    @cached_property
    def _middles(self) -> cKDTree:
        return cKDTree(sum(self._vertices[self._faces[:, corner]] for corner in range(3)) / 3)

    def _weights_near(self, triangles: Array, points: Array) -> Array:
        corners = self._vertices[self._faces[triangles]] - points[:, None]
        normals = unit(area_vectors(self._vertices, self._faces[triangles]))
        opposite = dot(np.cross(corners[:, [1, 2, 0]], corners[:, [2, 0, 1]]), normals[:, None]).clip(1e-30)
        return opposite / opposite.sum(axis=1, keepdims=True)

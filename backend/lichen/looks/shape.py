"""A surface as looks measure it: in metres, with its outside told from its inside."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, dot, length, sum_by, unit
from lichen.compute.kernels import kernel
from lichen.surface.cleaning import Surface
from lichen.surface.joins import edge_ends
from lichen.surface.mesh import Mesh, area_vectors
from lichen.surface.shading import shading_normals

if TYPE_CHECKING:
    from lichen.looks.detail.detail import SurfaceDetail

CREASE = np.radians(38)  # between the bends of an eight- and a twelve-sided tube
_MANY = 0.5  # of some places


@dataclass(frozen=True)
class Places:
    """Points of a shape: (n,) faces, (n, 3) weights of their corners, and (n, 3) positions.

    triangles, barycentric: the same on the mesh. memo: what layers share, such as where a point lies in a chart.
    taken_from: the places that these are some of, and which.
    """

    faces: Array
    weights: Array
    points: Array
    triangles: Array
    barycentric: Array
    memo: dict[Any, Any] = field(default_factory=dict)
    taken_from: "tuple[Places, Array] | None" = None

    def __len__(self) -> int:
        return len(self.faces)

    def some(self, which: Array) -> "Places":
        if len(which) == len(self):
            return self
        arrays = self.faces, self.weights, self.points, self.triangles, self.barycentric
        faces, weights, points, triangles, barycentric = (each.take(which, axis=0) for each in arrays)
        return Places(faces, weights, points, triangles, barycentric, taken_from=(self, which))

    def remembered(self, key: object, compute: Callable[["Places"], tuple[Array, ...]]) -> tuple[Array, ...]:
        """Compute arrays with a row for each point, once for all the layers that take many of the same places."""
        if key not in self.memo:
            whole, which = self.taken_from or (self, None)
            if which is not None and (key in whole.memo or len(self) > _MANY * len(whole)):
                self.memo[key] = tuple(each.take(which, axis=0) for each in whole.remembered(key, compute))
            else:
                self.memo[key] = compute(self)
        return self.memo[key]


class Shape:
    """metres: the length of the mesh's unit. up: (3,). normals: (faces, 3), outward.

    links: (joins, 2), faces that meet. edges: (joins, 2, 3), their edge's ends. bends: its angle, over 0 if convex.
    detail: its sculpts and its normal maps, if it has any.
    """

    def __init__(self, mesh: Mesh, surface: Surface, metres: float, up: Array) -> None:
        self.mesh = mesh
        self.detail: SurfaceDetail | None = None
        self.surface = surface
        self.metres = metres
        self.up = np.asarray(up, float)
        self.vertices = surface.vertices * metres
        self.faces = surface.faces
        self.pieces = surface.parts
        vectors = area_vectors(self.vertices, self.faces)
        self.areas = length(vectors)
        self.centres = self.vertices[self.faces].mean(axis=1)
        self.area = float(self.areas.sum())
        self.links = surface.joins // 3
        self._outward = self._find_outward(vectors)
        wound = unit(vectors)
        self.normals = wound * self._outward[:, None]
        sides = np.stack([self.vertices[ends[surface.joins]] for ends in edge_ends(self.faces)], axis=2)
        steps = sides[:, :, 1] - sides[:, :, 0]
        self.edges = sides[np.arange(len(sides)), length(steps).argmin(axis=1)]  # at a T-junction, the shorter
        a, b = self.links.T
        bends = np.arctan2(dot(np.cross(wound[a], wound[b]), unit(steps[:, 0])), dot(wound[a], wound[b]))
        real = self.areas > 1e-5 * length(self.vertices[self.faces[:, 1]] - self.vertices[self.faces[:, 0]]) ** 2
        self.bends = bends * self._outward[a] * (real[a] & real[b])

    @property
    def size(self) -> float:
        """The root of the area."""
        return float(np.sqrt(self.area))

    @cached_property
    def sides(self) -> Array:
        """(triangles,), 1 where the mesh winds outward and -1 where it winds inward."""
        return (np.where(self.surface.flipped, -1, 1) * self._outward[self.surface.home]).astype(np.float32)

    @cached_property
    def corner_normals(self) -> Array:
        """(triangles, 3, 3) outward shading normals."""
        return shading_normals(self.mesh)[self.mesh.triangles] * self.sides[:, None, None]

    def locate(self, triangles: Array, barycentric: Array) -> Places:
        triangles = np.ascontiguousarray(triangles, np.int32)
        barycentric = np.ascontiguousarray(barycentric, np.float32)
        faces = self.surface.home[triangles]
        weights, points = _locate(self.vertices, self.faces, faces, self.surface.home_corners, triangles, barycentric)
        return Places(faces, weights, points, triangles, barycentric)

    def _find_outward(self, vectors: Array) -> Array:
        """(faces,), -1 on closed pieces that are inside out. An open one may well be hollow, as a bowl's lining is."""
        count = int(self.pieces.max()) + 1
        middles = sum_by(self.pieces, self.centres, count) / np.bincount(self.pieces)[:, None]
        volumes = np.bincount(self.pieces, dot(self.centres - middles[self.pieces], vectors))
        # Holes are judged by the length of their rims, which does not depend on how finely the piece is divided.
        is_rim = np.ones(self.faces.size, bool)
        is_rim[self.surface.joins] = False
        tails, heads = (self.vertices[ends[is_rim]] for ends in edge_ends(self.faces))
        rims = np.bincount(self.pieces.repeat(3)[is_rim], length(heads - tails), count)
        is_closed = rims < np.sqrt(np.bincount(self.pieces, self.areas))
        return np.where(is_closed & (volumes < 0), -1.0, 1.0)[self.pieces]


@kernel
def _locate(
    vertices: Array, corners: Array, faces: Array, home_corners: Array, triangles: Array, barycentric: Array
) -> tuple[Array, Array]:
    weights = new.zeros((len(faces), 3), np.float32)
    points = new.zeros((len(faces), 3), np.float64)
    for point in range(len(faces)):
        for corner in range(3):
            became = home_corners[triangles[point], corner]
            weight = barycentric[point, corner]
            weights[point, became] += weight
            for axis in range(3):
                points[point, axis] += weight * vertices[corners[faces[point], became], axis]
    return weights, points

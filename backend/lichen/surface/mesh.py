"""The artist's mesh, as it arrives from Blender or from a file."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lichen.base.errors import InputError
from lichen.base.limits import MAX_TRIANGLES, too_many_triangles
from lichen.compute.arrays import Array, length

_GRID = 2.0**21  # steps in the square root of the area: ten to the distance that is welded
_BLOCK = 1 << 18  # triangles at a time, which bounds the memory for the largest meshes


@dataclass(frozen=True)
class Mesh:
    """Polygons and their triangulation. UVs and normals belong to polygon corners, as in Blender.

    vertices: (vertices, 3), in world space.
    corner_vertices: (corners,), the vertex at each corner. A polygon's corners are consecutive.
    triangles: (triangles, 3), corner indices.
    polygons: (triangles,), the polygon that each triangle is part of.
    normals: (corners, 3), shading normals. uv: (corners, 2), with v pointing up.
    unit, origin: how long 1 is in the world, and where 0 is, if the mesh has been `standardised`.
    """

    name: str
    vertices: Array
    corner_vertices: Array
    triangles: Array
    polygons: Array
    normals: Array | None = None
    uv: Array | None = None
    unit: float = 1.0
    origin: tuple[float, ...] = (0.0, 0.0, 0.0)

    @staticmethod
    def from_triangles(
        vertices: Array, faces: Array, name: str = "Mesh", normals: Array | None = None, uv: Array | None = None
    ) -> "Mesh":
        """A mesh of (triangles, 3) vertex indices. Corner 3t + k is corner k of triangle t."""
        corners = np.asarray(faces, np.int32).reshape(-1)
        triangles = np.arange(len(corners), dtype=np.int32).reshape(-1, 3)
        polygons = np.arange(len(triangles), dtype=np.int32)
        return Mesh(name, np.asarray(vertices, np.float64), corners, triangles, polygons, normals, uv)

    @cached_property
    def faces(self) -> Array:
        """(triangles, 3) vertex indices."""
        return self.corner_vertices[self.triangles]

    @cached_property
    def areas(self) -> Array:
        """(triangles,)."""
        blocks = np.split(self.faces, range(_BLOCK, len(self.faces), _BLOCK))
        return np.concatenate([length(area_vectors(self.vertices, faces)) for faces in blocks])

    def part(self, triangles: Array) -> "Mesh":
        """A mesh of only the true (triangles,), which are whole polygons. All that stays keeps its order."""
        if triangles.all():
            return self
        corners, own_triangles = renumbered(self.triangles[triangles], len(self.corner_vertices))
        vertices, corner_vertices = renumbered(self.corner_vertices[corners], len(self.vertices))
        polygons = renumbered(self.polygons[triangles], int(self.polygons.max()) + 1)[1]
        normals, uv = (None if each is None else each[corners] for each in (self.normals, self.uv))
        kept = self.vertices[vertices], corner_vertices, own_triangles, polygons, normals, uv
        return Mesh(self.name, *kept, self.unit, self.origin)

    def from_world(self, points: ArrayLike) -> Array:
        """Take (..., 3) places from the coordinates that the mesh came in to those of its vertices."""
        return (np.asarray(points, float) - self.origin) / self.unit


def renumbered(indices: Array, count: int) -> tuple[Array, Array]:
    """Those of `count` items that some indices use, in order, and the indices into those."""
    used = np.zeros(count, bool)
    used[indices] = True
    return np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[indices]


def standardised(mesh: Mesh) -> Mesh:
    """At the origin, with an area of 1, and on a fine grid.

    The methods magnify the last digit into another pattern, so this is what makes a file's unit and place irrelevant.
    """
    unit, low = float(np.sqrt(mesh.areas.sum())), mesh.vertices[mesh.corner_vertices].min(axis=0)
    vertices = np.round((mesh.vertices - low) * (_GRID / unit)) / _GRID
    origin = tuple((mesh.origin + mesh.unit * low).tolist())
    return replace(mesh, vertices=vertices, unit=mesh.unit * unit, origin=origin)


def area_vectors(vertices: Array, faces: Array) -> Array:
    """Each triangle's normal times its area. Returns (triangles, 3)."""
    origin = vertices[faces[:, 0]]
    return 0.5 * np.cross(vertices[faces[:, 1]] - origin, vertices[faces[:, 2]] - origin)


def check_triangle_count(name: str, count: int) -> None:
    """Refuse a mesh with no triangles, or with too many."""
    if count == 0:
        raise InputError(f"{name} has no faces. Choose a mesh with faces.")
    if count > MAX_TRIANGLES:
        raise InputError(too_many_triangles(name, count))


def check_mesh(mesh: Mesh) -> None:
    """Raise `InputError` unless the mesh can be textured."""
    check_triangle_count(mesh.name, len(mesh.triangles))
    if mesh.corner_vertices.min() < 0 or mesh.corner_vertices.max() >= len(mesh.vertices):
        raise InputError(f"{mesh.name} has a face that uses a vertex that does not exist. Export it again.")
    # Anything that float32 cannot hold is infinite to Blender and to every output format.
    largest = np.finfo(np.float32).max
    broken = np.flatnonzero(~((mesh.vertices > -largest) & (mesh.vertices < largest)).all(axis=1))
    if len(broken):
        raise InputError(
            f"{mesh.name} has NaN or infinite coordinates, first at vertex {broken[0]}. Move or delete those vertices."
        )
    used = np.zeros(len(mesh.vertices), bool)
    used[mesh.corner_vertices] = True
    if not mesh.areas.sum() > 1e-14 * max(np.ptp(column[used]) for column in mesh.vertices.T) ** 2:
        raise InputError(f"{mesh.name} has no surface area: all its faces are lines or points. Check its scale.")

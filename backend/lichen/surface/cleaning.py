"""The cleaned working copy of a mesh, which remembers where each original triangle went."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from lichen.base.errors import InputError
from lichen.compute.arrays import Array, components, dot, group_rows, length, morton_codes
from lichen.surface.joins import both_ways, edge_ends, find_joins, spread_winding
from lichen.surface.mesh import Mesh, area_vectors, check_mesh

# Distances as fractions of the square root of the area, so that the unit of length does not matter.
WELD_DISTANCE = 5e-6
STITCH_DISTANCE = 2e-5


@dataclass(frozen=True)
class Surface:
    """A welded triangle mesh whose parts are oriented manifolds with boundary.

    vertices: (vertices, 3). faces: (faces, 3); the edge from corner 0 to corner 1 is the longest.
    joins: (joins, 2), half-edges that run against each other; see `lichen.surface.joins`.
    parts: (faces,), the connected part of each face.
    home: (triangles,), the face that each triangle of the mesh became.
    home_corners: (triangles, 3), the corner of that face that each of its corners became.
    flipped: (triangles,), whether the triangle winds against that face.
    """

    vertices: Array
    faces: Array
    joins: Array
    parts: Array
    home: Array
    home_corners: Array
    flipped: Array

    @cached_property
    def area(self) -> float:
        return float(length(area_vectors(self.vertices, self.faces)).sum())


def clean(mesh: Mesh) -> Surface:
    """Weld a mesh, drop collapsed and repeated triangles, join the rest and make their winding agree.

    Triangles whose corners are distinct but in line are kept, because they often are what closes a crack.
    """
    check_mesh(mesh)
    size = float(np.sqrt(mesh.areas.sum()))
    vertices, welded = weld(mesh.vertices, mesh.faces, WELD_DISTANCE * size)

    ordered = np.sort(welded, axis=1)
    whole = np.flatnonzero((ordered[:, 0] != ordered[:, 1]) & (ordered[:, 1] != ordered[:, 2]))
    if len(whole) == 0:
        raise InputError(f"{mesh.name} has no surface area: all its faces are lines or points. Check its scale.")
    first, groups = group_rows(*ordered[whole].T)
    faces = _longest_edge_first(vertices, welded[whole[first]])
    faces, joins, parts = _orient(vertices, faces, find_joins(vertices, faces, STITCH_DISTANCE * size))

    home = np.full(len(welded), -1, np.int32)
    home[whole] = groups
    collapsed = np.flatnonzero(home < 0)
    if len(collapsed):
        home[collapsed], nearest = _nearest_faces(vertices, faces, welded[collapsed, 0])
        welded[collapsed] = nearest[:, None]
    corners = (welded[:, :, None] == faces[home][:, None, :]).argmax(axis=2).astype(np.int8)
    return Surface(vertices, faces, joins, parts, home, corners, (corners[:, 1] - corners[:, 0]) % 3 == 2)


def weld(vertices: Array, indices: Array, distance: float) -> tuple[Array, Array]:
    """Merge the vertices in `indices` that are within `distance`. Returns new vertices in Z order, and new indices."""
    used = np.flatnonzero(np.bincount(indices.reshape(-1), minlength=len(vertices)))
    points = np.asarray(vertices[used], np.float64)
    # Snapping first keeps a thousand coincident vertices from making a million pairs.
    snapped = np.round((points - points.min(axis=0)) * (8 / distance))
    first, groups = group_rows(*snapped.T)
    points = points[first]
    pairs = cKDTree(points, balanced_tree=False).query_pairs(distance, output_type="ndarray")
    labels = components(pairs, len(points))
    points = points[np.unique(labels, return_index=True)[1]]
    order = np.argsort(morton_codes(points), kind="stable")
    renumbered = np.zeros(len(vertices), np.int32)
    renumbered[used] = np.argsort(order)[labels[groups]]
    return points[order], renumbered[indices]


def _longest_edge_first(vertices: Array, faces: Array) -> Array:
    # Starting from the lowest vertex settles ties the same way whichever corner the file listed first.
    faces = np.take_along_axis(faces, (faces.argmin(axis=1)[:, None] + np.arange(3)) % 3, axis=1)
    lengths = np.stack([length(vertices[faces[:, (k + 1) % 3]] - vertices[faces[:, k]]) for k in range(3)], axis=1)
    return np.take_along_axis(faces, (lengths.argmax(axis=1)[:, None] + np.arange(3)) % 3, axis=1)


def _orient(vertices: Array, faces: Array, joins: Array) -> tuple[Array, Array, Array]:
    """Wind each part the way that most of its area winds. A one-sided part is cut where its sides meet."""
    tail, head = edge_ends(faces)
    parallel = dot(*(vertices[head[side]] - vertices[tail[side]] for side in joins.T)) > 0
    numbers = np.arange(len(joins), dtype=np.int32)
    starts, entries = both_ways(np.stack([2 * numbers, 2 * numbers + 1], axis=1), joins // 3, len(faces))
    parts, flip = spread_winding(starts, joins.reshape(-1)[entries[:, 1]] // 3, parallel[entries[:, 0] // 2])
    areas = length(area_vectors(vertices, faces))
    flip ^= (np.bincount(parts, np.where(flip, areas, -areas)) > 0)[parts]

    joins = joins[parallel == (flip[joins[:, 0] // 3] != flip[joins[:, 1] // 3])]
    # Swapping corners 0 and 1 reverses edge 0 in place and exchanges the other two.
    joins = np.where(flip[joins // 3], joins - joins % 3 + -joins % 3, joins)
    return np.where(flip[:, None], faces[:, [1, 0, 2]], faces), joins, parts


def _nearest_faces(vertices: Array, faces: Array, wanted: Array) -> tuple[Array, Array]:
    """A face at each wanted vertex, or at the nearest vertex that has one. Returns the faces and those vertices."""
    face_at = np.full(len(vertices), -1, np.int32)
    face_at[faces.reshape(-1)] = np.repeat(np.arange(len(faces)), 3)
    stranded = face_at[wanted] < 0
    if stranded.any():
        used = np.flatnonzero(face_at >= 0)
        wanted = wanted.copy()
        wanted[stranded] = used[cKDTree(vertices[used]).query(vertices[wanted[stranded]])[1]]
    return face_at[wanted], wanted

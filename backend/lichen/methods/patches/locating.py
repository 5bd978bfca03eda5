"""Finding the face of a refined mesh that a point of the artist's mesh is in."""

from typing import NamedTuple

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, starts_of
from lichen.compute.kernels import inner, kernel
from lichen.methods.patches.refining import RefinedMesh
from lichen.surface.cleaning import Surface

_BINS = 8.0  # to a unit of length


class Index(NamedTuple):
    """A parent's bounding box is a grid of bins from `firsts[parent]`; `faces[starts[b]:starts[b + 1]]` touch b."""

    firsts: Array
    starts: Array
    faces: Array


def index_faces(refined: RefinedMesh) -> Index:
    columns, rows = (
        (_BINS * side).astype(np.int64) + 1 for side in (refined.outlines[:, 1].real, refined.outlines[:, 2].imag)
    )
    firsts = starts_of(columns * rows)
    return Index(firsts, *_sort(refined, firsts))


def locate(
    surface: Surface, refined: RefinedMesh, index: Index, triangles: Array, barycentric: Array
) -> tuple[Array, Array]:
    """The (n,) faces and (n, 3) barycentric coordinates of points that are given on the mesh's own triangles."""
    points = np.ascontiguousarray(triangles, np.int32), np.ascontiguousarray(barycentric, np.float32)
    return _locate(refined, index, surface.home, surface.home_corners, *points)


@inner
def _bin(outlines: Array, parent: int, x: float, y: float) -> tuple[int, int, int]:
    """Column, row, and the number of columns."""
    right, top = int(_BINS * outlines[parent, 1].real), int(_BINS * outlines[parent, 2].imag)
    return min(max(int(_BINS * x), 0), right), min(max(int(_BINS * y), 0), top), right + 1


@kernel
def _sort(refined: RefinedMesh, firsts: Array) -> tuple[Array, Array]:
    starts, faces = new.zeros(firsts[-1] + 2, np.int64), new.empty(0, np.int32)
    for filling in range(2):  # count the entries, then write them
        for face, parent in enumerate(refined.parents):
            a, b, c = refined.corners[face, 0], refined.corners[face, 1], refined.corners[face, 2]
            low = min(a.real, b.real, c.real) - 1e-3, min(a.imag, b.imag, c.imag) - 1e-3
            high = max(a.real, b.real, c.real) + 1e-3, max(a.imag, b.imag, c.imag) + 1e-3
            left, bottom, columns = _bin(refined.outlines, parent, low[0], low[1])
            right, top, _ = _bin(refined.outlines, parent, high[0], high[1])
            for row in range(bottom, top + 1):
                for column in range(left, right + 1):
                    slot = firsts[parent] + row * columns + column + 2 - filling
                    if filling:
                        faces[starts[slot]] = face
                    starts[slot] += 1
        if not filling:
            for slot in range(2, len(starts)):
                starts[slot] += starts[slot - 1]
            faces = new.empty(starts[-1], np.int32)
    return starts[:-1], faces


@inner
def _weights(corners: Array, face: int, point: complex) -> tuple[float, float, float]:
    """Barycentric coordinates, or negative ones if the face has no area."""
    a, b, c = corners[face, 0] - point, corners[face, 1] - point, corners[face, 2] - point
    u, v, w = (b.conjugate() * c).imag, (c.conjugate() * a).imag, (a.conjugate() * b).imag
    total = u + v + w
    return (u / total, v / total, w / total) if total > 1e-24 else (-1e30, 1.0, 0.0)


@kernel
def _locate(
    refined: RefinedMesh, index: Index, home: Array, home_corners: Array, triangles: Array, barycentric: Array
) -> tuple[Array, Array]:
    faces, result = new.empty(len(triangles), np.int32), new.empty((len(triangles), 3), np.float32)
    face = np.int32(0)
    for number, triangle in enumerate(triangles):
        parent, point = home[triangle], 0j
        for corner in range(3):
            point += barycentric[number, corner] * refined.outlines[parent, home_corners[triangle, corner]]
        weights = _weights(refined.corners, face, point)  # the last point's face is the likeliest
        best = min(weights) if refined.parents[face] == parent else -np.inf
        if best < 0:
            column, row, columns = _bin(refined.outlines, parent, point.real, point.imag)
            slot = index.firsts[parent] + row * columns + column
            for entry in range(index.starts[slot], index.starts[slot + 1]):
                trial = _weights(refined.corners, index.faces[entry], point)
                if min(trial) > best:
                    face, weights, best = index.faces[entry], trial, min(trial)
        total = max(weights[0], 0.0) + max(weights[1], 0.0) + max(weights[2], 0.0)
        faces[number] = face
        for corner in range(3):
            result[number, corner] = max(weights[corner], 0.0) / total
    return faces, result

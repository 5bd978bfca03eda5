"""Making a `Mesh` from the polygons in a file."""

import numpy as np

from lichen.base.errors import InputError
from lichen.base.limits import MAX_CONCAVE_CORNERS, past_limit
from lichen.compute.arrays import Array, dot, perpendicular, starts_of, sum_by, unit
from lichen.compute.kernels import inner, kernel
from lichen.surface.mesh import Mesh, area_vectors, check_mesh, check_triangle_count

_BLOCK = 1 << 17  # polygons at a time


def from_polygons(
    name: str, vertices: Array, corners: Array, sizes: Array, normals: Array | None = None, uv: Array | None = None
) -> Mesh:
    """corners: every polygon's vertices, end to end. sizes: (polygons,), each at least 3. Polygons may be concave."""
    check_triangle_count(name, int((sizes - 2).sum()))
    corners = corners.astype(np.int32, copy=False)
    starts, firsts = starts_of(sizes), starts_of(sizes - 2)
    polygons = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes - 2)
    triangles = np.empty((len(polygons), 3), np.int32)
    triangles[:, 0] = starts[polygons]
    triangles[:, 1] = np.arange(len(polygons)) + 2 * polygons + 1  # each polygon has two more corners than triangles
    triangles[:, 2] = triangles[:, 1] + 1
    check_mesh(Mesh(name, vertices, corners, triangles, polygons))
    for first in range(0, len(sizes), _BLOCK):
        last = min(first + _BLOCK, len(sizes))
        if sizes[first:last].max() > 3:
            own, offset = triangles[firsts[first] : firsts[last]], starts[first]
            own -= offset
            _unfold_concave(name, vertices[corners[offset : starts[last]]], sizes[first:last], own)
            own += offset
    return Mesh(name, vertices, corners, triangles, polygons, normals, uv)


def _unfold_concave(name: str, points: Array, sizes: Array, triangles: Array) -> None:
    """Triangulate again, in place, the polygons whose fans fold over. points: (corners, 3)."""
    vectors, polygons = area_vectors(points, triangles), np.repeat(np.arange(len(sizes)), sizes - 2)
    facing = unit(sum_by(polygons, vectors, len(sizes)))
    concave = np.unique(polygons[dot(vectors, facing[polygons]) < 0])
    if len(concave) == 0:
        return
    if (most := sizes[concave].max()) > MAX_CONCAVE_CORNERS:
        amount = f"a concave polygon of {most:,} corners"
        raise InputError(past_limit(name, amount, MAX_CONCAVE_CORNERS, "Triangulate it"))
    across = perpendicular(facing)
    frames = np.repeat(np.stack([across, np.cross(facing, across)], axis=1), sizes, axis=0)
    _clip_ears(np.einsum("cd,ckd->ck", points, frames), starts_of(sizes), starts_of(sizes - 2), concave, triangles)


@inner
def _turning(points: Array, a: int, b: int, c: int) -> float:
    abx, aby = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
    return abx * (points[c, 1] - points[a, 1]) - aby * (points[c, 0] - points[a, 0])


@inner
def _is_ear(points: Array, following: Array, a: int, b: int, c: int) -> bool:
    if _turning(points, a, b, c) <= 0:
        return False
    other = following[c]
    while other != a:
        first, second, third = (
            _turning(points, a, b, other),
            _turning(points, b, c, other),
            _turning(points, c, a, other),
        )
        # A corner on the new diagonal blocks the ear. One that doubles a corner, at the bridge to a hole, does not.
        if first > 0 and second > 0 and third >= 0:
            return False
        other = following[other]
    return True


@kernel
def _clip_ears(points: Array, starts: Array, firsts: Array, polygons: Array, triangles: Array) -> None:
    following = np.arange(1, len(points) + 1)
    for polygon in polygons:
        a = starts[polygon]
        following[starts[polygon + 1] - 1] = a
        for triangle in range(firsts[polygon], firsts[polygon + 1]):
            for _ in range(firsts[polygon + 1] - triangle + 2):  # a polygon that crosses itself may have no ear
                if _is_ear(points, following, a, following[a], following[following[a]]):
                    break
                a = following[a]
            triangles[triangle, 0], triangles[triangle, 1] = a, following[a]
            triangles[triangle, 2] = following[a] = following[following[a]]
            a = following[a]


def polygon_sizes(mesh: Mesh) -> Array:
    """(polygons,) numbers of corners."""
    return np.bincount(mesh.polygons) + 2

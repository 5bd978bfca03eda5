"""Which triangle each texel shows. Row 0 is at v = 0, and texel centres are at half-integers."""

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import inner, kernel

_FRINGE = 1.0  # texels; so that a triangle thinner than a texel is drawn, and bilinear filtering stays on it
_BLOCK = 16  # texels across


def to_texels(uv: Array, triangles: Array, resolution: int) -> Array:
    """(triangles, 3, 2) corners, in texels."""
    return (np.asarray(uv, np.float64) * resolution)[triangles]


def rasterize(corners: Array, resolution: int) -> Array:
    """(resolution, resolution): the triangle under each texel centre, or the nearest within a texel, or -1."""
    owners = np.full((resolution, resolution), -1, np.int32)
    _fill(corners, owners)
    _fill_fringe(corners, owners)
    return owners


def nearest_covered(owners: Array) -> tuple[Array, Array, Array]:
    """The flat indices of the covered texels, block by block, so that those which are shaded together lie close.

    Then for every texel, the place among those of the nearest along rows and columns, and its distance, up to 255.
    """
    covered = np.empty(np.count_nonzero(owners >= 0), np.int32)
    ranks = np.zeros(owners.shape, np.int32)
    gaps = np.full(owners.shape, 2 * len(owners), np.int16)
    _sweep(owners, covered, ranks.reshape(-1), gaps.reshape(-1))
    return covered, ranks, np.minimum(gaps, 255).astype(np.uint8)


def overlaps(corners: Array, resolution: int) -> tuple[Array, int]:
    """How many texels of each triangle an earlier triangle had covered, and how many are covered in all."""
    owners = np.full((resolution, resolution), -1, np.int32)
    return _fill(corners, owners), int(np.count_nonzero(owners >= 0))


@inner
def _rows(corners: Array, triangle: int, margin: float, resolution: int) -> tuple[int, int]:
    a, b, c = corners[triangle, 0, 1], corners[triangle, 1, 1], corners[triangle, 2, 1]
    return max(int(np.ceil(min(a, b, c) - margin - 0.5)), 0), min(int(np.ceil(max(a, b, c) + margin - 0.5)), resolution)


@inner
def _columns(corners: Array, triangle: int, row: int, margin: float, resolution: int) -> tuple[int, int]:
    """The texels of a row that are within `margin` of a triangle, on each axis. Shared edges go to one side."""
    low = row + 0.5 - margin
    high = row + 0.5 + margin
    left = np.inf
    right = -np.inf
    for corner in range(3):
        ax, ay = corners[triangle, corner, 0], corners[triangle, corner, 1]
        bx, by = corners[triangle, (corner + 1) % 3, 0], corners[triangle, (corner + 1) % 3, 1]
        if ay > by:
            ax, ay, bx, by = bx, by, ax, ay
        if ay <= high and by > low:
            slope = (bx - ax) / (by - ay) if by > ay else 0.0
            enters = ax + slope * max(low - ay, 0.0)
            leaves = bx if high >= by else ax + slope * (high - ay)
            left = min(left, enters, leaves)
            right = max(right, enters, leaves)
    if left > right:
        return 0, 0
    return max(int(np.ceil(left - margin - 0.5)), 0), min(int(np.ceil(right + margin - 0.5)), resolution)


@inner
def _nearest(corners: Array, triangle: int, x: float, y: float) -> tuple[float, float, float]:
    """The weights of corners 1 and 2 at the triangle's nearest point, and the squared distance to it."""
    x = x - corners[triangle, 0, 0]
    y = y - corners[triangle, 0, 1]
    bx, by = corners[triangle, 1, 0] - corners[triangle, 0, 0], corners[triangle, 1, 1] - corners[triangle, 0, 1]
    cx, cy = corners[triangle, 2, 0] - corners[triangle, 0, 0], corners[triangle, 2, 1] - corners[triangle, 0, 1]
    area = bx * cy - by * cx
    if abs(area) > 1e-12:
        u = (x * cy - y * cx) / area
        v = (bx * y - by * x) / area
        if u >= 0 and v >= 0 and u + v <= 1:
            return u, v, 0.0
    best = np.inf
    best_u = 0.0
    best_v = 0.0
    for u, v, du, dv in ((0.0, 0.0, 1.0, 0.0), (0.0, 0.0, 0.0, 1.0), (1.0, 0.0, -1.0, 1.0)):
        dx = x - u * bx - v * cx
        dy = y - u * by - v * cy
        ex = du * bx + dv * cx
        ey = du * by + dv * cy
        along = min(max((dx * ex + dy * ey) / (ex * ex + ey * ey + 1e-30), 0.0), 1.0)
        distance = (dx - along * ex) ** 2 + (dy - along * ey) ** 2
        if distance < best:
            best = distance
            best_u = u + along * du
            best_v = v + along * dv
    return best_u, best_v, best


@kernel
def _fill(corners: Array, owners: Array) -> Array:
    clashes = new.zeros(len(corners), np.int64)
    for triangle in range(len(corners)):
        bottom, top = _rows(corners, triangle, 0.0, len(owners))
        for row in range(bottom, top):
            left, right = _columns(corners, triangle, row, 0.0, len(owners))
            for column in range(left, right):
                if owners[row, column] < 0:
                    owners[row, column] = triangle
                else:
                    clashes[triangle] += 1
    return clashes


@kernel
def _fill_fringe(corners: Array, owners: Array) -> None:
    gaps = new.empty(owners.shape, np.uint8)  # squared distances, in 250ths of the fringe's
    for row in range(len(owners)):
        for column in range(len(owners)):
            gaps[row, column] = 255 if owners[row, column] < 0 else 0
    for triangle in range(len(corners)):
        bottom, top = _rows(corners, triangle, _FRINGE, len(owners))
        for row in range(bottom, top):
            left, right = _columns(corners, triangle, row, _FRINGE, len(owners))
            for column in range(left, right):
                if gaps[row, column] > 0:
                    gap = _nearest(corners, triangle, column + 0.5, row + 0.5)[2] * (250 / _FRINGE**2)
                    if gap < gaps[row, column]:
                        gaps[row, column] = int(gap)
                        owners[row, column] = triangle


@kernel
def _sweep(owners: Array, covered: Array, ranks: Array, gaps: Array) -> None:
    """List the covered texels. Carry each one's rank up and to the right, and then back."""
    side = len(owners)
    rank = 0
    for bottom in range(0, side, _BLOCK):
        for left in range(0, side, _BLOCK):
            for row in range(bottom, min(bottom + _BLOCK, side)):
                for column in range(left, min(left + _BLOCK, side)):
                    if owners[row, column] >= 0:
                        at = covered[rank] = row * side + column
                        ranks[at] = rank
                        gaps[at] = 0
                        rank = rank + 1
    for step in (1, -1):
        for row in range(side):
            at = row * side if step > 0 else (side - row) * side - 1
            for column in range(side):
                if gaps[at] > 0:
                    beside = at - step * (column > 0)
                    below = at - step * side * (row > 0)
                    other = beside if gaps[beside] <= gaps[below] else below
                    if gaps[other] + 1 < gaps[at]:
                        ranks[at] = ranks[other]
                        gaps[at] = gaps[other] + 1
                at += step


@kernel
def locate(corners: Array, owners: Array, texels: Array) -> Array:
    """The (n, 3) barycentric coordinates that some texels show, given as flat indices."""
    weights = new.empty((len(texels), 3), np.float32)
    for index in range(len(texels)):
        row, column = divmod(texels[index], len(owners))
        u, v, _ = _nearest(corners, np.int64(owners[row, column]), column + 0.5, row + 0.5)
        weights[index, 0] = 1 - u - v
        weights[index, 1] = u
        weights[index, 2] = v
    return weights

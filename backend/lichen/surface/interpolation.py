"""Reading values that live on cells at any point of the surface.

A point takes a weighted mean over the cells within `RADIUS` along the surface. Each cell extends its value along its
own gradient, which keeps edges straight and crisp where a plain mean would show the cells as blobs.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from lichen.compute import lanes, new
from lichen.compute.arrays import Array
from lichen.compute.kernels import in_parallel, inner, kernel
from lichen.compute.lanes import LANES
from lichen.surface.cells import Cells
from lichen.surface.unfolding import Net, Reach, bin_of, bin_range, new_reach, unfold

RADIUS = 1.3
_SLOPE = 0.8  # the share of the gradient that is followed; all of it rings at sharp edges
_FLOOR = 1e-9  # the weight of a cell beyond the radius, so that a point in a gap still has a value
_RANGE = 1 << 14  # cells that a thread takes at a time


class Cover(NamedTuple):
    """The cells that reach each bin of a net: `cells[starts[b]:starts[b + 1]]`.

    frames: (entries, 4), the cell's position and x axis in the coordinates of the bin's face.
    spare: (faces,), a cell near each face, for a bin that none reaches.
    """

    starts: Array
    cells: Array
    frames: Array
    spare: Array


def find_cover(cells: Cells) -> Cover:
    net = cells.net
    return cells.memo.get("cover", (), lambda: Cover(*_cover(net, cells.faces, cells.xy, cells.right, new_reach(net))))


def with_gradients(cells: Cells, values: Array) -> Array:
    """Prepare (cells, up to 16) values for `interpolate`. Returns (cells, 3, 16): value, d/dx, d/dy."""
    table = np.zeros((len(cells), 3, LANES), np.float32)

    def fill(first: int, last: int) -> None:
        table[first:last, 0, : values.shape[1]] = values[first:last]

    in_parallel(fill, len(cells))
    refresh_gradients(cells, table, np.arange(len(cells)))
    return table


def refresh_gradients(cells: Cells, table: Array, which: Array) -> None:
    """Bring some rows of a table up to date, after values in or beside them have changed."""
    graph = cells.neighbours.starts, cells.neighbours.indices, cells.gradient
    in_parallel(lambda first, last: _gradients(*graph, table, which[first:last]), len(which), _RANGE)


@kernel
def _gradients(starts: Array, indices: Array, weights: Array, table: Array, which: Array) -> None:
    for cell in which:
        own = lanes.load(table, cell * 3 * LANES)
        x = y = lanes.splat(0.0)
        for edge in range(starts[cell], starts[cell + 1]):
            difference = lanes.subtract(lanes.load(table, indices[edge] * 3 * LANES), own)
            x = lanes.multiply_add(lanes.splat(_SLOPE * weights[edge, 0]), difference, x)
            y = lanes.multiply_add(lanes.splat(_SLOPE * weights[edge, 1]), difference, y)
        lanes.store(table, (3 * cell + 1) * LANES, x)
        lanes.store(table, (3 * cell + 2) * LANES, y)


@inner
def weight_at(dx: float, dy: float) -> np.floating[Any]:
    near = np.float32(1) - np.float32(dx * dx + dy * dy) * np.float32(1 / RADIUS**2)
    near = near if near > np.float32(0) else np.float32(0)
    return near * near * near + np.float32(_FLOOR)


@inner
def seen_from(cover: Cover, entry: int, x: float, y: float) -> tuple[Any, Any, float, float]:
    """An entry's cell, its weight at a point of the face, and where that point lies along the cell's axes."""
    dx, dy = x - cover.frames[entry, 0], y - cover.frames[entry, 1]
    cos, sin = cover.frames[entry, 2], cover.frames[entry, 3]
    return np.uint32(cover.cells[entry]), weight_at(dx, dy), cos * dx + sin * dy, cos * dy - sin * dx


@kernel
def nearest_cells(net: Net, cover: Cover, faces: Array, xy: Array) -> Array:
    """The nearest cell along the surface to each of some points."""
    found = new.empty(len(faces), np.int32)
    for point in range(len(faces)):
        index, best = bin_of(net, faces[point], xy[point, 0], xy[point, 1]), np.float32(np.inf)
        x, y, nearest = xy[point, 0], xy[point, 1], cover.spare[faces[point]]
        for entry in range(np.uint64(cover.starts[index]), np.uint64(cover.starts[index + 1])):
            dx, dy, cell = x - cover.frames[entry, 0], y - cover.frames[entry, 1], cover.cells[entry]
            distance = dx * dx + dy * dy
            nearest, best = cell if distance < best else nearest, distance if distance < best else best
        found[point] = nearest
    return found


@kernel
def interpolate(net: Net, cover: Cover, table: Array, faces: Array, xy: Array) -> Array:
    """Values at (n,) faces and (n, 2) coordinates. Returns (n, 16).

    Channels 0 and 1 are a tangent vector: they go in along each cell's axes and come out along the face's.
    """
    result = new.empty((len(faces), LANES), np.float32)
    one = new.empty(LANES, np.float32)
    zero = lanes.splat(0.0)
    for point in range(len(faces)):
        x, y = xy[point, 0], xy[point, 1]
        index = bin_of(net, faces[point], x, y)
        value = zero
        total = vx = vy = np.float32(0)
        for entry in range(cover.starts[index], cover.starts[index + 1]):
            cell, weight, u, v = seen_from(cover, entry, x, y)
            row, cos, sin = cell * 3 * LANES, cover.frames[entry, 2], cover.frames[entry, 3]
            here = lanes.multiply_add(lanes.splat(u), lanes.load(table, row + LANES), lanes.load(table, row))
            here = lanes.multiply_add(lanes.splat(v), lanes.load(table, row + 2 * LANES), here)
            value = lanes.multiply_add(lanes.splat(weight), here, value)
            lanes.store(one, 0, here)
            vx += weight * (cos * one[0] - sin * one[1])
            vy += weight * (sin * one[0] + cos * one[1])
            total += weight
        if total == 0:
            value, total = lanes.load(table, cover.spare[faces[point]] * 3 * LANES), np.float32(1)
        lanes.store(result, point * LANES, lanes.multiply_add(lanes.splat(np.float32(1) / total), value, zero))
        result[point, 0], result[point, 1] = vx / total, vy / total
    return result


def interpolation_matrix(cells: Cells, cover: Cover, faces: Array, xy: Array) -> csr_matrix:
    """What `interpolate` does to a scalar channel, as a sparse (points, cells) matrix that training can transpose."""
    last = cells.net.shapes[faces][:, [0, 2]].astype(int)
    column, row = np.clip(xy.astype(int), 0, last).T
    bins = cells.net.bin_starts[faces] + row * (last[:, 0] + 1) + column
    counts = np.diff(cover.starts)[bins]
    points = np.repeat(np.arange(len(faces)), counts)
    entries = np.arange(len(points)) + np.repeat(cover.starts[bins] - np.cumsum(counts) + counts, counts)
    dx, dy = (xy[points] - cover.frames[entries, :2]).T
    cos, sin = cover.frames[entries, 2:].T
    weights = np.maximum(1 - (dx * dx + dy * dy) / RADIUS**2, 0) ** 3 + _FLOOR
    weights = weights / np.bincount(points, weights)[points]

    def spread(factors: Array) -> csr_matrix:
        matrix = csr_matrix((factors, (points, cover.cells[entries])), shape=(len(faces), len(cells)))
        matrix.data[np.abs(matrix.data) < 1e-7] = 0
        matrix.eliminate_zeros()
        return matrix

    along_x, along_y = (cells.difference_matrix(_SLOPE * weight) for weight in cells.gradient.T)
    slopes = spread(weights * (cos * dx + sin * dy)) @ along_x + spread(weights * (cos * dy - sin * dx)) @ along_y
    return (spread(weights) + slopes).astype(np.float32)


@inner
def _touches(net: Net, face: int, column: int, row: int, x: float, y: float) -> bool:
    """Whether a cell at (x, y) reaches a bin, which ends where the face's bounding box does."""
    dx = max(column - x, x - min(column + 1.0, net.shapes[face, 0]), 0.0)
    dy = max(row - y, y - min(row + 1.0, net.shapes[face, 2]), 0.0)
    return dx * dx + dy * dy < RADIUS * RADIUS


@kernel
def _cover(net: Net, faces: Array, xy: Array, right: Array, reach: Reach) -> tuple[Array, Array, Array, Array]:
    starts = new.zeros(net.bin_starts[-1] + 2, np.int64)
    spare = new.full(len(net.shapes), -1, np.int32)
    cells, frames = new.empty(0, np.int32), new.empty((0, 4), np.float32)
    for filling in range(2):  # count the entries, then write them
        for cell in range(len(faces)):
            for index in range(unfold(net, faces[cell], xy[cell, 0], xy[cell, 1], RADIUS, reach)):
                face, x, y = reach.faces[index], reach.frames[index, 0], reach.frames[index, 1]
                cos, sin = reach.frames[index, 2], reach.frames[index, 3]
                spare[face] = cell
                left, last, bottom, top, columns = bin_range(net, face, x, y, RADIUS)
                for row in range(bottom, top + 1):
                    for column in range(left, last + 1):
                        if not _touches(net, face, column, row, x, y):
                            continue
                        slot = net.bin_starts[face] + row * columns + column + 2 - filling
                        if filling:
                            entry = starts[slot]
                            cells[entry], frames[entry, 0], frames[entry, 1] = cell, x, y
                            frames[entry, 2] = cos * right[cell, 0] - sin * right[cell, 1]
                            frames[entry, 3] = sin * right[cell, 0] + cos * right[cell, 1]
                        starts[slot] += 1
        if not filling:
            for slot in range(2, len(starts)):
                starts[slot] += starts[slot - 1]
            cells, frames = new.empty(starts[-1], np.int32), new.empty((starts[-1], 4), np.float32)
    latest = 0
    for face in range(len(spare)):  # faces are in Z order, so the one before is close by
        latest = spare[face] if spare[face] >= 0 else latest
        spare[face] = latest
    return starts[:-1], cells, frames, spare

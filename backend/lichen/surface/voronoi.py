"""Voronoi regions of points on a surface: their centroids, for relaxing, and their borders, for the graph."""

from dataclasses import dataclass

import numpy as np

from lichen.compute import lanes, new
from lichen.compute.arrays import Array, starts_of
from lichen.compute.kernels import in_parallel, inner, kernel
from lichen.compute.lanes import LANES
from lichen.surface.unfolding import Binned, Net, Reach, bin_points, gather, hinges_of, new_reach, travel, unfold

_RADIUS = 1.75  # how far to look for neighbours
_MAX_NEIGHBOURS = 10
_MAX_FOUND = 64
_MAX_LINES = 96
# Added to how far one line lets another run. It keeps a line from cutting itself, and of two equal ones the first.
_TIES = np.repeat(np.array([2e-6, -2e-6], np.float32), _MAX_LINES)
_X, _Y, _DISTANCE, _LOW, _HIGH = range(5)
_OVERSHOOT = 1.7  # Lloyd's steps converge in about half as many rounds when they overshoot


@dataclass(frozen=True)
class Neighbours:
    """Point i borders on `indices[starts[i]:starts[i + 1]]`.

    offsets: (edges, 2), where the neighbour lies when the surface is unfolded round the point.
    borders: (edges,), the length of the shared border divided by the area of the point's region.
    """

    starts: Array
    indices: Array
    offsets: Array
    borders: Array

    @property
    def owners(self) -> Array:
        """(edges,), the point that each edge starts from."""
        return self.by_owner(np.arange(len(self.starts) - 1, dtype=np.int32))

    def by_owner(self, values: Array) -> Array:
        """(points, ...) values, at each edge that starts from the point."""
        return np.repeat(values, np.diff(self.starts), axis=0)


def relax(net: Net, faces: Array, xy: Array) -> tuple[Array, Array]:
    """One step of Lloyd's algorithm: move every point towards the centroid of its region."""
    moved_faces, moved_xy, *_ = _regions_of(net, faces, xy, False)
    return moved_faces, moved_xy


def find_neighbours(net: Net, faces: Array, xy: Array) -> Neighbours:
    """The Delaunay graph, with offsets along the axes of each point's face."""
    _, _, counts, indices, offsets, borders = _regions_of(net, faces, xy, True)
    return Neighbours(starts_of(counts), indices, offsets, borders)


def _regions_of(net: Net, faces: Array, xy: Array, bordered: bool) -> list[Array]:
    points = bin_points(net, faces, xy)
    pieces = in_parallel(lambda first, last: _regions(net, points, new_reach(net), first, last, bordered), len(faces))
    return [np.concatenate(piece) for piece in zip(*pieces, strict=True)]


@inner
def _add_line(lines: Array, count: int, nx: float, ny: float, limit: float) -> int:
    """The half-plane n·p ≤ limit, with n scaled to a length of one."""
    scale = np.float32(1) / np.sqrt(np.float32(nx * nx + ny * ny) + np.float32(1e-30))
    lines[_X, count], lines[_Y, count], lines[_DISTANCE, count] = scale * nx, scale * ny, scale * limit
    return count + 1


@inner
def _add_open_edges(net: Net, reach: Reach, reached: int, lines: Array, count: int) -> int:
    for index in range(reached):
        face, cos, sin = reach.faces[index], reach.frames[index, 2], reach.frames[index, 3]
        for hinge in hinges_of(net, face):
            if net.hinge_faces[hinge] >= 0:
                continue
            ax, ay = net.hinges[hinge, 0], net.hinges[hinge, 1]
            ex, ey = net.hinges[hinge, 2] - ax, net.hinges[hinge, 3] - ay
            dx, dy = reach.frames[index, 0] - ax, reach.frames[index, 1] - ay
            span, inside = ex * ex + ey * ey, ex * dy - ey * dx
            # Only an open edge that the point stands beside bounds it: the line through another may cross the surface.
            if 0 <= dx * ex + dy * ey <= span and inside > -1e-3 * np.sqrt(span) and count < _MAX_LINES:
                count = _add_line(lines, count, cos * ey - sin * ex, -cos * ex - sin * ey, max(inside, np.float32(0)))
    return count


@inner
def _cut_lines(lines: Array, count: int, ties: Array) -> None:
    """Find the stretch of each line that lies inside all the others, measured anticlockwise from its nearest point.

    Cutting sixteen lines by each in turn takes no branches, which makes it faster than clipping a polygon.
    """
    far, behind = lanes.splat(np.inf), lanes.splat(-np.inf)
    for first in range(0, count, LANES):
        x, y = lanes.load(lines, _X * _MAX_LINES + first), lanes.load(lines, _Y * _MAX_LINES + first)
        distance, low, high = lanes.load(lines, _DISTANCE * _MAX_LINES + first), behind, far
        for other in range(count):
            nx, ny = lanes.splat(lines[_X, other]), lanes.splat(lines[_Y, other])
            towards = lanes.add(lanes.subtract(lanes.multiply(ny, x), lanes.multiply(nx, y)), lanes.splat(1e-20))
            limit = lanes.add(lanes.splat(lines[_DISTANCE, other]), lanes.load(ties, _MAX_LINES - 1 - other + first))
            room = lanes.subtract(limit, lanes.multiply(distance, lanes.multiply_add(nx, x, lanes.multiply(ny, y))))
            crossing = lanes.divide(room, towards)
            low = lanes.maximum(lanes.where_negative(towards, crossing, behind), low)
            high = lanes.minimum(lanes.where_negative(towards, far, crossing), high)
        low = lanes.minimum(low, lanes.splat(_RADIUS))
        lanes.store(lines, _LOW * _MAX_LINES + first, low)
        lanes.store(lines, _HIGH * _MAX_LINES + first, lanes.maximum(high, low))


@kernel
def _regions(net: Net, points: Binned, reach: Reach, first: int, last: int, bordered: bool) -> tuple[Array, ...]:
    """Either where some points move to, as faces and coordinates, or the four arrays of their `Neighbours`."""
    moved, edges = (0, (last - first) * _MAX_NEIGHBOURS) if bordered else (last - first, 0)
    faces, xy, counts = new.empty(moved, np.int32), new.empty((moved, 2), np.float32), new.empty(last - first, np.int32)
    indices, offsets = new.empty(edges, np.int32), new.empty((edges, 2), np.float32)
    borders = new.empty(edges, np.float32)
    found, near = new.empty(_MAX_FOUND, np.int32), new.empty((_MAX_FOUND, 2), np.float32)
    lines, edge, one = new.zeros((5, _MAX_LINES), np.float32), 0, np.float32(1)
    for point in range(first, last):
        reached = unfold(net, points.faces[point], points.xy[point, 0], points.xy[point, 1], _RADIUS, reach)
        count = neighbours = gather(net, points, reach, reached, _RADIUS, found, near)
        for index in range(neighbours):
            dx, dy = near[index, 0], near[index, 1]
            if found[index] == point or (dx == 0 and dy == 0):
                _add_line(lines, index, one, one, np.float32(4 * _RADIUS))  # out of the way
            else:
                _add_line(lines, index, dx, dy, np.float32(0.5) * (dx * dx + dy * dy))
        for side in range(4):
            nx, ny = np.float32((side == 0) - (side == 1)), np.float32((side == 2) - (side == 3))
            count = _add_line(lines, count, nx, ny, np.float32(0.5 * _RADIUS))
        count = _add_open_edges(net, reach, reached, lines, count)
        _cut_lines(lines, count, _TIES)
        area, x, y = 1e-9, 0.0, 0.0
        for line in range(count):
            distance, middle = lines[_DISTANCE, line], 0.5 * (lines[_LOW, line] + lines[_HIGH, line])
            triangle = 0.5 * distance * (lines[_HIGH, line] - lines[_LOW, line])
            area += triangle
            x += triangle * (distance * lines[_X, line] - middle * lines[_Y, line])
            y += triangle * (distance * lines[_Y, line] + middle * lines[_X, line])
        if not bordered:
            step, slot = _OVERSHOOT * 2 / (3 * area), point - first
            faces[slot], xy[slot, 0], xy[slot, 1] = travel(net, reach, reached, step * x, step * y)
            continue
        before = edge
        for index in range(neighbours):
            border = (lines[_HIGH, index] - lines[_LOW, index]) / area
            if border > 0.02 and edge - before < _MAX_NEIGHBOURS:
                indices[edge], borders[edge] = found[index], border
                offsets[edge, 0], offsets[edge, 1] = near[index, 0], near[index, 1]
                edge += 1
        counts[point - first] = edge - before
    return faces, xy, counts, indices[:edge], offsets[:edge], borders[:edge]

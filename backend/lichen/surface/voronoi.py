"""Voronoi regions of points on a surface: their centroids, for relaxing, and their borders, for the graph."""

from dataclasses import dataclass

import numpy as np

from lichen.compute.arrays import Array, starts_of
from lichen.compute.kernels import in_parallel, inner, kernel
from lichen.surface.unfolding import Binned, Net, Reach, bin_points, gather, new_reach, travel, unfold

_RADIUS = 1.75  # how far to look for neighbours
_MAX_NEIGHBOURS = 10
_MAX_SIDES = 64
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
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), np.diff(self.starts))


def relax(net: Net, faces: Array, xy: Array) -> tuple[Array, Array]:
    """One step of Lloyd's algorithm: move every point towards the centroid of its region."""
    points = bin_points(net, faces, xy)
    moved_faces, moved_xy = np.empty_like(faces), np.empty_like(xy)
    in_parallel(lambda first, last: _relax(net, points, new_reach(net), first, last, moved_faces, moved_xy), len(faces))
    return moved_faces, moved_xy


def find_neighbours(net: Net, faces: Array, xy: Array) -> Neighbours:
    """The Delaunay graph, with offsets along the axes of each point's face."""
    points = bin_points(net, faces, xy)
    pieces = in_parallel(lambda first, last: _borders(net, points, new_reach(net), first, last), len(faces))
    counts, indices, measures = (np.concatenate(piece) for piece in zip(*pieces, strict=True))
    return Neighbours(starts_of(counts), indices, measures[:, :2].copy(), measures[:, 2].copy())


@inner
def _clip(region: Array, sides: int, nx: float, ny: float, limit: float, label: float) -> int:
    """Cut off the part of a polygon where n·p > limit, and return its new number of sides.

    region: (2, sides, 3): x, y and the label of the side that starts there. region[1] is working space.
    """
    highest = -np.inf
    for side in range(sides):
        highest = max(highest, nx * region[0, side, 0] + ny * region[0, side, 1])
    if highest <= limit or sides >= _MAX_SIDES - 2:
        return sides
    count = 0
    for side in range(sides):
        after = side + 1 if side + 1 < sides else 0
        ax, ay, bx, by = region[0, side, 0], region[0, side, 1], region[0, after, 0], region[0, after, 1]
        a, b = nx * ax + ny * ay - limit, nx * bx + ny * by - limit
        if a <= 0 and count < _MAX_SIDES:
            region[1, count, 0], region[1, count, 1], region[1, count, 2] = ax, ay, region[0, side, 2]
            count += 1
        if (a <= 0) != (b <= 0) and count < _MAX_SIDES:
            share = a / (a - b)
            region[1, count, 0], region[1, count, 1] = ax + share * (bx - ax), ay + share * (by - ay)
            region[1, count, 2] = label if a <= 0 else region[0, side, 2]
            count += 1
    for side in range(count):
        for column in range(3):
            region[0, side, column] = region[1, side, column]
    return count


@inner
def _region(
    net: Net, points: Binned, point: int, reach: Reach, found: Array, offsets: Array, region: Array
) -> tuple[int, int]:
    """Build a point's region, with sides labelled by their index into `found`. Returns sides and faces reached."""
    reached = unfold(net, points.faces[point], points.xy[point, 0], points.xy[point, 1], _RADIUS, reach)
    sides = 4
    for side in range(4):
        region[0, side, 0] = 0.5 * _RADIUS if side in (0, 3) else -0.5 * _RADIUS
        region[0, side, 1] = 0.5 * _RADIUS if side < 2 else -0.5 * _RADIUS
        region[0, side, 2] = -1.0
    for index in range(gather(net, points, reach, reached, _RADIUS, found, offsets)):
        dx, dy = np.float64(offsets[index, 0]), np.float64(offsets[index, 1])
        if found[index] != point:
            sides = _clip(region, sides, dx, dy, 0.5 * (dx * dx + dy * dy), float(index))
    for index in range(reached):
        face, cos, sin = reach.faces[index], reach.frames[index, 2], reach.frames[index, 3]
        for hinge in range(net.hinge_starts[face], net.hinge_starts[face + 1]):
            if net.hinge_faces[hinge] >= 0:
                continue
            ax, ay = net.hinges[hinge, 0], net.hinges[hinge, 1]
            ex, ey = np.float64(net.hinges[hinge, 2] - ax), np.float64(net.hinges[hinge, 3] - ay)
            dx, dy = reach.frames[index, 0] - ax, reach.frames[index, 1] - ay
            span, inside = ex * ex + ey * ey, ex * dy - ey * dx
            # Only an open edge that the point stands beside bounds it: the line through another may cross the surface.
            if 0 <= dx * ex + dy * ey <= span and inside > -1e-3 * np.sqrt(span):
                sides = _clip(region, sides, cos * ey - sin * ex, -cos * ex - sin * ey, max(inside, 0.0), -1.0)
    return sides, reached


@inner
def _centroid(region: Array, sides: int) -> tuple[float, float, float]:
    """A polygon's centroid and area."""
    area = x = y = 0.0
    for side in range(sides):
        after = side + 1 if side + 1 < sides else 0
        cross = region[0, side, 0] * region[0, after, 1] - region[0, side, 1] * region[0, after, 0]
        area += 0.5 * cross
        x += cross * (region[0, side, 0] + region[0, after, 0])
        y += cross * (region[0, side, 1] + region[0, after, 1])
    return (x / (6 * area), y / (6 * area), area) if area > 1e-9 else (0.0, 0.0, 1e-9)


@kernel
def _relax(net: Net, points: Binned, reach: Reach, first: int, last: int, faces: Array, xy: Array) -> None:
    found, offsets = np.empty(_MAX_SIDES, np.int32), np.empty((_MAX_SIDES, 2), np.float32)
    region = np.empty((2, _MAX_SIDES, 3))
    for point in range(first, last):
        sides, reached = _region(net, points, point, reach, found, offsets, region)
        x, y, _ = _centroid(region, sides)
        faces[point], xy[point, 0], xy[point, 1] = travel(net, reach, reached, _OVERSHOOT * x, _OVERSHOOT * y)


@kernel
def _borders(net: Net, points: Binned, reach: Reach, first: int, last: int) -> tuple[Array, Array, Array]:
    found, offsets = np.empty(_MAX_SIDES, np.int32), np.empty((_MAX_SIDES, 2), np.float32)
    region = np.empty((2, _MAX_SIDES, 3))
    counts = np.zeros(last - first, np.int32)
    indices = np.empty(len(counts) * _MAX_NEIGHBOURS, np.int32)
    measures = np.empty((len(indices), 3), np.float32)
    edge = 0
    for point in range(first, last):
        sides, _ = _region(net, points, point, reach, found, offsets, region)
        area = _centroid(region, sides)[2]
        for side in range(sides):
            index, after = int(region[0, side, 2]), (side + 1) % sides
            dx, dy = region[0, after, 0] - region[0, side, 0], region[0, after, 1] - region[0, side, 1]
            border = np.sqrt(dx * dx + dy * dy) / area
            if index >= 0 and border > 0.02 and counts[point - first] < _MAX_NEIGHBOURS:
                indices[edge] = found[index]
                measures[edge, 0], measures[edge, 1], measures[edge, 2] = offsets[index, 0], offsets[index, 1], border
                counts[point - first] += 1
                edge += 1
    return counts, indices[:edge], measures[:edge]

"""Joining a seam's segments into smooth threads, and finding where a point lies beside the nearest."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lichen.compute import new
from lichen.compute.arrays import Array, length, unit
from lichen.compute.kernels import kernel
from lichen.compute.nearby import ROWS, Buckets, row_near, sort_into_buckets
from lichen.looks.seams.lines import Segments
from lichen.looks.shape import Shape

_SLACK = 2.0  # cords
_STEP = 2.0  # cords between a thread's points
_CORNER = np.cos(np.radians(60))  # a thread that turns by more keeps its corner
_LOOSE_END = 4.0  # cords over which a thread that meets no other fades out


class Threads(NamedTuple):
    """Short steps, sorted into buckets. starts, steps: (n, 3). pieces: (n,), of the shape.

    alongs, strengths: (n, 2), at each end: how far along its thread it is, and 1 unless it fades out.
    reach: how far from a thread a point is told of it. slack: see `nearest_steps`.
    """

    buckets: Buckets
    starts: Array
    steps: Array
    pieces: Array
    alongs: Array
    strengths: Array
    is_tucked: Array
    reach: float
    slack: float


def thread_segments(shape: Shape, segments: Segments, cord: float, reach: float) -> Threads:
    vertices = segments.vertices(shape)
    places = np.empty((int(vertices.max()) + 1, 3))
    places[vertices] = segments.ends
    is_loose = np.bincount(vertices.reshape(-1)) == 1
    rows = []
    travelled = 0.0
    for path, numbers in _paths(vertices):
        points, alongs = _resampled(places[path], cord)
        gaps = np.where(is_loose[[path[0], path[-1]]], np.column_stack([alongs, alongs[-1] - alongs]), np.inf)
        strengths = (gaps.min(axis=1) / (_LOOSE_END * cord)).clip(0, 1)
        count = len(points) - 1
        is_tucked = segments.is_tucked[numbers].mean() > 0.5
        ends = (np.column_stack([each[:-1], each[1:]]) for each in (travelled + alongs, strengths))
        piece = shape.pieces[segments.faces[numbers[0]]]
        rows.append(
            (points[:-1], np.diff(points, axis=0), np.full(count, piece, np.int32), *ends, np.full(count, is_tucked))
        )
        travelled += alongs[-1]
    starts, steps, pieces, alongs, strengths, tucked = (np.concatenate(column) for column in zip(*rows, strict=True))
    buckets = sort_into_buckets(starts + steps / 2, reach + (_STEP / 2 + _SLACK) * cord)
    order = buckets.order
    return Threads(
        buckets,
        starts[order],
        steps[order],
        pieces[order],
        alongs[order],
        strengths[order],
        tucked[order],
        reach,
        _SLACK * cord,
    )


def _paths(vertices: Array) -> Iterator[tuple[list[int], list[int]]]:
    """Walk (n, 2) segments from junction to junction, and then round the loops. Yields vertices and segments."""
    leaving = defaultdict(list)
    for number, (first, second) in enumerate(vertices.tolist()):
        leaving[first].append((number, second))
        leaving[second].append((number, first))
    walked = set()
    for start in sorted(leaving, key=lambda vertex: len(leaving[vertex]) == 2):
        for number, vertex in leaving[start]:
            path = [start]
            numbers = []
            while number not in walked:
                walked.add(number)
                numbers.append(number)
                path.append(vertex)
                if len(leaving[vertex]) == 2:
                    number, vertex = next(each for each in leaving[vertex] if each[0] != number)
            if numbers:
                yield path, numbers


def _resampled(corners: Array, cord: float) -> tuple[Array, Array]:
    """Give even (n, 3) points along a path, and how far along it each is. A zigzag is smoothed, and a corner stays."""
    steps = np.diff(corners, axis=0)
    lengths = length(steps)
    travelled = np.append(0, np.cumsum(lengths))
    directions = unit(steps)
    is_long = np.minimum(lengths[:-1], lengths[1:]) > 2 * _STEP * cord
    turns = travelled[1:-1][is_long & ((directions[:-1] * directions[1:]).sum(axis=1) < _CORNER)]
    stops = np.concatenate([[0], turns, travelled[-1:]])
    stretches = [corners[:1]]
    for first, last in pairwise(stops):
        alongs = np.linspace(first, last, int((last - first) / (_STEP * cord)) + 2)
        points = np.column_stack([np.interp(alongs, travelled, column) for column in corners.T])
        points[1:-1] = ndimage.correlate1d(points, [0.25, 0.5, 0.25], axis=0)[1:-1]
        stretches.append(points[1:])
    points = np.concatenate(stretches)
    return points, np.append(0, np.cumsum(length(np.diff(points, axis=0))))


@kernel
def nearest_steps(threads: Threads, pieces: Array, points: Array) -> tuple[Array, Array]:
    """Find the nearest step on the piece of each of (n, 3) points, or -1, and the share of it at which that is.

    Consecutive points lie close together. So one in several lists the steps that could be nearest to any point within
    the slack of it, and the next ones try only those.
    """
    nearest = new.full(len(points), -1, np.int32)
    shares = new.zeros(len(points), np.float64)
    listed = new.empty(len(threads.pieces), np.int32)
    gaps = new.empty(len(threads.pieces), np.float64)
    count = 0
    lister = -1
    for point in range(len(points)):
        x = points[point, 0]
        y = points[point, 1]
        z = points[point, 2]
        moved = (x - points[lister, 0]) ** 2 + (y - points[lister, 1]) ** 2 + (z - points[lister, 2]) ** 2
        lists = lister < 0 or moved > threads.slack**2 or pieces[point] != pieces[lister]
        if lists:
            lister = point
            count = 0
            for row in range(ROWS):
                first, last = row_near(threads.buckets, x, y, z, row)
                for step in range(first, last):
                    if threads.pieces[step] == pieces[point] and count < len(listed):
                        listed[count] = step
                        count += 1
        least = threads.reach**2
        for place in range(count):
            step = listed[place]
            dx = x - threads.starts[step, 0]
            dy = y - threads.starts[step, 1]
            dz = z - threads.starts[step, 2]
            sx, sy, sz = threads.steps[step, 0], threads.steps[step, 1], threads.steps[step, 2]
            share = min(max((dx * sx + dy * sy + dz * sz) / (sx * sx + sy * sy + sz * sz + 1e-30), 0.0), 1.0)
            gaps[place] = (dx - share * sx) ** 2 + (dy - share * sy) ** 2 + (dz - share * sz) ** 2
            if gaps[place] < least:
                least = gaps[place]
                nearest[point] = step
                shares[point] = share
        if lists:
            farthest = (np.sqrt(least) + 2 * threads.slack) ** 2
            kept = 0
            for place in range(count):
                if gaps[place] < farthest:
                    listed[kept] = listed[place]
                    kept += 1
            count = kept
    return nearest, shares

"""Knocks: the edges and bulges that a blunt object meets first, whichever way it comes from."""

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, length, perpendicular, starts_of
from lichen.compute.kernels import in_parallel, kernel
from lichen.looks.masks.averaging import Scatter
from lichen.looks.masks.cause import ABSENT, Cause, Measure, Setting, ramp
from lichen.looks.masks.edges import edges_of
from lichen.looks.masks.fields import Field
from lichen.looks.masks.probes import Probes, probes_of
from lichen.looks.shape import Places, Shape
from lichen.surface.caching import SurfaceCache
from lichen.surface.rays import sphere_directions

_DIRECTIONS = 200
_BALL = 0.075  # its radius, as a share of the shape's size
_CELLS = 3  # in the ball's radius; it is dropped once on each cell
_MOST_CELLS = 160  # across the shape
_SHARPEST = 12  # how many times as often a straight edge is hit as a flat face, roughly


def _measure(setting: Setting) -> Measure:
    shape = setting.shape
    cache = setting.cache
    hits = hits_of(shape, cache)
    edges = edges_of(shape, cache, f"knocked edges {setting.width:.4g}", lambda: _radii(shape, 2 * setting.width))

    def measure(places: Places, _: float) -> Array:
        hit = hits.at(places)
        on_edges = edges(places) ** np.float32(0.7) * (0.25 + 0.6 * np.minimum(hit, 1))
        return on_edges + 0.3 * hit + ABSENT * ramp(hit, 0.03, 0.0) * np.float32(0.3)

    return measure


KNOCKS = Cause(
    _measure, (1.5, 0.1), noise=0.27, longest=22, persistence=0.9, below=0.04, own=0.02, width=0.011, thickness=-3e-4
)


def hits_of(shape: Shape, cache: SurfaceCache) -> Field:
    """How often the ball hits: 0 out of its reach, about 0.3 on a flat face, 1 on an edge and more on a corner."""
    return cache.get("hits", shape, lambda: find_hits(probes_of(shape, cache)))


def find_hits(probes: Probes) -> Field:
    shape = probes.shape
    points = probes.points
    if shape.detail is not None and shape.detail.sculpts:  # or the ball would find the low mesh's corners
        points = shape.detail.moved(Scatter(shape, probes.faces, points, probes.areas))[0].points
    points = points - 0.5 * (points.min(axis=0) + points.max(axis=0))
    extent = 2 * length(points).max() + 1e-30
    cell = max(_BALL * shape.size / _CELLS, extent / _MOST_CELLS)
    side = int(extent / cell) + 2 * _CELLS + 4
    points = (points / cell).astype(np.float32)
    toward = sphere_directions(_DIRECTIONS)
    across = perpendicular(toward)
    frames = np.stack([across, np.cross(toward, across), toward], axis=1).astype(np.float32)
    shifts = np.random.default_rng(0).random((_DIRECTIONS, 2), np.float32) + np.float32(side / 2 - 0.5)
    counts = sum(in_parallel(lambda i, j: _drop_balls(points, frames[i:j], shifts[i:j], side), _DIRECTIONS, 25))
    # An open flat face is hit by half of the directions, at a mean cosine of a half.
    usual = _DIRECTIONS / 4 / cell**2
    rates = probes.spread((counts / (probes.areas + 1e-12 * shape.area) / usual)[:, None])[:, 0]
    return probes.field.with_values((np.log1p(rates) / np.log1p(_SHARPEST)).clip(0, 1.4))


def _radii(shape: Shape, radius: float) -> Array:
    """Narrow the band of wear on each slender piece, so that its edges leave some of its faces between them."""
    order = np.argsort(shape.pieces, kind="stable")
    starts = starts_of(np.bincount(shape.pieces))[:-1]
    corners = shape.vertices[shape.faces[order]]
    lengths = length(
        np.maximum.reduceat(corners.max(axis=1), starts) - np.minimum.reduceat(corners.min(axis=1), starts)
    )
    thicknesses = np.bincount(shape.pieces, shape.areas) / (4 * lengths + 1e-30)  # the side of a square bar
    return (0.35 * thicknesses).clip(radius / 4, radius)


@kernel
def _drop_balls(points: Array, frames: Array, shifts: Array, side: int) -> Array:
    """Count how often each point is the first that a ball meets. Lengths are in cells of a square grid."""
    counts = new.zeros(len(points), np.float64)
    for way in range(len(frames)):
        # Only the highest point of a cell is tried.
        tops = new.full((side, side, 3), -np.inf, np.float32)
        highest = new.full((side, side), -1, np.int32)
        frame = frames[way]
        for point in range(len(points)):
            a, b, c = points[point, 0], points[point, 1], points[point, 2]
            x = a * frame[0, 0] + b * frame[0, 1] + c * frame[0, 2] + shifts[way, 0]
            y = a * frame[1, 0] + b * frame[1, 1] + c * frame[1, 2] + shifts[way, 1]
            z = a * frame[2, 0] + b * frame[2, 1] + c * frame[2, 2]
            i = int(x)
            j = int(y)
            if z > tops[i, j, 2]:
                tops[i, j, 0] = x
                tops[i, j, 1] = y
                tops[i, j, 2] = z
                highest[i, j] = point

        stops = new.full((side, side), -np.inf, np.float32)
        touched = new.full((side, side), -1, np.int32)
        for i in range(_CELLS, side - _CELLS):
            for j in range(_CELLS, side - _CELLS):
                if highest[i, j] < 0:
                    continue
                for u in range(i - _CELLS, i + _CELLS + 1):
                    for v in range(j - _CELLS, j + _CELLS + 1):
                        room = _CELLS**2 - (u + 0.5 - tops[i, j, 0]) ** 2 - (v + 0.5 - tops[i, j, 1]) ** 2
                        if room > 0 and tops[i, j, 2] + np.sqrt(room) > stops[u, v]:
                            stops[u, v] = tops[i, j, 2] + np.sqrt(room)
                            touched[u, v] = highest[i, j]
        for u in range(side):
            for v in range(side):
                if touched[u, v] >= 0:
                    counts[touched[u, v]] += 1
    return counts

"""Poisson-disk points on a surface, about one to a unit of area, that leave no wire or speck without one."""

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, starts_of
from lichen.compute.kernels import kernel
from lichen.surface.unfolding import Binned, Net, Reach, bin_points, gather, new_reach, unfold

_DARTS = 5.0  # thrown at each unit of area
DISK = 0.70  # the radius at which that many darts leave one point to a unit of area
_GAP = 1.05  # a place farther than this from every point gets a point of its own
_ROUNDS = 8


def scatter(net: Net, random: np.random.Generator) -> tuple[Array, Array]:
    """Returns (points,) faces and (points, 2) coordinates in them."""
    dart_faces, dart_xy = _darts(net, random)
    probe_faces, probe_xy = _probes(net)
    # Darts take turns in a few random rounds: as even as a shuffle, and each round walks memory in order.
    rounds = np.concatenate([random.integers(_ROUNDS, size=len(dart_faces)), np.full(len(probe_faces), _ROUNDS)])
    points = bin_points(net, np.concatenate([dart_faces, probe_faces]), np.concatenate([dart_xy, probe_xy]))
    kept = _eliminate(net, points, rounds.astype(np.int8), new_reach(net))
    return points.faces[kept], points.xy[kept]


def _darts(net: Net, random: np.random.Generator) -> tuple[Array, Array]:
    """Random points in proportion to area."""
    totals = np.cumsum(0.5 * _DARTS * net.shapes[:, 0] * net.shapes[:, 2], dtype=np.float64)
    faces = np.repeat(np.arange(len(totals), dtype=np.int32), np.diff(totals.astype(np.int64), prepend=0))
    u, v = random.random((2, len(faces)), np.float32)
    outside = u + v > 1
    u, v = np.where(outside, 1 - u, u), np.where(outside, 1 - v, v)
    base, apex, height = net.shapes.take(faces, 0).T
    return faces, np.stack([u * base + v * apex, v * height], axis=1)


def _probes(net: Net) -> tuple[Array, Array]:
    """Points down the middle of every face, however thin it is."""
    counts = net.shapes[:, 0].astype(np.int64) + 1
    faces = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    base, apex, height = net.shapes[faces].T
    x = base * (np.arange(len(faces)) - starts_of(counts)[faces] + 0.5) / counts[faces]
    roof = np.minimum(x / np.maximum(apex, 1e-20), (base - x) / np.maximum(base - apex, 1e-20))
    return faces, np.stack([x, 0.5 * roof * height], axis=1).astype(np.float32)


@kernel
def _eliminate(net: Net, points: Binned, rounds: Array, reach: Reach) -> Array:
    alive = new.full(len(rounds), True, np.bool_)
    found = new.empty(len(rounds), np.int32)
    offsets = new.empty((len(rounds), 2), np.float32)
    for turn in range(_ROUNDS + 1):
        for point in points.members:
            if rounds[point] != turn or not alive[point]:
                continue
            reached = unfold(net, points.faces[point], points.xy[point, 0], points.xy[point, 1], _GAP, reach)
            for index in range(gather(net, points, reach, reached, _GAP, found, offsets)):
                other = found[index]
                if rounds[other] == _ROUNDS or offsets[index, 0] ** 2 + offsets[index, 1] ** 2 < DISK * DISK:
                    alive[other] = False
            alive[point] = True
    return alive

"""Which faces continue into which, on meshes that are not manifold.

Half-edge 3f + k runs from corner k of face f to the next corner. A join is a pair of half-edges that overlap in space.
"""

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, starts_of, tangential, unit
from lichen.compute.kernels import inner, kernel

_MAX_FAN = 32  # faces around one edge that are compared with each other


def edge_ends(faces: Array) -> tuple[Array, Array]:
    """The vertices at the tail and at the head of every half-edge."""
    return faces.reshape(-1), faces[:, [1, 2, 0]].reshape(-1)


def sort_edges(tail: Array, head: Array) -> tuple[Array, Array]:
    """An order in which half-edges between the same two vertices are together, and their keys in that order."""
    keys = np.minimum(tail, head).astype(np.int64) << 32 | np.maximum(tail, head)
    order = np.argsort(keys, kind="stable")
    return order, keys[order]


def find_joins(vertices: Array, faces: Array, tolerance: float) -> Array:
    """Join faces along shared edges and across T-junctions. Returns (joins, 2) half-edges.

    Where more than two faces meet, those that agree in winding and bend least are paired, so that the result is
    a manifold with boundary.
    """
    tail, head = edge_ends(faces)
    order, keys = sort_edges(tail, head)
    bounds = np.flatnonzero(np.diff(keys, prepend=-1, append=-1))
    sizes = np.diff(bounds)
    plain = bounds[:-1][sizes == 2]

    crowded = order[np.repeat(sizes > 2, sizes)]
    origin = vertices[tail[crowded]]
    apex = vertices[faces[crowded // 3, (crowded + 2) % 3]]
    inward = unit(tangential(apex - origin, unit(vertices[head[crowded]] - origin)))
    paired = crowded[_pair_fans(starts_of(sizes[sizes > 2]), tail[crowded], inward)]
    joins = np.concatenate([np.stack([order[plain], order[plain + 1]], axis=1), paired])

    is_open = np.ones(len(tail), bool)
    is_open[joins] = False
    loose = np.flatnonzero(is_open)
    ends = np.stack([tail[loose], head[loose]], axis=1).reshape(-1)
    around = starts_of(np.bincount(ends, minlength=len(vertices)))
    stitched = loose[_stitch(vertices, ends, around, np.argsort(ends, kind="stable"), tolerance)]
    stitched = np.unique(np.sort(stitched[stitched[:, 0] // 3 != stitched[:, 1] // 3], axis=1), axis=0)
    return np.concatenate([joins, stitched]).astype(np.int32)


@kernel
def _pair_fans(starts: Array, tails: Array, inward: Array) -> Array:
    pairs = new.empty((len(tails) // 2, 2), np.int64)
    taken = new.zeros(len(tails), np.bool_)
    count = 0
    for fan in range(len(starts) - 1):
        for first in range(starts[fan], starts[fan + 1], _MAX_FAN):
            last = min(first + _MAX_FAN, starts[fan + 1])
            for _ in range((last - first) // 2):
                lowest = np.inf
                for a in range(first, last):
                    for b in range(a + 1, last):
                        bend = inward[a, 0] * inward[b, 0] + inward[a, 1] * inward[b, 1] + inward[a, 2] * inward[b, 2]
                        cost = bend + (1.5 if tails[a] == tails[b] else 0.0)
                        if cost < lowest and not (taken[a] or taken[b]):
                            lowest, pairs[count, 0], pairs[count, 1] = cost, a, b
                taken[pairs[count, 0]] = taken[pairs[count, 1]] = True
                count += 1
    return pairs[:count]


@inner
def _along(vertices: Array, start: int, end: int, point: int, tolerance: float) -> float:
    """How far a vertex lies from `start` (0) towards `end` (1), or -1 if it is off that line."""
    span = reach = shared = 0.0
    for axis in range(3):
        edge = vertices[end, axis] - vertices[start, axis]
        offset = vertices[point, axis] - vertices[start, axis]
        span += edge * edge
        reach += offset * offset
        shared += edge * offset
    return shared / span if reach - shared * shared / span <= tolerance * tolerance else -1.0


@kernel
def _stitch(vertices: Array, ends: Array, around: Array, incident: Array, tolerance: float) -> Array:
    """From each end of each open edge, follow the other open edges that run along it."""
    pairs = new.empty((2 * len(ends), 2), np.int64)
    count = 0
    for end in range(len(ends)):
        vertex, reached = ends[end], 0.0
        while reached < 1.0 and count < len(pairs):
            before = reached
            for slot in range(around[vertex], min(around[vertex + 1], around[vertex] + _MAX_FAN)):
                other = incident[slot]
                along = _along(vertices, ends[end], ends[end ^ 1], ends[other ^ 1], tolerance)
                if other // 2 != end // 2 and along > reached + 1e-9:
                    pairs[count, 0], pairs[count, 1] = end // 2, other // 2
                    count += 1
                    vertex, reached = ends[other ^ 1], along
                    break
            if reached == before:
                break
    return pairs[:count]


@kernel
def spread_winding(starts: Array, across: Array, disagrees: Array) -> tuple[Array, Array]:
    """Flood each connected part. Returns each face's part, and whether it winds against that part's first face.

    across[starts[f]:starts[f + 1]] are the faces joined to f, and `disagrees` marks those that wind the other way.
    """
    count = len(starts) - 1
    parts = new.full(count, -1, np.int32)
    flipped = new.zeros(count, np.bool_)
    queue = new.empty(count, np.int32)
    part = front = back = 0
    for seed in range(count):
        if parts[seed] >= 0:
            continue
        parts[seed], queue[back] = part, seed
        back += 1
        while front < back:
            face = queue[front]
            front += 1
            for slot in range(starts[face], starts[face + 1]):
                other = across[slot]
                if parts[other] < 0:
                    parts[other], flipped[other], queue[back] = part, flipped[face] != disagrees[slot], other
                    back += 1
        part += 1
    return parts, flipped


def both_ways(pairs: Array, owners: Array, count: int) -> tuple[Array, Array]:
    """Index (n, 2) pairs from either side. `owners` holds what each half of each pair belongs to.

    Returns where each of `count` owners' entries start, and (2n, 2) pairs with the owner's half first.
    """
    keys = owners.T.reshape(-1)
    order = np.argsort(keys, kind="stable")
    return starts_of(np.bincount(keys, minlength=count)), np.concatenate([pairs, pairs[:, ::-1]])[order]

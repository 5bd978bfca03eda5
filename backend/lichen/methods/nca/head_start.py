"""A state to begin from that is nearly grown: pieces of a flat swatch, whose joins the automaton then heals.

The pieces are small enough to lie on a curved surface without stretching. Each is cut from that one of many random
places which best continues the pieces before it, so that rows and cracks meet.
"""

from typing import NamedTuple

import numpy as np

from lichen.compute import lanes, new
from lichen.compute.arrays import Array, starts_of
from lichen.compute.kernels import kernel
from lichen.compute.lanes import LANES
from lichen.compute.memo import digest
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.grown_swatch import FINENESS, SIDE, GrownSwatch
from lichen.surface.cells import Cells

HEALING_STEPS = 32
_PIECE = 1500  # cells
_STRAIN = 0.06  # cells; a piece ends where its cells disagree so much on a place, as they do where the flow curls
_TWIST = 0.5  # radians between neighbours' axes, beyond which a piece ends
_TRIALS = 256  # places for each piece
_THINNING = 4  # one edge in so many of a join is compared


class Pieces(NamedTuple):
    """Piece p has the cells `members[starts[p]:starts[p + 1]]`. places: (cells, 2), in each one's piece.

    Likewise it borders on the cells `others` of earlier pieces, which would lie at `beyond` in it.
    """

    starts: Array
    members: Array
    places: Array
    border_starts: Array
    others: Array
    beyond: Array


def can_start_ahead(automaton: Automaton) -> bool:
    """An imported automaton perceives along the world's axes, so what it grows on a plane suits only that plane."""
    return automaton.perception == "tangent" and automaton.channels <= LANES and automaton.steps > HEALING_STEPS


def head_start(cells: Cells, swatch: GrownSwatch, turns: Array, seed: int) -> Array:
    """(cells, channels). turns: see `flow_on`."""
    pieces = find_pieces(cells, turns)
    random = np.random.default_rng(seed)
    trials = random.integers(SIDE, size=(SIDE * SIDE, 2))
    firsts = random.integers(SIDE * SIDE, size=len(pieces.starts))
    coarse = swatch.grid[::FINENESS, ::FINENESS]
    mean = coarse[::3, ::3].mean(axis=(0, 1))
    return _quilt(pieces, swatch.grid, coarse - mean, mean, trials, firsts, _TRIALS)[:, : swatch.state.shape[1]]


def find_pieces(cells: Cells, turns: Array) -> Pieces:
    """They are the same for every automaton."""

    def compute() -> Pieces:
        graph = cells.neighbours
        count = len(cells)
        unturning = np.ascontiguousarray(turns, np.float32).view(np.complex64).conj()
        offsets = graph.offsets.view(np.complex64) * graph.by_owner(unturning)
        steps = _edge_steps(graph.starts, graph.indices, offsets.view(np.float32))
        # Cells are in Z order, so those that are evenly spaced in the list are spread over the surface.
        numbers, places = _spread(graph.starts, graph.indices, steps, np.arange(min(_PIECE, count) // 2, count, _PIECE))
        own = graph.by_owner(numbers)
        edges = np.flatnonzero((numbers[graph.indices] < own) & ~np.isnan(steps[:, 0]))[::_THINNING]
        edges = edges[np.argsort(own[edges], kind="stable")]
        starts, border_starts = (
            starts_of(np.bincount(each, None, numbers.max() + 1)) for each in (numbers, own[edges])
        )
        beyond = places[graph.owners[edges]] + steps[edges]
        return Pieces(starts, np.argsort(numbers, kind="stable"), places, border_starts, graph.indices[edges], beyond)

    return cells.memo.get("pieces", digest(turns), compute)


@kernel
def _edge_steps(starts: Array, indices: Array, offsets: Array) -> Array:
    """(edges, 2), the change of u and v along each edge, as its two ends agree. It is NaN where they disagree."""
    steps = new.full((len(indices), 2), np.nan, np.float32)
    for cell in range(len(starts) - 1):
        for edge in range(starts[cell], starts[cell + 1]):
            other = indices[edge]
            for back in range(starts[other], starts[other + 1]):
                if indices[back] == cell:
                    u, v = 0.5 * (offsets[edge, 0] - offsets[back, 0]), 0.5 * (offsets[edge, 1] - offsets[back, 1])
                    du, dv = offsets[edge, 0] + offsets[back, 0], offsets[edge, 1] + offsets[back, 1]
                    if du * du + dv * dv < _TWIST * _TWIST * (u * u + v * v):
                        steps[edge, 0] = u
                        steps[edge, 1] = v
    return steps


@kernel
def _spread(starts: Array, indices: Array, steps: Array, seeds: Array) -> tuple[Array, Array]:
    """Each cell's piece, and its place in that. All spread from their seeds at once, and what is left over follows."""
    count = len(starts) - 1
    numbers = new.full(count, -1, np.int32)
    places = new.zeros((count, 2), np.float32)
    queue = new.empty(count, np.int32)
    for piece in range(len(seeds)):
        numbers[seeds[piece]] = piece
        queue[piece] = seeds[piece]
    pieces = tail = len(seeds)
    spare = 0
    for head in range(count):
        if head == tail:
            while numbers[spare] >= 0:
                spare += 1
            numbers[spare] = pieces
            queue[tail] = spare
            pieces = pieces + 1
            tail = tail + 1
        parent = queue[head]
        for outward in range(starts[parent], starts[parent + 1]):
            cell = indices[outward]
            if numbers[cell] >= 0 or np.isnan(steps[outward, 0]):
                continue
            u, v = places[parent, 0] + steps[outward, 0], places[parent, 1] + steps[outward, 1]
            du = dv = squares = known = 0.0
            for edge in range(starts[cell], starts[cell + 1]):
                a = places[indices[edge], 0] - steps[edge, 0] - u
                b = places[indices[edge], 1] - steps[edge, 1] - v
                if numbers[indices[edge]] == numbers[parent] and not np.isnan(a):
                    du = du + a
                    dv = dv + b
                    squares = squares + a * a + b * b
                    known = known + 1
            du = du / max(known, 1.0)
            dv = dv / max(known, 1.0)
            if squares > known * (du * du + dv * dv + _STRAIN**2):
                continue
            places[cell, 0] = u + du
            places[cell, 1] = v + dv
            numbers[cell] = numbers[parent]
            queue[tail] = cell
            tail = tail + 1
    return numbers, places


@kernel
def _quilt(pieces: Pieces, grid: Array, coarse: Array, mean: Array, trials: Array, firsts: Array, most: int) -> Array:
    """coarse: the grid less its mean, a point to a cell. trials: places, of which each piece tries some from `firsts`.

    A place is judged by its correlation with the pieces before. The least difference would favour dull places.
    """
    state = new.empty((len(pieces.members), LANES), np.float32)
    sums = new.empty((2, LANES), np.float32)
    wanted = new.empty((len(pieces.others), LANES), np.float32)
    offsets = new.empty((len(pieces.others), 2), np.int64)
    for piece in range(len(pieces.starts) - 1):
        first = pieces.border_starts[piece]
        last = pieces.border_starts[piece + 1]
        for entry in range(first, last):
            there = lanes.load(state, pieces.others[entry] * LANES)
            lanes.store(wanted, entry * LANES, lanes.subtract(there, lanes.load(mean, 0)))
            for axis in range(2):
                offsets[entry, axis] = int(pieces.beyond[entry, axis] + np.float32(8 * SIDE + 0.25))
        best = -np.inf
        best_x = 0
        best_y = 0
        for trial in range(firsts[piece], firsts[piece] + (most if last > first else 1)):
            x, y = trials[trial % len(trials), 0], trials[trial % len(trials), 1]
            products = squares = lanes.splat(0.0)
            for entry in range(first, last):
                column = (offsets[entry, 0] + x) & (SIDE - 1)
                row = (offsets[entry, 1] + y) & (SIDE - 1)
                here = lanes.load(coarse, (row * SIDE + column) * LANES)
                products = lanes.multiply_add(here, lanes.load(wanted, entry * LANES), products)
                squares = lanes.multiply_add(here, here, squares)
            lanes.store(sums, 0, products)
            lanes.store(sums, LANES, squares)
            product = np.float32(0)
            square = np.float32(1e-12)
            for lane in range(LANES):
                product = product + sums[0, lane]
                square = square + sums[1, lane]
            if product / np.sqrt(square) > best:
                best = product / np.sqrt(square)
                best_x = x
                best_y = y
        for entry in range(pieces.starts[piece], pieces.starts[piece + 1]):
            cell = pieces.members[entry]
            side = FINENESS * SIDE
            column = int(FINENESS * (pieces.places[cell, 0] + best_x + 8 * SIDE)) % side
            row = int(FINENESS * (pieces.places[cell, 1] + best_y + 8 * SIDE)) % side
            lanes.store(state, cell * LANES, lanes.load(grid, (row * side + column) * LANES))
    return state

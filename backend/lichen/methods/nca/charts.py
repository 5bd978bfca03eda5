"""Flat coordinates for cells, in overlapping charts, by which a sheet is laid on the surface.

A chart spreads from a seed along the cells' own axes until it would shear, or meets a crease. So a flat wall is one
chart with no distortion, and its second coordinate is the height, which keeps rows level round a corner.
"""

from typing import NamedTuple

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, dot
from lichen.compute.kernels import inner, kernel
from lichen.compute.memo import digest
from lichen.surface.cells import Cells

SLOTS = 3  # charts that a cell may be in
SAME_PLACE = 4.0  # cells; a chart that meets itself round a tube is farther than this from where it began
CREASE = 0.75  # the cosine between normals
_TWIST = 0.5  # radians between neighbours' axes
_STRAIN = 0.11  # how far a cell may be from where its neighbours would put it, in cells
_OVERLAP = 8  # cells
_SMOOTHING_STEPS = 20
_FAINT = 0.03  # a weight


class Charts(NamedTuple):
    """numbers: (cells, SLOTS) of charts, or -1. places: (cells, SLOTS, 3), u and v in cells, and a weight.

    turns: (cells, 2), the turn of the u axis from each cell's own x. normals: (cells, 3).
    shifts: (charts, 2), a random place on the sheet for each.
    """

    numbers: Array
    places: Array
    turns: Array
    normals: Array
    shifts: Array


def find_charts(cells: Cells, turns: Array, seed: int) -> Charts:
    return cells.memo.get("charts", (digest(turns), seed), lambda: _find_charts(cells, turns, seed))


def edge_steps(cells: Cells, turns: Array, normals: Array) -> Array:
    """(edges, 2), the change of u and v along each edge, as its two ends agree. It is NaN where they disagree, or where
    their (cells, 3) normals make a crease."""
    graph, turn = cells.neighbours, np.ascontiguousarray(turns, np.float32).view(np.complex64)
    offsets = graph.offsets.view(np.complex64) * graph.by_owner(turn.conj())
    return _steps(graph.starts, graph.indices, offsets.view(np.float32), normals)


def _find_charts(cells: Cells, turns: Array, seed: int) -> Charts:
    graph, random = cells.neighbours, np.random.default_rng(seed)
    turn, right = (np.ascontiguousarray(each, np.float32).view(np.complex64) for each in (turns, cells.right))
    u_axis, v_axis = (cells.in_space((right * turn * np.complex64(k)).view(np.float32)) for k in (1, 1j))
    normals = np.cross(u_axis, v_axis).astype(np.float32)
    steps = edge_steps(cells, turns, normals)
    positions = (cells.positions - cells.surface.vertices.min(axis=0)) / cells.size
    origins = np.stack([dot(positions, axis) for axis in (u_axis, v_axis)], axis=1).astype(np.float32)
    origins[:, 0] += random.uniform(0, 1000)
    numbers, places = np.full((len(cells), SLOTS), -1, np.int32), np.zeros((len(cells), SLOTS, 3), np.float32)
    count = _spread(graph.starts, graph.indices, steps, origins, random.permutation(len(cells)), numbers, places)
    _overlap(graph.starts, graph.indices, steps, numbers, places)
    _smooth(graph.starts, graph.indices, steps, numbers, places, np.flatnonzero(numbers[:, 1] >= 0))
    # Reading takes time for every chart that a cell is in, so those that hardly show are dropped.
    numbers[:, 1:][places[:, 1:, 2] < _FAINT] = -1
    gaps = np.flatnonzero((numbers[:, 1] < 0) & (numbers[:, 2] >= 0))
    numbers[gaps, 1:], places[gaps, 1] = numbers[gaps, :0:-1], places[gaps, 2]
    return Charts(numbers, places, np.array(turns, np.float32), normals, random.random((count, 2), np.float32))


@kernel
def _steps(starts: Array, indices: Array, offsets: Array, normals: Array) -> Array:
    steps = new.full((len(indices), 2), np.nan, np.float32)
    for cell in range(len(normals)):
        for edge in range(starts[cell], starts[cell + 1]):
            other, cosine = indices[edge], 0.0
            for axis in range(3):
                cosine += normals[cell, axis] * normals[other, axis]
            for back in range(starts[other], starts[other + 1]):
                if indices[back] == cell and cosine > CREASE:
                    u, v = 0.5 * (offsets[edge, 0] - offsets[back, 0]), 0.5 * (offsets[edge, 1] - offsets[back, 1])
                    du, dv = offsets[edge, 0] + offsets[back, 0], offsets[edge, 1] + offsets[back, 1]
                    if du * du + dv * dv < _TWIST * _TWIST * (u * u + v * v):
                        steps[edge, 0], steps[edge, 1] = u, v
    return steps


@inner
def _slot_at(numbers: Array, places: Array, cell: int, chart: int, u: float, v: float) -> int:
    """The slot in which a cell is near this place of a chart, or -1."""
    for slot in range(SLOTS):
        if (
            numbers[cell, slot] == chart
            and abs(places[cell, slot, 0] - u) + abs(places[cell, slot, 1] - v) < SAME_PLACE
        ):
            return slot
    return -1


@kernel
def _spread(
    starts: Array, indices: Array, steps: Array, origins: Array, seeds: Array, numbers: Array, places: Array
) -> int:
    """Fill every cell's first slot, breadth first. Returns the number of charts."""
    queue, strains, count = new.empty(len(seeds), np.int32), new.zeros(len(seeds), np.float32), 0
    for seed in seeds:
        if numbers[seed, 0] >= 0:
            continue
        numbers[seed, 0], places[seed, 0, 0], places[seed, 0, 1] = count, origins[seed, 0], origins[seed, 1]
        queue[0], head, tail = seed, 0, 1
        while head < tail:
            parent, head = queue[head], head + 1
            places[parent, 0, 2] = 1
            for outward in range(starts[parent], starts[parent + 1]):
                cell = indices[outward]
                if numbers[cell, 0] >= 0 or np.isnan(steps[outward, 0]):
                    continue
                u, v = places[parent, 0, 0] + steps[outward, 0], places[parent, 0, 1] + steps[outward, 1]
                du = dv = squares = inherited = known = 0.0
                for edge in range(starts[cell], starts[cell + 1]):
                    other = indices[edge]
                    if _slot_at(numbers, places, other, count, u + steps[edge, 0], v + steps[edge, 1]) == 0:
                        a, b = places[other, 0, 0] - steps[edge, 0] - u, places[other, 0, 1] - steps[edge, 1] - v
                        du, dv, squares, known = du + a, dv + b, squares + a * a + b * b, known + 1
                        inherited += strains[other]
                known = max(known, 1.0)
                du, dv, strain = du / known, dv / known, inherited / known
                if known > 1:
                    strain += 0.4 * (np.sqrt(max(squares / known - du * du - dv * dv, 0.0)) - strain)
                if strain < _STRAIN and (known > 1 or strain < 0.8 * _STRAIN):
                    numbers[cell, 0], places[cell, 0, 0], places[cell, 0, 1] = count, u + du, v + dv
                    strains[cell], queue[tail], tail = strain, cell, tail + 1
        count += 1
    return count


@kernel
def _overlap(starts: Array, indices: Array, steps: Array, numbers: Array, places: Array) -> None:
    """Carry each chart on past its border, into its neighbours' spare slots."""
    queue, head, tail = new.empty(numbers.size, np.int64), 0, len(numbers)
    for cell in range(tail):
        queue[cell] = SLOTS * cell
    for _ in range(_OVERLAP):
        first, head = head, tail
        for entry in queue[first:head]:
            cell, slot = entry // SLOTS, entry % SLOTS
            for edge in range(starts[cell], starts[cell + 1]):
                other, chart = indices[edge], numbers[cell, slot]
                u, v = places[cell, slot, 0] + steps[edge, 0], places[cell, slot, 1] + steps[edge, 1]
                if np.isnan(u) or numbers[other, -1] >= 0 or _slot_at(numbers, places, other, chart, u, v) >= 0:
                    continue
                free = 1
                while numbers[other, free] >= 0:
                    free += 1
                numbers[other, free], places[other, free, 0], places[other, free, 1] = chart, u, v
                queue[tail], tail = SLOTS * other + free, tail + 1


@kernel
def _smooth(starts: Array, indices: Array, steps: Array, numbers: Array, places: Array, shared: Array) -> None:
    """Where charts overlap, even out their coordinates, and let their weights diffuse into a ramp."""
    for _ in range(_SMOOTHING_STEPS):
        for cell in shared:
            for slot in range(SLOTS):
                if numbers[cell, slot] < 0:
                    break
                u, v = places[cell, slot, 0], places[cell, slot, 1]
                du, dv, weight, known, around = 0.0, 0.0, 1.0 * places[cell, slot, 2], 1.0, 1.0
                for edge in range(starts[cell], starts[cell + 1]):
                    other, there_u, there_v = indices[edge], u + steps[edge, 0], v + steps[edge, 1]
                    around += 0.0 if np.isnan(there_u) else 1.0
                    found = _slot_at(numbers, places, other, numbers[cell, slot], there_u, there_v)
                    if found >= 0:
                        du, dv = du + places[other, found, 0] - there_u, dv + places[other, found, 1] - there_v
                        weight, known = weight + places[other, found, 2], known + 1
                places[cell, slot, 0], places[cell, slot, 1] = u + du / known, v + dv / known
                places[cell, slot, 2] = weight / around

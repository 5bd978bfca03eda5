"""Regions of cells, found along the surface at a cost that follows their size."""

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.kernels import kernel
from lichen.surface.cells import Cells

_FACING = -0.35  # the cosine between normals below which a cell is on the far side


class Regions:
    def __init__(self, cells: Cells) -> None:
        self._graph = cells.neighbours.starts, cells.neighbours.indices
        self._positions = cells.positions
        self.normals = np.cross(cells.axes[:, 0], cells.axes[:, 1])[cells.faces]
        self._seen, self._found = np.zeros(len(cells), bool), np.empty(len(cells), np.int64)

    def around(self, cell: int, centre: Array, radius: float) -> Array:
        """The cells within `radius` of a point that can be walked to from `cell`, without turning to face away."""
        return _around(*self._graph, self._positions, self.normals, cell, centre, radius, self._seen, self._found)

    def widened(self, cells: Array, rings: int) -> Array:
        """Some distinct cells, and those up to so many neighbours away."""
        if len(cells) == len(self._seen):
            return cells
        return _widened(*self._graph, cells, rings, self._seen, self._found)


@kernel
def _around(
    starts: Array,
    indices: Array,
    positions: Array,
    normals: Array,
    first: int,
    centre: Array,
    radius: float,
    seen: Array,
    found: Array,
) -> Array:
    found[0], seen[first] = first, True
    front, count = 0, 1
    while front < count:
        for cell in indices[starts[found[front]] : starts[found[front] + 1]]:
            distance = facing = 0.0
            for axis in range(3):
                distance += (positions[cell, axis] - centre[axis]) ** 2
                facing += normals[cell, axis] * normals[first, axis]
            if not seen[cell] and distance < radius * radius and facing > _FACING:
                found[count], seen[cell] = cell, True
                count += 1
        front += 1
    for cell in found[:count]:
        seen[cell] = False
    return found[:count].copy()


@kernel
def _widened(starts: Array, indices: Array, cells: Array, rings: int, seen: Array, found: Array) -> Array:
    for slot, cell in enumerate(cells):
        found[slot], seen[cell] = cell, True
    front, count = 0, len(cells)
    for _ in range(rings):
        ring, front = found[front:count], count
        for inside in ring:
            for cell in indices[starts[inside] : starts[inside + 1]]:
                if not seen[cell]:
                    found[count], seen[cell] = cell, True
                    count += 1
    for cell in found[:count]:
        seen[cell] = False
    return found[:count].copy()

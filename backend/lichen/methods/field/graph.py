"""Cells as a two-level graph with parallel transport. Tangent vectors and turns are complex numbers here."""

from dataclasses import dataclass

import numpy as np

from lichen.compute.arrays import Array, dot
from lichen.methods.field.rings import near_cells
from lichen.surface.cells import Cells, resample
from lichen.surface.interpolation import find_cover


@dataclass(frozen=True)
class GraphLevel:
    """Edges in the order of their owners, each with its reverse. Every cell has an edge to itself.

    logs: where the other cell lies in the owner's frame. turns: take a vector from its frame to the owner's.
    """

    count: int
    owners: Array
    others: Array
    reverse: Array
    logs: Array
    turns: Array

    @staticmethod
    def of(cells: Cells) -> "GraphLevel":
        graph, count, each = cells.neighbours, len(cells), np.arange(len(cells))
        keys = np.concatenate([graph.owners.astype(np.int64) * count + graph.indices, each * (count + 1)])
        keys, first = np.unique(keys, return_index=True)
        logs = np.concatenate([graph.offsets @ np.array([1, 1j]), np.zeros(count)])[first]
        mutual = np.isin(keys % count * count + keys // count, keys)
        (owners, others), logs = np.divmod(keys[mutual], count), logs[mutual]
        reverse = np.searchsorted(keys[mutual], others * count + owners)
        # Transport keeps the angle to the geodesic, which leaves one cell against the way that it leaves the other.
        turns = np.where(owners == others, 1, np.exp(1j * (np.angle(-logs) - np.angle(logs[reverse]))))
        return GraphLevel(count, owners, others, reverse, logs.astype(np.complex64), turns.astype(np.complex64))

    def among(self, chosen: Array) -> "GraphLevel":
        """chosen: (cells,), true on those to keep."""
        edges, numbers = chosen[self.owners] & chosen[self.others], np.cumsum(chosen) - 1
        ends, reverse = (numbers[self.owners[edges]], numbers[self.others[edges]]), np.cumsum(edges) - 1
        return GraphLevel(int(chosen.sum()), *ends, reverse[self.reverse[edges]], self.logs[edges], self.turns[edges])


@dataclass(frozen=True)
class Hierarchy:
    """parents: (cells,), coarse cells. turns: from a cell's frame to its parent's.

    positions: (cells, 3), in cells. bends: (cells,), how far the surface turns there, from 0 to about 1.
    """

    fine: GraphLevel
    coarse: GraphLevel
    parents: Array
    turns: Array
    positions: Array
    bends: Array

    @staticmethod
    def of(cells: Cells, pooling: float, seed: int) -> "Hierarchy":
        coarse, fine = resample(cells.surface, pooling * cells.size, seed), GraphLevel.of(cells)
        near, _, _, rights = near_cells(coarse.net, find_cover(coarse), cells.faces, cells.xy / np.float32(pooling))
        turns = (cells.right @ np.array([1, 1j])) * (rights @ np.array([1, -1j]))
        normals = np.cross(cells.axes[:, 0], cells.axes[:, 1])[cells.faces]
        changes = normals[fine.owners] - normals[fine.others]
        bends = np.sqrt(np.bincount(fine.owners, dot(changes, changes)) / 6)
        return Hierarchy(fine, GraphLevel.of(coarse), near[:, 0], turns, cells.positions / cells.size, bends)

    def around(self, cell: int, count: int) -> tuple["Hierarchy", Array]:
        """The part of about `count` cells that is nearest to one, and (cells,) true on them."""
        distances = np.square(self.positions - self.positions[cell]).sum(axis=1)
        coarse = np.zeros(self.coarse.count, bool)
        coarse[self.parents[np.argpartition(distances, min(count, len(distances) - 1))[:count]]] = True
        fine = coarse[self.parents]
        parents = (np.cumsum(coarse) - 1)[self.parents[fine]]
        own = self.turns[fine], self.positions[fine], self.bends[fine]
        return Hierarchy(self.fine.among(fine), self.coarse.among(coarse), parents, *own), fine

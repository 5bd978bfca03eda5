"""Cells as a two-level graph with parallel transport. Tangent vectors and turns are complex numbers here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lichen.compute.arrays import Array, dot
from lichen.methods.field.rings import near_cells
from lichen.surface.cells import Cells, resample
from lichen.surface.interpolation import find_cover

_BEND_QUANTILES = 101
_TIE_NOISE = 0.03  # bends that differ by less are ranked at random
_TIE_BLURS = 8  # steps of averaging, so that the cells that win a tie lie together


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

    @staticmethod
    def joined(levels: Sequence["GraphLevel"]) -> "GraphLevel":
        """Puts several graphs side by side in one."""
        counts = [level.count for level in levels]
        return GraphLevel(
            sum(counts),
            _renumbered([level.owners for level in levels], counts),
            _renumbered([level.others for level in levels], counts),
            _renumbered([level.reverse for level in levels], [len(level.reverse) for level in levels]),
            np.concatenate([level.logs for level in levels]),
            np.concatenate([level.turns for level in levels]),
        )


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
        turns = (cells.right @ np.array([1, 1j])) * (rights[:, 0] @ np.array([1, -1j]))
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

    @staticmethod
    def joined(pieces: Sequence["Hierarchy"]) -> "Hierarchy":
        """Puts several hierarchies side by side in one, so that a batch is a single pass of the network."""
        return Hierarchy(
            GraphLevel.joined([piece.fine for piece in pieces]),
            GraphLevel.joined([piece.coarse for piece in pieces]),
            _renumbered([piece.parents for piece in pieces], [piece.coarse.count for piece in pieces]),
            np.concatenate([piece.turns for piece in pieces]),
            np.concatenate([piece.positions for piece in pieces]),
            np.concatenate([piece.bends for piece in pieces]),
        )

    def bend_quantiles(self) -> list[float]:
        return np.quantile(self.bends, np.linspace(0, 1, _BEND_QUANTILES)).round(4).tolist()

    def bent_like(self, quantiles: Sequence[float], seed: int) -> "Hierarchy":
        """Gives the cells the bends of another object, in the order of their own.

        The denoiser sees only a cell's surroundings, and wears what bends. Told the true bends, it would leave a rug
        unworn and strip a wire chair. With these, the same share of any mesh counts as its edges.
        """
        graph = self.fine
        noise = np.random.default_rng(seed % 2**32).normal(size=graph.count)
        for _ in range(_TIE_BLURS):
            noise = np.bincount(graph.owners, noise[graph.others]) / np.bincount(graph.owners)
        order = np.argsort(self.bends + _TIE_NOISE * noise / (noise.std() + 1e-9))
        ranks = (np.argsort(order) + 0.5) / graph.count
        return replace(self, bends=np.interp(ranks, np.linspace(0, 1, len(quantiles)), quantiles))


def _renumbered(indices: Sequence[Array], counts: Sequence[int]) -> Array:
    """Concatenates indices into arrays of these lengths, as the arrays themselves are concatenated."""
    return np.concatenate([each + first for each, first in zip(indices, np.cumsum([0, *counts[:-1]]), strict=True)])

"""Cells with too little room for the automaton, which learned on open ground, and flares into any colour without it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lichen.base.threads import thread_count
from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import kernel
from lichen.methods.nca.automaton import READ_CHANNELS
from lichen.methods.nca.grown_swatch import SIDE, GrownSwatch
from lichen.surface.cells import Cells

_SMALLEST_PART = 40  # cells; fewer have no room to form a pattern
# Cells within two steps: open ground has 19, an open edge 12, and a wire 5 to 10.
_WIRE = 10.5
_TIGHT = 16
_FLARE = 0.6  # from the middle of a channel's range on the swatch, as a share of that range
_TOLERANCE = 3.0  # how far a state may stray from the swatch's, in units of how far those usually are from each other


@dataclass(frozen=True)
class CrampedCells:
    """(cells,) each. lacking: in a small part, or a wire. tight: others at or beside an edge, a tip or a neck.

    cramped: lacking, or right at such a place.
    """

    lacking: Array
    tight: Array
    cramped: Array

    @staticmethod
    def of(cells: Cells) -> "CrampedCells":
        return cells.memo.get("cramped", (), lambda: CrampedCells._find(cells))

    @staticmethod
    def _find(cells: Cells) -> "CrampedCells":
        graph = cells.neighbours
        parts = cells.surface.parts[cells.faces]
        near = _within_two_steps(graph.starts, graph.indices)
        # With the neighbours' counts too, so that the corner of a sheet is no wire.
        around = (near + np.bincount(graph.owners, near[graph.indices], len(cells))) / (1 + np.diff(graph.starts))
        lacking = (np.bincount(parts)[parts] < _SMALLEST_PART) | (around < _WIRE)
        cramped = lacking | (near < _TIGHT)
        beside = np.bincount(graph.owners, cramped[graph.indices], len(cells)) > 0
        return CrampedCells(lacking, (cramped | beside) & ~lacking, cramped)

    def calm(self, table: Array, which: Array) -> None:
        """Drop the gradients of cramped cells, whose neighbours are too few or too close to give one."""
        table[which[self.cramped[which]], 1:] = 0

    def wanted(self, which: Array) -> Array:
        """The places in `which` of the cells that may need mending."""
        return np.flatnonzero(self.lacking[which] | self.tight[which])


@dataclass(frozen=True)
class SwatchReference:
    """What an automaton grows on open ground, to judge and mend some cells by. seed: chooses the pieces."""

    cells: Cells
    source: GrownSwatch
    seed: int

    @property
    def room(self) -> CrampedCells:
        return CrampedCells.of(self.cells)

    @property
    def grown(self) -> Array:
        return self.source.state

    def mend(self, state: Array) -> float:
        """Change all the cells that need it, in place. Returns their share."""
        wanted = np.flatnonzero(self.room.lacking | self.room.tight | self.flared(state))
        before = state[wanted]
        state[wanted] = after = self.mended(wanted, before)
        return float((after != before).any(axis=1).sum() / len(state))

    def flared(self, states: Array) -> Array:
        """(cells,), whether any channel that shows is well beyond all that the swatch has."""
        flared = np.zeros(len(states), bool)
        for channel in READ_CHANNELS:
            low = self.grown[:, channel].min()
            high = self.grown[:, channel].max()
            flared |= np.abs(states[:, channel] - 0.5 * (low + high)) > _FLARE * (high - low)
        return flared

    def mended(self, which: Array, states: Array) -> Array:
        """Cells that lack room get a piece of the swatch. The others keep to what the swatch shows somewhere."""
        states = states.copy()
        lacking = self.room.lacking[which]
        pieces = self._pieces[np.searchsorted(np.flatnonzero(self.room.lacking), which[lacking])]
        states[lacking, : pieces.shape[1]] = pieces
        own = states[~lacking, : self.grown.shape[1]]
        (tree, spacing) = self.source.shown
        distances, nearest = tree.query(own[:, READ_CHANNELS], workers=thread_count() if len(own) > 500 else 1)
        # The further it strays, the less of it is kept.
        kept = np.minimum(_TOLERANCE * spacing / np.maximum(distances, 1e-9), 1)[:, None] ** 2
        states[~lacking, : own.shape[1]] = kept * own + (1 - kept) * self.grown[nearest]
        return states

    @cached_property
    def _pieces(self) -> Array:
        """Chosen by position, so that loose fragments which lie side by side continue each other."""
        cells = self.cells
        lacking = np.flatnonzero(self.room.lacking)
        positions = (cells.positions[lacking] - cells.surface.vertices.min(axis=0)) / cells.size
        right = cells.right[lacking]
        axes = cells.axes[cells.faces[lacking]]
        ways = (np.einsum("ck,ckd->cd", way, axes) for way in (right, right[:, ::-1] * np.array([-1, 1], np.float32)))
        # Snapping each axis to the nearest world axis makes this a box projection, which curved parts don't smear.
        picks = [np.take_along_axis(positions * np.sign(way), np.abs(way).argmax(axis=1)[:, None], 1) for way in ways]
        shift = np.random.default_rng(self.seed).random(2)
        return self.source.read(np.concatenate(picks, axis=1) + SIDE * shift)


@kernel
def _within_two_steps(starts: Array, indices: Array) -> Array:
    counts = new.full(len(starts) - 1, 1, np.int32)
    seen_by = new.full(len(starts) - 1, -1, np.int32)
    for cell in range(len(counts)):
        seen_by[cell] = cell
        for edge in range(starts[cell], starts[cell + 1]):
            for onward in range(starts[indices[edge]] - 1, starts[indices[edge] + 1]):
                other = indices[edge] if onward < starts[indices[edge]] else indices[onward]
                counts[cell] += seen_by[other] != cell
                seen_by[other] = cell
    return counts

"""A texture that goes on growing, a region at a time, under several rules that are grafted together."""

from collections.abc import Sequence

import numpy as np

from lichen.base.limits import MAX_GRAFTS
from lichen.compute import lanes
from lichen.compute.arrays import Array
from lichen.compute.dense import pad
from lichen.compute.kernels import in_parallel, kernel
from lichen.compute.lanes import LANES
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.cpu import add_updates, pack_rule
from lichen.methods.nca.flow import SLOWEST
from lichen.methods.nca.grown_swatch import GrownSwatch
from lichen.methods.nca.mending import CrampedCells, SwatchReference
from lichen.methods.nca.perception import cell_graph, turn_cells
from lichen.methods.nca.texture import CellTexture
from lichen.surface.cells import Cells
from lichen.surface.interpolation import find_cover, refresh_gradients
from lichen.surface.regions import Regions

SHARES = slice(0, MAX_GRAFTS)
COMB = slice(MAX_GRAFTS, MAX_GRAFTS + 2)
STATE = slice(MAX_GRAFTS + 2, None)
_AVERAGED = 4  # the last steps of a run, which takes out the flicker of cells that have just fired
# The power of the painted shares. Half of each of two rules often grows nothing at all, so that band is kept narrow.
_CONTRAST = 4
_RANGE = 4096


def blank_rows(count: int, channels: int) -> Array:
    """The first rule everywhere, uncombed, in the zero state."""
    rows = np.zeros((count, STATE.start + channels), np.float16)
    rows[:, SHARES.start] = rows[:, COMB.start] = 1
    return rows


class LiveTexture:
    """rows: (cells, 10 + channels) float16, which is all that is stored: SHARES of each rule, the COMB's turn, STATE.

    heat: (cells,), how many steps each still has to take. unshown, unsaved: whose rows have changed.
    """

    def __init__(self, cells: Cells, base: Automaton, turns: Array, speeds: Array, rows: Array, seed: int) -> None:
        self.cells = cells
        self.regions = Regions(cells)
        self.cover = find_cover(cells)
        self.rows = np.zeros_like(rows)
        self.heat = np.zeros(len(cells), np.int32)
        self.unshown = np.zeros(len(cells), bool)
        self.unsaved = np.zeros(len(cells), bool)
        self.uncombed = turns.view(np.complex64)[:, 0]
        self._graph = cell_graph(cells, base.perception, turns)
        self._speeds = np.maximum(speeds, np.float32(SLOWEST))
        self._seed = seed
        self._paces = speeds / SLOWEST
        self._steps_until_formed = 0
        self._random = np.random.default_rng(seed)
        self._state = lanes.aligned(pad(rows[:, STATE]))
        self._shares = np.zeros((len(cells), MAX_GRAFTS), np.float32)
        self._turns = turns.copy()
        self._table = np.zeros((len(cells), 3, LANES), np.float32)
        self._cramped = CrampedCells.of(cells)
        self._grafted = False
        self.use([base])
        self.write(np.arange(len(cells)), rows)

    def use(self, automata: Sequence[Automaton]) -> None:
        self.automata = list(automata)
        self._rules = [pack_rule(automaton) for automaton in automata]
        self._references: dict[int, SwatchReference] = {}

    def write(self, which: Array, rows: Array) -> None:
        self.rows[which] = rows = rows.astype(np.float16)
        self.share(which, rows[:, SHARES])
        self._state[which, : rows[:, STATE].shape[1]] = rows[:, STATE]
        comb = np.ascontiguousarray(rows[:, COMB], np.float32).view(np.complex64)[:, 0]
        self._turns.view(np.complex64)[which, 0] = self.uncombed[which] * comb
        turn_cells(self._graph, self.cells, self.automata[0].perception, self._turns, which)

    def share(self, which: Array, shares: Array) -> None:
        """Write the SHARES alone."""
        self.rows[which, SHARES] = shares = shares.astype(np.float16)
        _sharpen(shares.astype(np.float32), which.astype(np.int64, copy=False), self._shares)
        if not self._grafted and shares[:, 1:].view(np.uint16).any():
            self._grafted = True
        self.unshown[which] = self.unsaved[which] = True

    def warm(self, which: Array, shares: Array | float = 1.0) -> None:
        """Let some cells grow for a share of the time that a pattern takes."""
        steps = max(automaton.steps for automaton in self.automata)
        self.heat[which] = np.maximum(self.heat[which], steps * shares)

    def settle(self, which: Array, steps: int) -> None:
        """Up to so many of the steps that some cells have left."""
        which = which[self.heat[which] > 0]
        self.grow(which, min(steps, int(self.heat[which].max(initial=0))), self.heat[which])
        self.heat[which] = np.maximum(self.heat[which] - steps, 0)

    def play(self, steps: int) -> None:
        """Run all cells. Once a moving pattern has formed, those whose speed is near zero fire less often."""
        if not self._state.any():
            self._steps_until_formed = max(automaton.steps for automaton in self.automata)
        moves = any(each.moving for each in self.automata)
        slowed = self._steps_until_formed <= 0 and moves and self._paces.min() < 1
        self._steps_until_formed -= steps
        everything = np.arange(len(self.rows))
        self.grow(everything, steps, paces=self._paces if slowed else None)
        self._mend_flares(everything[self._shares.max(axis=1) == 1])  # between two rules, any colour may be right

    def grow(self, which: Array, steps: int, limits: Array | None = None, paces: Array | None = None) -> None:
        """Each step, half of the cells take the sum of the rules' updates, weighted by their shares.

        limits: how many steps each may take. paces: how often each fires, as a share of the usual.
        """
        if steps == 0 or len(which) == 0:
            return
        present = np.flatnonzero((np.ones(len(which), np.float32) @ self._shares.take(which, 0))[: len(self._rules)])
        averaged = _AVERAGED if steps >= 2 * _AVERAGED and not any(self.automata[n].moving for n in present) else 1
        mean = np.zeros((len(which), self._state.shape[1]), np.float32)
        for step in range(steps):
            fires = np.unpackbits(np.frombuffer(self._random.bytes(len(which) // 8 + 1), np.uint8), count=len(which))
            fires = fires.view(bool) & (True if limits is None else limits > step)
            self._step(which[fires if paces is None else fires & (self._random.random(len(which)) < paces)], present)
            if step >= steps - averaged:
                mean += self._state.take(which, 0)
        mean /= averaged
        wanted = self._cramped.wanted(which)
        rules = self._shares[which[wanted]].argmax(axis=1)
        for rule in np.unique(rules):
            chosen = wanted[rules == rule]
            mean[chosen] = self._reference(rule).mended(which[chosen], mean[chosen])
        self._set_state(which, mean)

    def show(self) -> tuple[CellTexture, Array]:
        """The texture as it is now, and the cells within a cell of which it has changed since the last call."""
        changed = np.flatnonzero(self.unshown)
        self.unshown[changed] = False
        self._table[changed, 0] = self._state.take(changed, 0)[:, :LANES]
        sloped = self.regions.widened(changed, 1)
        refresh_gradients(self.cells, self._table, sloped)
        self._cramped.calm(self._table, sloped)
        # The base alone is read much faster, and will do while the others add neither a share nor a map.
        alone = not self._grafted and all(each.metallic is None for each in self.automata[1:])
        automata = self.automata[:1] if alone else self.automata
        texture = CellTexture(self.cells, self.cover, self._table, automata, self._turns, self._shares)
        return texture, self.regions.widened(sloped, 1)

    def _mend_flares(self, which: Array) -> None:
        rules = self._shares[which].argmax(axis=1)
        for rule in np.unique(rules):
            own = which[rules == rule]
            reference = self._reference(rule)
            flared = own[reference.flared(self._state[own])]
            if len(flared):
                self._set_state(flared, reference.mended(flared, self._state[flared]))

    def _set_state(self, which: Array, state: Array) -> None:
        self._state[which] = rounded = state.astype(np.float16)
        self.rows[which, STATE] = rounded[:, : self.automata[0].channels]
        self.unshown[which] = self.unsaved[which] = True

    def _step(self, firing: Array, present: Array) -> None:
        updates = np.zeros((len(firing), self._state.shape[1]), np.float32)

        def work(first: int, last: int) -> None:
            for rule in present:
                arguments = self._graph, self._rules[rule], self._speeds, self._state, firing[first:last]
                add_updates(*arguments, self._shares, rule, updates[first:last])

        in_parallel(work, len(firing), _RANGE)
        _apply(self._state, firing, updates, self.automata[0].bound)

    def _reference(self, rule: int) -> SwatchReference:
        if rule not in self._references:
            self._references[rule] = SwatchReference(self.cells, GrownSwatch.of(self.automata[rule]), self._seed)
        return self._references[rule]


@kernel
def _sharpen(painted: Array, cells: Array, shares: Array) -> None:
    for slot, cell in enumerate(cells):
        most = total = np.float32(0)
        for rule in range(MAX_GRAFTS):
            most = max(most, painted[slot, rule] ** _CONTRAST)
        for rule in range(MAX_GRAFTS):
            share = painted[slot, rule] ** _CONTRAST
            shares[cell, rule] = share if share > 0.01 * most else 0
            total += shares[cell, rule]
        for rule in range(MAX_GRAFTS):
            shares[cell, rule] /= total


@kernel
def _apply(state: Array, cells: Array, updates: Array, bound: float) -> None:
    channels = state.shape[1]
    for slot, cell in enumerate(cells):
        for channel in range(0, channels, LANES):
            value = lanes.add(
                lanes.load(state, cell * channels + channel), lanes.load(updates, slot * channels + channel)
            )
            value = lanes.minimum(lanes.maximum(value, lanes.splat(-bound)), lanes.splat(bound))
            lanes.store(state, cell * channels + channel, value)

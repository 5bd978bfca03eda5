"""One step of the automaton as a compiled kernel. `lichen.methods.nca.network` is its plain twin.

Firing cells go through perception and both layers in blocks that stay in the first-level cache, so a step reads and
writes the state once and nothing else reaches memory.
"""

from typing import NamedTuple

import numpy as np

from lichen.base.threads import thread_count
from lichen.compute import lanes, new
from lichen.compute.arrays import Array
from lichen.compute.dense import BLOCK, DenseLayer, apply, pack, pad
from lichen.compute.kernels import in_parallel, inner, kernel
from lichen.compute.lanes import LANES
from lichen.methods.nca.automaton import FILTERS, Automaton
from lichen.methods.nca.perception import Graph

_RANGE = 4096  # cells that a thread takes at a time, at least


class PackedRule(NamedTuple):
    hidden: DenseLayer
    update: DenseLayer
    filters: int
    moving: bool


def pack_rule(automaton: Automaton) -> PackedRule:
    filters = FILTERS[automaton.perception]
    weight = automaton.hidden_weight
    perceived, speed = np.split(weight, [(filters + 1) * automaton.channels], axis=1)
    weight = np.column_stack([pad(perceived.reshape(len(weight), filters + 1, -1)).reshape(len(weight), -1), speed])
    update = pack(pad(automaton.update_weight), automaton.update_bias)
    return PackedRule(pack(weight, automaton.hidden_bias), update, filters, automaton.moving)


class CpuGrowth:
    """The state of an automaton on a graph, advanced by the compiled kernel. speeds: (cells,), if it moves."""

    def __init__(self, automaton: Automaton, graph: Graph, state: Array, speeds: Array | None = None) -> None:
        self._graph = graph
        self._channels = automaton.channels
        self._bound = automaton.bound
        self._rule = pack_rule(automaton)
        self._speeds = np.ones(len(state), np.float32) if speeds is None else speeds
        self._state = lanes.aligned(pad(state))
        self._next = lanes.aligned(self._state)

    @property
    def state(self) -> Array:
        """(cells, channels). The next steps overwrite it."""
        return self._state[:, : self._channels]

    def step(self, fires: Array) -> None:
        """Update the cells where (cells,) `fires` is true."""
        rule = self._rule, self._speeds, self._bound
        in_parallel(
            lambda first, last: _step(self._graph, *rule, fires, self._state, self._next, first, last),
            len(fires),
            max(_RANGE, -(-len(fires) // (2 * thread_count()))),
        )
        self._state, self._next = self._next, self._state


@inner
def _perceive(graph: Graph, filters: int, state: Array, cell: int, inputs: Array, row: int) -> None:
    """Write [z, s] of one cell to a row of `inputs`."""
    channels = state.shape[1]
    weights = graph.weights
    for channel in range(0, channels, LANES):
        own = lanes.load(state, cell * channels + channel)
        a = b = c = d = lanes.splat(0.0)
        for edge in range(graph.starts[cell], graph.starts[cell + 1]):
            difference = lanes.subtract(lanes.load(state, graph.indices[edge] * channels + channel), own)
            a = lanes.multiply_add(lanes.load_one(weights, 4 * edge), difference, a)
            b = lanes.multiply_add(lanes.load_one(weights, 4 * edge + 1), difference, b)
            c = lanes.multiply_add(lanes.load_one(weights, 4 * edge + 2), difference, c)
            d = lanes.multiply_add(lanes.load_one(weights, 4 * edge + 3), difference, d)
        at = row * inputs.shape[1] + channel
        lanes.store(inputs, at, a)
        lanes.store(inputs, at + channels, b)
        lanes.store(inputs, at + 2 * channels, c)
        lanes.store(inputs, at + 3 * channels, d)
        lanes.store(inputs, at + filters * channels, own)  # with three filters, this takes the fourth one's place


@inner
def _changes(
    graph: Graph, rule: PackedRule, speeds: Array, state: Array, cells: Array, inputs: Array, hidden: Array, out: Array
) -> None:
    """The updates of one block of cells."""
    for row in range(len(cells)):
        _perceive(graph, rule.filters, state, cells[row], inputs, row)
        if rule.moving:
            inputs[row, inputs.shape[1] - 1] = speeds[cells[row]]
    apply(rule.hidden, inputs, len(cells), 0.0, hidden)
    apply(rule.update, hidden, len(cells), -np.inf, out)


@kernel
def add_updates(
    graph: Graph, rule: PackedRule, speeds: Array, state: Array, cells: Array, shares: Array, column: int, sums: Array
) -> None:
    """Grafting: add to each row of `sums` its cell's update under one rule, times the cell's share of that rule."""
    channels = state.shape[1]
    inputs = new.zeros((BLOCK, rule.hidden.panels.shape[1]), np.float32)
    activations = new.zeros((BLOCK, len(rule.hidden.bias)), np.float32)
    changes = new.zeros((BLOCK, channels), np.float32)
    slots = new.empty(BLOCK, np.int64)
    chosen = new.empty(BLOCK, np.int64)
    rows = 0
    for slot, cell in enumerate(cells):
        slots[rows] = slot
        chosen[rows] = cell
        rows += shares[cell, column] > 0
        if rows == BLOCK or slot == len(cells) - 1:
            _changes(graph, rule, speeds, state, chosen[:rows], inputs, activations, changes)
            for row in range(rows):
                share = lanes.splat(shares[chosen[row], column])
                for channel in range(0, channels, LANES):
                    at = slots[row] * channels + channel
                    change = lanes.load(changes, row * channels + channel)
                    lanes.store(sums, at, lanes.multiply_add(share, change, lanes.load(sums, at)))
            rows = 0


@kernel
def _step(
    graph: Graph,
    rule: PackedRule,
    speeds: Array,
    bound: float,
    fires: Array,
    state: Array,
    result: Array,
    first: int,
    last: int,
) -> None:
    channels = state.shape[1]
    inputs = new.zeros((BLOCK, rule.hidden.panels.shape[1]), np.float32)
    activations = new.zeros((BLOCK, len(rule.hidden.bias)), np.float32)
    changes = new.zeros((BLOCK, channels), np.float32)
    firing = new.empty(last - first + 1, np.int64)
    count = 0
    for cell in range(first, last):  # without a branch, which would be mispredicted half the time
        firing[count] = cell
        count += fires[cell]
    for at in range(first * channels, last * channels, LANES):
        lanes.store(result, at, lanes.load(state, at))
    for block in range(0, count, BLOCK):
        rows = min(BLOCK, count - block)
        _changes(graph, rule, speeds, state, firing[block : block + rows], inputs, activations, changes)
        for row in range(rows):
            for channel in range(0, channels, LANES):
                at = firing[block + row] * channels + channel
                value = lanes.add(lanes.load(state, at), lanes.load(changes, row * channels + channel))
                lanes.store(result, at, lanes.minimum(lanes.maximum(value, lanes.splat(-bound)), lanes.splat(bound)))


@kernel
def perceive(graph: Graph, filters: int, state: Array, cells: Array) -> Array:
    """[z, s] of some cells, for training. The number of channels must be a multiple of sixteen."""
    inputs = new.empty((len(cells), (filters + 1) * state.shape[1]), np.float32)
    for row in range(len(cells)):
        _perceive(graph, filters, state, cells[row], inputs, row)
    return inputs


@kernel
def perceive_transposed(graph: Graph, filters: int, gradient: Array, cells: Array) -> Array:
    """The gradient of the state, from the gradient of `perceive`'s result."""
    width = gradient.shape[1]
    channels = width // (filters + 1)
    result = new.zeros((len(graph.starts) - 1, channels), np.float32)
    for row in range(len(cells)):
        for channel in range(0, channels, LANES):
            at = row * width + channel
            own = lanes.load(gradient, at + filters * channels)
            for edge in range(graph.starts[cells[row]], graph.starts[cells[row] + 1]):
                message = lanes.splat(0.0)
                for harmonic in range(filters):
                    weight = lanes.load_one(graph.weights, 4 * edge + harmonic)
                    message = lanes.multiply_add(weight, lanes.load(gradient, at + harmonic * channels), message)
                target = graph.indices[edge] * channels + channel
                lanes.store(result, target, lanes.add(lanes.load(result, target), message))
                own = lanes.subtract(own, message)
            target = cells[row] * channels + channel
            lanes.store(result, target, lanes.add(lanes.load(result, target), own))
    return result

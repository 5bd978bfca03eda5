"""One step of the automaton as a compiled kernel. `lichen.methods.nca.network` is its plain twin.

Firing cells go through perception and both layers in blocks that stay in the first-level cache, so a step reads and
writes the state once and nothing else reaches memory.
"""

from typing import NamedTuple

import numpy as np

from lichen import lanes
from lichen.arrays import Array
from lichen.kernels import in_parallel, inner, kernel
from lichen.lanes import LANES
from lichen.methods.nca.automaton import FILTERS, Automaton
from lichen.methods.nca.perception import Graph

_ROWS = 6  # accumulators of the matrix product: twelve AVX2 registers
_BLOCK = 4 * _ROWS
_RANGE = 8192  # cells that a thread takes at a time


class _Layer(NamedTuple):
    """panels: (outputs / 16, inputs, 16), the weights in the order that the product reads them."""

    panels: Array
    bias: Array


class CpuGrowth:
    """The state of an automaton on a graph, advanced by the compiled kernel."""

    def __init__(self, automaton: Automaton, graph: Graph, state: Array) -> None:
        self._graph, self._channels, self._bound = graph, automaton.channels, automaton.bound
        self._filters = FILTERS[automaton.perception]
        blocks = automaton.hidden_weight.reshape(len(automaton.hidden_bias), self._filters + 1, -1)
        self._hidden = _pack(_pad(blocks).reshape(len(blocks), -1), automaton.hidden_bias)
        self._update = _pack(_pad(automaton.update_weight), automaton.update_bias)
        self._state = lanes.aligned(_pad(state))
        self._next = lanes.aligned(self._state)

    @property
    def state(self) -> Array:
        """(cells, channels). The next steps overwrite it."""
        return self._state[:, : self._channels]

    def step(self, fires: Array) -> None:
        """Update the cells where (cells,) `fires` is true."""
        rule = self._hidden, self._update, self._filters, self._bound
        in_parallel(
            lambda first, last: _step(self._graph, *rule, fires, self._state, self._next, first, last),
            len(fires),
            _RANGE,
        )
        self._state, self._next = self._next, self._state


def _pad(values: Array) -> Array:
    """Zeros along the last axis, up to a multiple of sixteen."""
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % LANES)])


def _pack(weight: Array, bias: Array) -> _Layer:
    panels = _pad(weight.T).reshape(weight.shape[1], -1, LANES).transpose(1, 0, 2)
    return _Layer(lanes.aligned(panels), lanes.aligned(_pad(bias)))


@inner
def _perceive(graph: Graph, filters: int, state: Array, cell: int, inputs: Array, row: int) -> None:
    """Write [z, s] of one cell to a row of `inputs`."""
    channels, weights = state.shape[1], graph.weights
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
def _apply(layer: _Layer, inputs: Array, rows: int, floor: float, outputs: Array) -> None:
    """outputs = max(inputs Wᵀ + b, floor), on six rows and sixteen columns at a time."""
    depth, width, lowest = inputs.shape[1], outputs.shape[1], lanes.splat(floor)
    for column in range(0, width, LANES):
        for row in range(0, rows, _ROWS):
            a = b = c = d = e = f = lanes.load(layer.bias, column)
            for k in range(depth):
                weights, at = lanes.load(layer.panels, column * depth + k * LANES), row * depth + k
                a = lanes.multiply_add(lanes.load_one(inputs, at), weights, a)
                b = lanes.multiply_add(lanes.load_one(inputs, at + depth), weights, b)
                c = lanes.multiply_add(lanes.load_one(inputs, at + 2 * depth), weights, c)
                d = lanes.multiply_add(lanes.load_one(inputs, at + 3 * depth), weights, d)
                e = lanes.multiply_add(lanes.load_one(inputs, at + 4 * depth), weights, e)
                f = lanes.multiply_add(lanes.load_one(inputs, at + 5 * depth), weights, f)
            at = row * width + column
            lanes.store(outputs, at, lanes.maximum(a, lowest))
            lanes.store(outputs, at + width, lanes.maximum(b, lowest))
            lanes.store(outputs, at + 2 * width, lanes.maximum(c, lowest))
            lanes.store(outputs, at + 3 * width, lanes.maximum(d, lowest))
            lanes.store(outputs, at + 4 * width, lanes.maximum(e, lowest))
            lanes.store(outputs, at + 5 * width, lanes.maximum(f, lowest))


@kernel
def _step(
    graph: Graph,
    hidden: _Layer,
    update: _Layer,
    filters: int,
    bound: float,
    fires: Array,
    state: Array,
    result: Array,
    first: int,
    last: int,
) -> None:
    channels = state.shape[1]
    inputs = np.zeros((_BLOCK, hidden.panels.shape[1]), np.float32)
    activations = np.zeros((_BLOCK, len(hidden.bias)), np.float32)
    changes = np.zeros((_BLOCK, channels), np.float32)
    firing = np.empty(last - first + 1, np.int64)
    count = 0
    for cell in range(first, last):  # without a branch, which would be mispredicted half the time
        firing[count] = cell
        count += fires[cell]
    for at in range(first * channels, last * channels, LANES):
        lanes.store(result, at, lanes.load(state, at))
    for block in range(0, count, _BLOCK):
        rows = min(_BLOCK, count - block)
        for row in range(rows):
            _perceive(graph, filters, state, firing[block + row], inputs, row)
        _apply(hidden, inputs, rows, 0.0, activations)
        _apply(update, activations, rows, -np.inf, changes)
        for row in range(rows):
            for channel in range(0, channels, LANES):
                at = firing[block + row] * channels + channel
                value = lanes.add(lanes.load(state, at), lanes.load(changes, row * channels + channel))
                lanes.store(result, at, lanes.minimum(lanes.maximum(value, lanes.splat(-bound)), lanes.splat(bound)))


@kernel
def perceive(graph: Graph, filters: int, state: Array, cells: Array) -> Array:
    """[z, s] of some cells, for training. The number of channels must be a multiple of sixteen."""
    inputs = np.empty((len(cells), (filters + 1) * state.shape[1]), np.float32)
    for row in range(len(cells)):
        _perceive(graph, filters, state, cells[row], inputs, row)
    return inputs


@kernel
def perceive_transposed(graph: Graph, filters: int, gradient: Array, cells: Array) -> Array:
    """The gradient of the state, from the gradient of `perceive`'s result."""
    width = gradient.shape[1]
    channels = width // (filters + 1)
    result = np.zeros((len(graph.starts) - 1, channels), np.float32)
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

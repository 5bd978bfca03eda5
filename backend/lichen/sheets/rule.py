"""The cascade's rule: a small U-Net that tells each cell of 2 × 2 pixels which way to change.

    fine = state(x) + context(c);  fine += first(fine)
    coarse = down(fold(fine));  coarse += second(coarse);  coarse += third(coarse)
    fine += unfold(up(coarse));  fine += fourth(fine);  change, gates = exit(fine)
    velocity = change + gates × x

A MODULATED layer first applies relu((1 + gain) × input + bias), whose terms depend on the level and on the time.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lichen.compute import lanes, new
from lichen.compute.arrays import Array
from lichen.compute.dense import DenseLayer, pack
from lichen.compute.kernels import in_parallel, kernel
from lichen.compute.lanes import LANES

CHANNELS = 9  # of a pixel
BLOCK = 4 * CHANNELS  # of a cell
CONTEXT = BLOCK + 2 * CHANNELS  # the lattice's part of this level, the image so far, and the last level's part of it
MOST_LEVELS = 6
TIME_TERMS = 3
MOST_GATE = 2.0  # an unbounded gate makes the velocity quadratic, and a rare large value then runs away
_FINE, _COARSE = 48, 80
LAYERS = {  # inputs, outputs, and the side of the window
    "state": (BLOCK, _FINE, 1),
    "context": (CONTEXT, _FINE, 1),
    "first": (_FINE, _FINE, 3),
    "down": (4 * _FINE, _COARSE, 1),
    "second": (_COARSE, _COARSE, 3),
    "third": (_COARSE, _COARSE, 3),
    "up": (_COARSE, 4 * _FINE, 1),
    "fourth": (_FINE, _FINE, 3),
    "exit": (_FINE, BLOCK + CHANNELS, 1),
}
MODULATED = ("first", "second", "third", "up", "fourth", "exit")
SHAPES = {f"weights.{name}": (outputs, side * side * inputs) for name, (inputs, outputs, side) in LAYERS.items()} | {
    f"modulation.{name}": (MOST_LEVELS, TIME_TERMS, 2, LAYERS[name][0]) for name in MODULATED
}
_ROWS = 32  # of cells, that a thread takes at a time


def new_weights(random: np.random.Generator) -> dict[str, Array]:
    """The last layer starts at zero, so an untrained rule leaves the noise as it is."""
    weights = {name: np.zeros(shape, np.float32) for name, shape in SHAPES.items()}
    for name in (f"weights.{layer}" for layer in LAYERS if layer != "exit"):
        weights[name][:] = random.normal(0, 0.7 / np.sqrt(SHAPES[name][1]), SHAPES[name])
    return weights


def fold(image: Array) -> Array:
    """(rows, columns, n) to (rows / 2, columns / 2, 4 n)."""
    rows, columns = len(image) // 2, image.shape[1] // 2
    return np.ascontiguousarray(image.reshape(rows, 2, columns, -1).swapaxes(1, 2)).reshape(rows, columns, -1)


def unfold(cells: Array) -> Array:
    """The inverse of `fold`."""
    rows, columns, _ = cells.shape
    return np.ascontiguousarray(cells.reshape(rows, columns, 2, -1).swapaxes(1, 2)).reshape(2 * rows, 2 * columns, -1)


@dataclass(frozen=True)
class LevelRule:
    """The rule on one level of a sheet that wraps round. context: what that layer gave, which no step changes."""

    layers: Mapping[str, DenseLayer]
    modulation: Mapping[str, Array]
    context: Array

    @staticmethod
    def of(weights: Mapping[str, Array], level: int, context: Array) -> "LevelRule":
        """weights: as in SHAPES. context: (rows, columns, CONTEXT)."""
        layers = {name: pack(weights[f"weights.{name}"], np.zeros(LAYERS[name][1], np.float32)) for name in LAYERS}
        modulation = {name: weights[f"modulation.{name}"][level] for name in MODULATED}
        return LevelRule(layers, modulation, _convolved(layers["context"], context, 1))

    def velocity(self, state: Array, angle: float) -> Array:
        """state: (rows, columns, BLOCK). angle: the time, from π/2 for noise to 0. Returns as state."""
        terms = np.array([1, np.cos(2 * angle), np.sin(2 * angle)], np.float32)

        def layer(name: str, values: Array, onto: Array | None = None) -> Array:
            modulation = np.tensordot(terms, self.modulation[name], 1) if name in MODULATED else None
            return _convolved(self.layers[name], values, LAYERS[name][2], modulation, onto)

        fine = layer("state", state, self.context)
        fine = layer("first", fine, fine)
        coarse = layer("down", fold(fine))
        coarse = layer("second", coarse, coarse)
        coarse = layer("third", coarse, coarse)
        fine = unfold(layer("up", coarse, fold(fine)))
        result = layer("exit", layer("fourth", fine, fine))
        gates = result[..., BLOCK : BLOCK + CHANNELS].clip(-MOST_GATE, MOST_GATE)
        gated = state.reshape(*state.shape[:2], 4, CHANNELS) * gates[:, :, None]
        return result[..., :BLOCK] + gated.reshape(state.shape)


def _convolved(
    layer: DenseLayer, inputs: Array, side: int, modulation: Array | None = None, onto: Array | None = None
) -> Array:
    outputs = np.empty((*inputs.shape[:2], len(layer.bias)), np.float32)
    terms = np.zeros((2, inputs.shape[2]), np.float32) if modulation is None else modulation
    arguments = (
        layer.panels,
        inputs,
        side,
        terms,
        modulation is not None,
        outputs[:0] if onto is None else onto,
        outputs,
    )
    in_parallel(lambda first, last: _convolve(*arguments, first, last), len(inputs), _ROWS)
    return outputs


@kernel
def _convolve(
    panels: Array,
    inputs: Array,
    side: int,
    terms: Array,
    rectify: bool,
    onto: Array,
    outputs: Array,
    first: int,
    last: int,
) -> None:
    """Some rows of outputs = onto + convolution, six cells and sixteen outputs at a time. `onto` may be empty."""
    rows, columns, depth = inputs.shape
    width, margin, floor = outputs.shape[2], side // 2, np.float32(0 if rectify else -np.inf)
    span = (columns + 2 * margin + 6) * depth
    window, sums = new.zeros(side * span, np.float32), new.empty(6 * LANES, np.float32)
    for newest in range(first - margin, last + margin):
        for column in range(-margin, columns + margin):
            source = inputs[(newest + rows) % rows, column % columns]
            target = window[(newest + side) % side * span + (column + margin) * depth :]
            for k in range(depth):
                target[k] = max(source[k] * (np.float32(1) + terms[0, k]) + terms[1, k], floor)
        row = newest - margin
        if row < first:
            continue
        for panel in range(width // LANES):
            for column in range(0, columns, 6):
                a = b = c = d = e = f = lanes.splat(0.0)
                for tap in range(side):
                    start = (row - margin + tap + side) % side * span + column * depth
                    offset = (panel * side + tap) * side * depth * LANES
                    for k in range(side * depth):
                        weights, at = lanes.load(panels, offset + k * LANES), start + k
                        a = lanes.multiply_add(lanes.load_one(window, at), weights, a)
                        b = lanes.multiply_add(lanes.load_one(window, at + depth), weights, b)
                        c = lanes.multiply_add(lanes.load_one(window, at + 2 * depth), weights, c)
                        d = lanes.multiply_add(lanes.load_one(window, at + 3 * depth), weights, d)
                        e = lanes.multiply_add(lanes.load_one(window, at + 4 * depth), weights, e)
                        f = lanes.multiply_add(lanes.load_one(window, at + 5 * depth), weights, f)
                lanes.store(sums, 0, a)
                lanes.store(sums, LANES, b)
                lanes.store(sums, 2 * LANES, c)
                lanes.store(sums, 3 * LANES, d)
                lanes.store(sums, 4 * LANES, e)
                lanes.store(sums, 5 * LANES, f)
                for cell in range(min(6, columns - column)):
                    at, total = (row * columns + column + cell) * width + panel * LANES, lanes.load(sums, cell * LANES)
                    lanes.store(outputs, at, lanes.add(total, lanes.load(onto, at)) if len(onto) else total)

"""Dense layers inside kernels, on blocks of rows that stay in the first-level cache."""

from typing import NamedTuple

import numpy as np

from lichen.compute import lanes, new
from lichen.compute.arrays import Array
from lichen.compute.kernels import inner, kernel
from lichen.compute.lanes import LANES

_ROWS = 6  # accumulators of the matrix product: twelve AVX2 registers
BLOCK = 4 * _ROWS


class DenseLayer(NamedTuple):
    """panels: (outputs / 16, inputs, 16), the weights in the order that the product reads them."""

    panels: Array
    bias: Array


def pad(values: Array) -> Array:
    """Zeros along the last axis, up to a multiple of sixteen. Values that need none are not copied."""
    if values.shape[-1] % LANES == 0:
        return values
    padded = np.zeros((*values.shape[:-1], -(-values.shape[-1] // LANES) * LANES), values.dtype)
    padded[..., : values.shape[-1]] = values
    return padded


def pack(weight: Array, bias: Array) -> DenseLayer:
    panels = pad(weight.T).reshape(weight.shape[1], -1, LANES).transpose(1, 0, 2)
    return DenseLayer(lanes.aligned(panels), lanes.aligned(pad(bias)))


@inner
def apply(layer: DenseLayer, inputs: Array, rows: int, floor: float, outputs: Array) -> None:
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
def apply_layers(first: DenseLayer, second: DenseLayer, third: DenseLayer, inputs: Array) -> Array:
    """Three layers with ReLUs between them."""
    outputs = new.empty((len(inputs) + BLOCK, len(third.bias)), np.float32)
    last = new.zeros((BLOCK, inputs.shape[1]), np.float32)
    a, b = new.empty((BLOCK, len(first.bias)), np.float32), new.empty((BLOCK, len(second.bias)), np.float32)
    for row in range(0, len(inputs), BLOCK):
        block = inputs[row : row + BLOCK]
        if len(block) < BLOCK:
            for slot in range(len(block)):
                for column in range(inputs.shape[1]):
                    last[slot, column] = block[slot, column]
            block = last
        apply(first, block, BLOCK, 0.0, a)
        apply(second, a, BLOCK, 0.0, b)
        apply(third, b, BLOCK, -np.inf, outputs[row:])
    return outputs[: len(inputs)]

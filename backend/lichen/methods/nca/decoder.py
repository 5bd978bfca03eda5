"""Detail finer than the cells: a small network from the interpolated state, and the place among the cells, to texels.

The place is told by waves. Each cell sends out sixteen, with phases of its own, and a point takes their weighted sum.
That is continuous where a point passes from one cell to the next, which the offset to the nearest cell is not.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.dense import DenseLayer, apply_layers, pack
from lichen.compute.lanes import LANES

_FREQUENCIES = np.repeat([0.5, 0.9, 1.4], [4, 6, 6])  # cycles a cell
_ANGLES = np.pi * np.concatenate([np.arange(4) / 4, (np.arange(6) + 0.5) / 6, np.arange(6) / 6])
WAVES = np.array([_FREQUENCIES * np.cos(_ANGLES), _FREQUENCIES * np.sin(_ANGLES)], np.float32)
INPUTS = 2 * LANES
HIDDEN = 48
OUTPUTS = 8
SHAPES = ((HIDDEN, INPUTS), (HIDDEN, HIDDEN), (OUTPUTS, HIDDEN))


@dataclass(frozen=True)
class Decoder:
    """Three layers, as weights and biases. Its result is added to the state's eight material channels."""

    layers: tuple[tuple[Array, Array], ...]

    @staticmethod
    def new(random: np.random.Generator) -> "Decoder":
        """It starts by adding next to nothing."""
        scales = (np.sqrt(2 / INPUTS) * np.repeat([2.0, 0.7], LANES), np.sqrt(2 / HIDDEN), 0.003)
        weights = [
            (scale * random.standard_normal(shape)).astype(np.float32)
            for shape, scale in zip(SHAPES, scales, strict=True)
        ]
        return Decoder(tuple((weight, np.zeros(len(weight), np.float32)) for weight in weights))

    def without_aliasing(self, spacing: float) -> "Decoder":
        """Drop the frequencies that would alias in samples that are `spacing` cells apart."""
        (weight, bias), *rest = self.layers
        wave_weights = np.concatenate([np.ones(LANES), np.clip(2.5 - 3 * _FREQUENCIES * spacing, 0, 1)])
        return replace(self, layers=(((weight * wave_weights).astype(np.float32), bias), *rest))

    def __call__(self, inputs: Array) -> Array:
        """(n, 32) states and waves to (n, 8)."""
        return apply_layers(*self._packed, inputs)[:, :OUTPUTS]

    @cached_property
    def _packed(self) -> list[DenseLayer]:
        return [pack(*layer) for layer in self.layers]

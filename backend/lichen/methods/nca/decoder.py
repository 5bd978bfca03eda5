"""Detail finer than the cells: a small network from the interpolated state, and the place among the cells, to texels.

The place is told by waves. Each cell sends out sixteen, with phases of its own, and a point takes their weighted sum.
That is continuous where a point passes from one cell to the next, which the offset to the nearest cell is not.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.dense import DenseLayer, apply_layers, pack
from lichen.compute.lanes import LANES


def _waves(*rings: tuple[float, int, float]) -> Array:
    """(2, 16) cycles a cell along x and y. A ring has a frequency, a number of directions, and a turn among them."""
    frequencies = np.concatenate([np.full(count, frequency) for frequency, count, _ in rings])
    angles = np.pi * np.concatenate([(np.arange(count) + turn) / count for _, count, turn in rings])
    return np.array([frequencies * np.cos(angles), frequencies * np.sin(angles)], np.float32)


# By the decoder's detail: coarse for four pixels a cell, and fine for eight.
WAVES = {
    "coarse": _waves((0.5, 4, 0), (0.9, 6, 0.5), (1.4, 6, 0)),
    "fine": _waves((0.6, 4, 0), (1.2, 6, 0.5), (2.1, 6, 0)),
}
INPUTS = 2 * LANES
HIDDEN = 48
OUTPUTS = 8
SHAPES = ((HIDDEN, INPUTS), (HIDDEN, HIDDEN), (OUTPUTS, HIDDEN))


@dataclass(frozen=True)
class Decoder:
    """Three layers, as weights and biases. Its result is added to the state's eight material channels."""

    layers: tuple[tuple[Array, Array], ...]
    detail: str = field(default="coarse", kw_only=True)  # which of the WAVES it reads

    @staticmethod
    def new(random: np.random.Generator, detail: str) -> "Decoder":
        """It starts by adding next to nothing."""
        scales = (np.sqrt(2 / INPUTS) * np.repeat([2.0, 0.7], LANES), np.sqrt(2 / HIDDEN), 0.003)
        weights = [
            (scale * random.standard_normal(shape)).astype(np.float32)
            for shape, scale in zip(SHAPES, scales, strict=True)
        ]
        return Decoder(tuple((weight, np.zeros(len(weight), np.float32)) for weight in weights), detail=detail)

    def without_aliasing(self, spacing: float) -> "Decoder":
        """Drop the frequencies that would alias in samples that are `spacing` cells apart."""
        (weight, bias), *rest = self.layers
        frequencies = np.hypot(*WAVES[self.detail])
        wave_weights = np.concatenate([np.ones(LANES), np.clip(2.5 - 3 * frequencies * spacing, 0, 1)])
        return replace(self, layers=(((weight * wave_weights).astype(np.float32), bias), *rest))

    def __call__(self, inputs: Array) -> Array:
        """(n, 32) states and waves to (n, 8)."""
        return apply_layers(*self._packed, inputs)[:, :OUTPUTS]

    @cached_property
    def _packed(self) -> list[DenseLayer]:
        return [pack(*layer) for layer in self.layers]

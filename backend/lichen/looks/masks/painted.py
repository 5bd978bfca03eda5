"""What the brush has done to a layer's mask."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lichen.base.look import Dab
from lichen.compute.arrays import Array, length
from lichen.compute.kernels import kernel
from lichen.looks.masks.cause import Cause, constant
from lichen.looks.masks.fields import Field
from lichen.looks.shape import Shape
from lichen.surface.caching import SurfaceCache

_SPACING = 1 / 300  # of the shape's size
PAINTED = Cause(
    constant(-0.5), (0.5, 0.5), noise=0.12, longest=1.0, persistence=0.7, below=-0.06, width=0.05, thickness=3e-4
)


def painted_field(shape: Shape, cache: SurfaceCache, dabs: Sequence[Dab]) -> Field:
    return cache.get(("painted", dabs[0]), shape, lambda: PaintedField(shape)).after(dabs)


class PaintedField:
    """A field that is 1 where the brush has painted, and -1 where it has erased. A stroke costs only its own dabs."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._field = Field.blank(shape, _SPACING * shape.size)
        self._places = self._field.samples(shape)[1]
        self._reaches = length(shape.vertices[shape.faces] - shape.centres[:, None]).max(axis=1)
        self._done: Sequence[Dab] = ()

    def after(self, dabs: Sequence[Dab]) -> Field:
        continues = dabs[: len(self._done)] == self._done
        values = self._field.values.copy() if continues else np.zeros_like(self._field.values)
        fresh = np.array(dabs[len(self._done) * continues :], float).reshape(-1, 8)
        faces = self._shape.centres, self._reaches, self._shape.normals
        _paint(*faces, self._field.starts, self._places, fresh, values)
        self._field = replace(self._field, values=values)
        self._done = dabs
        return self._field


@kernel
def _paint(
    centres: Array, reaches: Array, normals: Array, starts: Array, places: Array, dabs: Array, values: Array
) -> None:
    for dab in dabs:
        x, y, z, radius = dab[0], dab[1], dab[2], dab[6]
        for face in range(len(centres)):
            square = (centres[face, 0] - x) ** 2 + (centres[face, 1] - y) ** 2 + (centres[face, 2] - z) ** 2
            if square > (reaches[face] + radius) ** 2:
                continue
            if normals[face, 0] * dab[3] + normals[face, 1] * dab[4] + normals[face, 2] * dab[5] < -0.2:
                continue
            for each in range(starts[face], starts[face + 1]):
                square = (places[each, 0] - x) ** 2 + (places[each, 1] - y) ** 2 + (places[each, 2] - z) ** 2
                if square < radius**2:
                    inside = 1 - np.sqrt(square) / radius
                    amount = min(abs(dab[7]), 1.0) * inside * inside * (3 - 2 * inside)
                    values[each] += amount * (np.sign(dab[7]) - values[each])

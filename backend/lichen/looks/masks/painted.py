"""What the brush has done to a layer's mask."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from lichen.base.look import Dab
from lichen.base.look.tips import PLAIN_DAB
from lichen.compute.arrays import Array, dot, length, starts_of
from lichen.compute.kernels import kernel
from lichen.looks.masks.cause import Cause, constant
from lichen.looks.masks.fields import FINEST, Field
from lichen.looks.masks.tips import reach_of, read_tip
from lichen.looks.shape import Shape
from lichen.surface.caching import SurfaceCache

_SPACING = 1 / 300  # of the shape's size
_EDGE_ON = 0.15  # the cosine with a dab's normal, below which a tip would smear across a face
PAINTED = Cause(
    constant(-0.5), (0.5, 0.5), noise=0.12, longest=1.0, persistence=0.7, below=-0.06, width=0.05, thickness=3e-4
)


def painted_field(shape: Shape, cache: SurfaceCache, dabs: Sequence[Dab], tips: Sequence[str] = ()) -> Field:
    spacing = FINEST if tips else _SPACING
    return cache.get(("painted", dabs[0]), (shape, spacing), lambda: PaintedField(shape, spacing)).after(dabs, tips)


class PaintedField:
    """A field that is 1 where the brush has painted, and -1 where it has erased. A stroke costs only its own dabs.

    spacing: of its samples, as a share of the shape's size.
    """

    def __init__(self, shape: Shape, spacing: float) -> None:
        self._shape = shape
        self._field = Field.blank(shape, spacing * shape.size)
        self._places = self._field.samples(shape)[1]
        self._reaches = length(shape.vertices[shape.faces] - shape.centres[:, None]).max(axis=1)
        self._done: Sequence[Dab] = ()
        self._tips: Sequence[str] = ()

    def after(self, dabs: Sequence[Dab], tips: Sequence[str]) -> Field:
        continues = dabs[: len(self._done)] == self._done and tips[: len(self._tips)] == self._tips
        values = self._field.values.copy() if continues else np.zeros_like(self._field.values)
        faces = self._shape.centres, self._reaches, self._shape.normals
        for count, run in groupby(dabs[len(self._done) * continues :], len):
            if count == PLAIN_DAB:
                _paint(*faces, self._field.starts, self._places, np.array(list(run), float), values)
            else:
                for dab in run:
                    self._stamp(dab, tips[int(dab[-1])], values)
        self._field = replace(self._field, values=values)
        self._done = dabs
        self._tips = tips
        return self._field

    def _stamp(self, dab: Dab, tip: str, values: Array) -> None:
        """Paint one dab that has a tip."""
        if dab[6] <= 0:
            return
        reach = reach_of(dab)
        faces = np.flatnonzero(length(self._shape.centres - dab[:3]) < self._reaches + reach)
        faces = faces[dot(self._shape.normals[faces], np.array(dab[3:6])) > _EDGE_ON]
        firsts = self._field.starts[faces]
        counts = self._field.starts[faces + 1] - firsts
        samples = np.arange(counts.sum()) + np.repeat(firsts - starts_of(counts)[:-1], counts)
        samples = samples[length(self._places[samples] - dab[:3]) < reach]
        amounts = read_tip(tip).amounts(dab, self._places[samples])
        values[samples] += amounts * (np.sign(dab[7]) - values[samples])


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

"""What the brush has done to a layer's mask."""

from dataclasses import replace

import numpy as np

from lichen.compute.arrays import Array, dot, length
from lichen.compute.kernels import kernel
from lichen.looks.fields import Field
from lichen.looks.shape import Shape


def paint(shape: Shape, field: Field, dabs: Array) -> Field:
    """A field after some (n, 8) dabs. It is 1 where the brush has painted, and -1 where it has erased."""
    values, reach = field.values.copy(), length(shape.vertices[shape.faces] - shape.centres[:, None]).max(axis=1)
    places = field.samples(shape)[1]
    for dab in dabs:
        near = (length(shape.centres - dab[:3]) < reach + dab[6]) & (dot(shape.normals, dab[3:6]) > -0.2)
        _dab(np.flatnonzero(near), field.starts, places, dab, values)
    return replace(field, values=values)


@kernel
def _dab(faces: Array, starts: Array, places: Array, dab: Array, values: Array) -> None:
    for face in faces:
        for each in range(starts[face], starts[face + 1]):
            square = (places[each, 0] - dab[0]) ** 2 + (places[each, 1] - dab[1]) ** 2 + (places[each, 2] - dab[2]) ** 2
            if square < dab[6] ** 2:
                inside = 1 - np.sqrt(square) / dab[6]
                values[each] += (
                    min(abs(dab[7]), 1.0) * inside * inside * (3 - 2 * inside) * (np.sign(dab[7]) - values[each])
                )

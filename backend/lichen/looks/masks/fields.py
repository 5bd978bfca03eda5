"""Smooth values over a surface, in which causes are kept. They need no UV map, and only a box's vertices."""

from dataclasses import dataclass, replace

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, dot, group_rows, length, starts_of
from lichen.compute.kernels import kernel
from lichen.looks.shape import Places, Shape

FINEST = 1 / 450  # of the shape's size: the least spacing of a field's samples


@dataclass(frozen=True)
class Field:
    """Each face has a rectangle of samples on its longest edge. Those outside it are taken at its nearest point.

    sizes: (faces, 2), columns and rows. apexes: (faces,), how far along that edge the third corner lies.
    starts: (faces + 1,), into the values.
    """

    sizes: Array
    apexes: Array
    starts: Array
    values: Array

    @staticmethod
    def blank(shape: Shape, spacing: float | Array, finest: float = FINEST) -> "Field":
        """Make a field of zeros. spacing: in metres, for all faces or for each."""
        spacings = np.maximum(spacing, finest * shape.size).reshape(-1, 1)
        along, rising = (shape.vertices[shape.faces[:, k]] - shape.vertices[shape.faces[:, 0]] for k in (1, 2))
        bases = length(along)
        apexes = (dot(along, rising) / (bases**2 + 1e-30)).clip(0, 1)
        spans = np.stack([bases, 2 * shape.areas / (bases + 1e-30)], axis=1) / spacings
        sizes = np.where(spans[:, :1] < 0.35, 1, np.ceil(spans).clip(1, 4000) + 1).astype(np.int32)
        starts = starts_of(sizes.prod(axis=1))
        return Field(sizes, apexes, starts, np.zeros(starts[-1], np.float32))

    def samples(self, shape: Shape) -> tuple[Array, Array, Array]:
        """List the samples' faces, their positions, and the area that each stands for."""
        faces, points, weights = _samples(shape.vertices, shape.faces, self.sizes, self.apexes, self.starts)
        return faces, points, weights * (shape.areas / np.bincount(faces, weights))[faces]

    def with_values(self, values: Array) -> "Field":
        return replace(self, values=np.ascontiguousarray(values, np.float32))

    def at(self, places: Places) -> Array:
        """Interpolate the field. Layers that ask about the same places share the result, so none may change it."""
        if id(self) not in places.memo:
            values = _read(self.sizes, self.apexes, self.starts, self.values, places.faces, places.weights)
            places.memo[id(self)] = self, values  # while the field is held, no other can take its id
        return places.memo[id(self)][1]


def group_by_cube(points: Array, normals: Array, size: float | Array, *keys: Array) -> tuple[Array, Array]:
    """Group the points of one cube that face the same way, so that a dense mesh costs no more than a plain one.

    Returns the first point of each group, and the group of each point.
    """
    sides = np.argmax(np.hstack([normals, -normals]), axis=1)
    return group_rows(*keys, sides, *np.floor(points / size).T)


@kernel
def _samples(vertices: Array, faces: Array, sizes: Array, apexes: Array, starts: Array) -> tuple[Array, Array, Array]:
    owners = new.empty(starts[-1], np.int32)
    points = new.empty((starts[-1], 3), np.float64)
    weights = new.full(starts[-1], 1, np.float64)
    for face in range(len(faces)):
        columns = sizes[face, 0]
        rows = sizes[face, 1]
        apex = apexes[face]
        a, b, c = vertices[faces[face, 0]], vertices[faces[face, 1]], vertices[faces[face, 2]]
        base = height = 1e-30  # both squared
        for axis in range(3):
            base += (b[axis] - a[axis]) ** 2
            height += (c[axis] - a[axis] - apex * (b[axis] - a[axis])) ** 2
        for sample in range(columns * rows):
            s, t = (sample % columns / (columns - 1), sample // columns / (rows - 1)) if columns > 1 else (0.5, 1 / 3)
            at = starts[face] + sample
            if not t * apex <= s <= 1 - t * (1 - apex):
                foot = 0.0 if s < t * apex else 1.0
                t = ((s - foot) * (apex - foot) * base + t * height) / ((apex - foot) ** 2 * base + height)
                s = foot + t * (apex - foot)
                weights[at] = 0.01
            elif t == 0:
                weights[at] = 0.5
            owners[at] = face
            for axis in range(3):
                points[at, axis] = a[axis] + (s - t * apex) * (b[axis] - a[axis]) + t * (c[axis] - a[axis])
    return owners, points, weights


@kernel
def _read(sizes: Array, apexes: Array, starts: Array, values: Array, faces: Array, weights: Array) -> Array:
    result = new.empty(len(faces), np.float32)
    for point, face in enumerate(faces):
        columns, rows = sizes[face, 0], sizes[face, 1]
        if columns == 1:
            result[point] = values[starts[face]]
            continue
        s = min(max(weights[point, 1] + apexes[face] * weights[point, 2], 0.0), 1.0) * (columns - 1)
        t = min(max(weights[point, 2], 0.0), 1.0) * (rows - 1)
        column = min(int(s), columns - 2)
        row = min(int(t), rows - 2)
        at = starts[face] + row * columns + column
        s = s - column
        t = t - row
        lower = (1 - s) * values[at] + s * values[at + 1]
        result[point] = (1 - t) * lower + t * ((1 - s) * values[at + columns] + s * values[at + columns + 1])
    return result

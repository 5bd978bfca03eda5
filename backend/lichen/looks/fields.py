"""Smooth measures of the geometry, from which masks are made. They need no UV map, and only a box's vertices."""

from dataclasses import dataclass, replace

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, dot, group_rows, length, starts_of, sum_by, unit
from lichen.compute.kernels import in_parallel, kernel
from lichen.compute.nearby import ROWS, Buckets, row_near, sort_into_buckets
from lichen.looks.shape import CREASE, Places, Shape

_FINEST = 1 / 450  # of the shape's size: the least spacing of a field's samples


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
    def blank(shape: Shape, spacing: float) -> "Field":
        spacing = max(spacing, _FINEST * shape.size)
        along, rising = (shape.vertices[shape.faces[:, k]] - shape.vertices[shape.faces[:, 0]] for k in (1, 2))
        bases = length(along)
        apexes = (dot(along, rising) / (bases**2 + 1e-30)).clip(0, 1)
        spans = np.stack([bases, 2 * shape.areas / (bases + 1e-30)], axis=1) / spacing
        sizes = np.where(spans[:, :1] < 0.35, 1, np.ceil(spans).clip(1, 4000) + 1).astype(np.int32)
        starts = starts_of(sizes.prod(axis=1))
        return Field(sizes, apexes, starts, np.zeros(starts[-1], np.float32))

    def samples(self, shape: Shape) -> tuple[Array, Array, Array]:
        """Their faces, their positions, and the area that each stands for."""
        faces, points, weights = _samples(shape.vertices, shape.faces, self.sizes, self.apexes, self.starts)
        return faces, points, weights * (shape.areas / np.bincount(faces, weights))[faces]

    def at(self, places: Places) -> Array:
        return _read(self.sizes, self.apexes, self.starts, self.values, places.faces, places.weights)


def find_edges(shape: Shape, radius: float) -> Field:
    """1 on a right-angled edge, however it is bevelled, and 0 from `radius` away and on evenly curved parts.

    It is the sum of the bends nearby on the same piece, in which a scan's noise cancels.
    """
    a, b = shape.links.T
    steps = shape.edges[:, 1] - shape.edges[:, 0]
    lengths = length(steps)
    # A gentle bend between wide faces is a facet of something round, and between narrow ones a bevel.
    widths = 2 * np.minimum(shape.areas[a], shape.areas[b]) / (lengths + 1e-30)
    bends = np.where(np.abs(shape.bends) > CREASE, shape.bends, shape.bends / (1 + (widths / radius) ** 2)).clip(-2, 2)
    counts = np.where(np.abs(bends) > 1e-3, np.minimum(lengths / (radius / 4), 20_000).astype(int) + 1, 0)
    which = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(which)) - np.repeat(np.cumsum(counts) - counts, counts) + 0.5) / counts[which]
    points, amounts = shape.edges[which, 0] + shares[:, None] * steps[which], (bends * lengths)[which] / counts[which]
    field = Field.blank(shape, radius / 3)
    if len(which) == 0:
        return field
    facing = unit(shape.normals[a] + shape.normals[b])[which]
    first, groups = _merged(points, facing, radius / 5, shape.pieces[a[which]])
    weights = np.abs(amounts)[:, None]
    points = sum_by(groups, weights * points, len(first)) / sum_by(groups, weights, len(first))
    buckets, (faces, places, areas) = sort_into_buckets(points, radius), field.samples(shape)
    sources = [
        each[buckets.order]
        for each in (points, facing[first], np.bincount(groups, amounts), shape.pieces[a[which[first]]])
    ]
    pieces, normals = shape.pieces[faces], shape.normals[faces]
    sums = np.concatenate(
        in_parallel(lambda i, j: _bends_near(buckets, *sources, places[i:j], normals[i:j], pieces[i:j]), len(faces))
    )
    sums /= np.pi / 2 * (2 / 3) * radius  # the kernel's integral along a line
    # What all of a thin piece has is its roundness, and no edge.
    order = np.lexsort((sums, pieces))
    totals, ends = np.cumsum(areas[order]), starts_of(np.bincount(pieces))
    before = np.concatenate([[0], totals])[ends]
    usual = sums[
        order[np.searchsorted(totals, 0.75 * before[:-1] + 0.25 * before[1:]).clip(ends[:-1], ends[1:] - 1)]
    ].clip(0)
    return replace(
        field, values=((sums - usual[pieces]) / np.maximum(1 - usual, 0.6)[pieces]).clip(0, 1.2).astype(np.float32)
    )


def find_crevices(shape: Shape, radius: float) -> Field:
    """1 in a right-angled corner, and 0 in the open: how much surface of any piece rises above a point, near it."""
    sources, field = Field.blank(shape, radius / 5), Field.blank(shape, radius / 4)
    faces, points, areas = sources.samples(shape)
    weights = areas[:, None] + 1e-30
    normals = shape.normals[faces]
    first, groups = _merged(points, normals, radius / 4)
    points = sum_by(groups, weights * points, len(first)) / sum_by(groups, weights, len(first))
    buckets, (faces, places, _) = sort_into_buckets(points, radius), field.samples(shape)
    points, vectors = points[buckets.order], sum_by(groups, weights * normals, len(first))[buckets.order]
    normals, sizes = shape.normals[faces], length(vectors) + 1e-30  # a collapsed face has no normal
    sums = in_parallel(lambda i, j: _rises_near(buckets, points, vectors, sizes, places[i:j], normals[i:j]), len(faces))
    return replace(field, values=(np.concatenate(sums) / (0.13 * radius**2)).clip(0, 1.3).astype(np.float32))


def _merged(points: Array, normals: Array, size: float, *keys: Array) -> tuple[Array, Array]:
    """Group the points of one cube that face the same way, so that a dense mesh costs no more than a plain one."""
    return group_rows(*keys, np.argmax(np.hstack([normals, -normals]), axis=1), *np.floor(points / size).T)


@kernel
def _samples(vertices: Array, faces: Array, sizes: Array, apexes: Array, starts: Array) -> tuple[Array, Array, Array]:
    owners, points = new.empty(starts[-1], np.int32), new.empty((starts[-1], 3), np.float64)
    weights = new.full(starts[-1], 1, np.float64)
    for face in range(len(faces)):
        columns, rows, apex = sizes[face, 0], sizes[face, 1], apexes[face]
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
                s, weights[at] = foot + t * (apex - foot), 0.01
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
        column, row = min(int(s), columns - 2), min(int(t), rows - 2)
        at, s, t = starts[face] + row * columns + column, s - column, t - row
        lower = (1 - s) * values[at] + s * values[at + 1]
        result[point] = (1 - t) * lower + t * ((1 - s) * values[at + columns] + s * values[at + columns + 1])
    return result


@kernel
def _bends_near(
    buckets: Buckets,
    points: Array,
    facing: Array,
    amounts: Array,
    owners: Array,
    places: Array,
    normals: Array,
    pieces: Array,
) -> Array:
    sums = new.zeros(len(places), np.float64)
    for place in range(len(places)):
        x, y, z = places[place, 0], places[place, 1], places[place, 2]
        for row in range(ROWS):
            first, last = row_near(buckets, x, y, z, row)
            for each in range(first, last):
                square = (
                    (points[each, 0] - x) ** 2 + (points[each, 1] - y) ** 2 + (points[each, 2] - z) ** 2
                ) / buckets.size**2
                if square < 1 and owners[each] == pieces[place]:
                    agreement = (
                        facing[each, 0] * normals[place, 0]
                        + facing[each, 1] * normals[place, 1]
                        + facing[each, 2] * normals[place, 2]
                    )
                    seen = min(max(1 + 2 * agreement, 0.0), 1.0)  # not through a thin wall
                    sums[place] += seen * amounts[each] * (1 - np.sqrt(square)) ** 2
    return sums


@kernel
def _rises_near(buckets: Buckets, points: Array, vectors: Array, sizes: Array, places: Array, normals: Array) -> Array:
    sums, soft = new.zeros(len(places), np.float64), 0.08 * buckets.size
    for place in range(len(places)):
        x, y, z = places[place, 0], places[place, 1], places[place, 2]
        for row in range(ROWS):
            first, last = row_near(buckets, x, y, z, row)
            for each in range(first, last):
                dx, dy, dz = points[each, 0] - x, points[each, 1] - y, points[each, 2] - z
                square, rise = (
                    dx * dx + dy * dy + dz * dz,
                    dx * normals[place, 0] + dy * normals[place, 1] + dz * normals[place, 2],
                )
                if square < buckets.size**2 and rise > 0:
                    distance = np.sqrt(square)
                    facing = -(dx * vectors[each, 0] + dy * vectors[each, 1] + dz * vectors[each, 2]) / sizes[each]
                    seen = min(max(1 + facing / (2 * soft), 0.0), 1.0)  # the far side of a board does not count twice
                    sums[place] += (
                        sizes[each]
                        * seen
                        * max(rise / (distance + soft) - 0.2, 0.0)
                        * (1 - distance / buckets.size) ** 2
                    )
    return sums * 2.6

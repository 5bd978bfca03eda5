"""Samples of a surface, and weighted means over those that lie near each other."""

from dataclasses import dataclass

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, dot, sum_by
from lichen.compute.kernels import in_parallel, kernel
from lichen.compute.nearby import ROWS, Buckets, row_near, sort_into_buckets
from lichen.looks.masks.fields import Field, group_by_cube
from lichen.looks.shape import Places, Shape

_CUBES = 4  # in a radius; samples that lie closer than that are merged before they are averaged


@dataclass(frozen=True)
class Scatter:
    """Points that stand for a shape's surface. faces, areas: (n,). points: (n, 3), in metres."""

    shape: Shape
    faces: Array
    points: Array
    areas: Array

    @staticmethod
    def of(shape: Shape, field: Field) -> "Scatter":
        return Scatter(shape, *field.samples(shape))

    def some(self, which: Array) -> "Scatter":
        return Scatter(self.shape, self.faces[which], self.points[which], self.areas[which])

    def places(self) -> Places:
        return places_on_faces(self.shape, self.faces, self.points)

    def merged(self, values: Array, radius: float) -> tuple["Scatter", Array]:
        """Give fewer points, with their (n, k) values, whose means within a radius are nearly the same."""
        shape = self.shape
        first, groups = group_by_cube(self.points, shape.normals[self.faces], radius / _CUBES, shape.pieces[self.faces])
        weights = self.areas[:, None] + 1e-30
        sums = sum_by(groups, weights * np.hstack([np.ones_like(weights), self.points, values]), len(first))
        means = sums[:, 1:] / sums[:, :1]
        return Scatter(shape, self.faces[first], means[:, :3], sums[:, 0]), means[:, 3:]

    def means_at(self, others: "Scatter", values: Array, radii: float | Array) -> Array:
        """Average this scatter's (n, k) values round each of some other points. radii: for all, or for each piece.

        The weight falls as (1 - distance / radius)². It reaches round an edge, but not through a thin wall, nor to
        another piece. Returns (others, k), with zeros where nothing is near.
        """
        shape = self.shape
        radii = np.zeros(shape.pieces.max() + 1) + radii
        buckets = sort_into_buckets(self.points, radii.max())
        own = self.points, shape.normals[self.faces], self.areas + 1e-30, values
        sources = [np.ascontiguousarray(each[buckets.order], np.float64) for each in own]
        pieces = shape.pieces[self.faces[buckets.order]]

        def average(first: int, last: int) -> Array:
            faces = others.faces[first:last]
            places = np.ascontiguousarray(others.points[first:last], np.float64)
            return _means_near(buckets, *sources, pieces, places, shape.normals[faces], shape.pieces[faces], radii)

        return np.concatenate(in_parallel(average, len(others.faces), 1 << 16))


def places_on_faces(shape: Shape, faces: Array, points: Array) -> Places:
    """Find the mesh's triangles and their weights, for (n, 3) points on (n,) faces of the shape."""
    surface = shape.surface
    by_area = np.argsort(shape.mesh.areas, kind="stable")
    triangle_of = np.zeros(len(shape.faces), np.int32)
    triangle_of[surface.home[by_area]] = by_area  # the largest, as a collapsed triangle has a home too
    corners = shape.vertices[np.take_along_axis(shape.faces, surface.home_corners[triangle_of], axis=1)]
    along, across = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    normals = np.cross(along, across)
    normals /= dot(normals, normals)[:, None] + 1e-30 * shape.area**2
    offsets = points - corners[faces, 0]
    second = dot(offsets, np.cross(across, normals)[faces]).clip(0, 1)
    third = dot(offsets, np.cross(normals, along)[faces]).clip(0, 1 - second)
    return shape.locate(triangle_of[faces], np.column_stack([1 - second - third, second, third]))


@kernel
def _means_near(
    buckets: Buckets,
    points: Array,
    facing: Array,
    areas: Array,
    values: Array,
    owners: Array,
    places: Array,
    normals: Array,
    pieces: Array,
    radii: Array,
) -> Array:
    means = new.zeros((len(places), values.shape[1]), np.float64)
    for place in range(len(places)):
        x, y, z = places[place, 0], places[place, 1], places[place, 2]
        nx, ny, nz = normals[place, 0], normals[place, 1], normals[place, 2]
        radius = radii[pieces[place]]
        total = 1e-300
        for row in range(ROWS):
            first, last = row_near(buckets, x, y, z, row)
            for each in range(first, last):
                square = (points[each, 0] - x) ** 2 + (points[each, 1] - y) ** 2 + (points[each, 2] - z) ** 2
                if square < radius**2 and owners[each] == pieces[place]:
                    agreement = facing[each, 0] * nx + facing[each, 1] * ny + facing[each, 2] * nz
                    weight = min(max(1 + 2 * agreement, 0.0), 1.0) * areas[each] * (1 - np.sqrt(square) / radius) ** 2
                    total += weight
                    for column in range(values.shape[1]):
                        means[place, column] += weight * values[each, column]
        for column in range(values.shape[1]):
            means[place, column] /= total
    return means

"""Points at which costly causes are measured, and the spreading of their values over the surface.

Their number follows the area and not the triangles, so a dense mesh costs no more rays than a plain one.
"""

from dataclasses import dataclass

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, length, unit
from lichen.compute.kernels import in_parallel, kernel
from lichen.compute.nearby import ROWS, Buckets, row_near, sort_into_buckets
from lichen.looks.masks.fields import Field, group_by_cube
from lichen.looks.shape import Shape
from lichen.surface.caching import SurfaceCache

_SPACING = 1 / 125  # of the shape's size
_REACH = 2.0  # spacings; it exceeds a cube's diagonal, so every sample reaches the probe of its own cube


@dataclass(frozen=True)
class Probes:
    """faces, areas: (probes,). points: (probes, 3). field: a blank one, over which their values are spread."""

    shape: Shape
    faces: Array
    points: Array
    areas: Array
    field: Field

    def __len__(self) -> int:
        return len(self.faces)

    def spread(self, values: Array) -> Array:
        """Average (probes, k) values over the nearby probes on the same side of a piece. Returns (samples, k)."""
        shape = self.shape
        buckets = sort_into_buckets(self.points, _REACH * _SPACING * shape.size)
        own = (self.points, self.faces, self.areas + 1e-12 * shape.area, values.astype(np.float32))
        sources = [np.ascontiguousarray(each[buckets.order]) for each in own]
        faces, places, _ = self.field.samples(shape)

        def average(i: int, j: int) -> Array:
            return _average_near(buckets, *sources, places[i:j], faces[i:j], shape.normals, shape.pieces)

        return np.concatenate(in_parallel(average, len(faces)))


def probes_of(shape: Shape, cache: SurfaceCache) -> Probes:
    return cache.get("probes", shape, lambda: _place_probes(shape))


def _place_probes(shape: Shape) -> Probes:
    """Choose one of a field's samples in each cube, for each piece and each way that it faces there."""
    spacing = _SPACING * shape.size
    field = Field.blank(shape, 0.8 * spacing)
    faces, points, areas = field.samples(shape)
    # The first of a group is then a random one, chosen in proportion to its area.
    order = np.argsort(np.random.default_rng(0).exponential(size=len(faces)) / (areas + 1e-30))
    faces = faces[order]
    points = points[order]
    first, groups = group_by_cube(points, shape.normals[faces], spacing, shape.pieces[faces])
    faces = faces[first]
    points = points[first]
    # A point on the very edge of a face may lie in the next face too, which would stop its rays.
    inward = shape.centres[faces] - points
    points += unit(inward) * np.minimum(0.5 * length(inward), 0.1 * spacing)[:, None]
    return Probes(shape, faces, points, np.bincount(groups, areas[order]), field)


@kernel
def _average_near(
    buckets: Buckets,
    points: Array,
    probe_faces: Array,
    areas: Array,
    values: Array,
    places: Array,
    faces: Array,
    normals: Array,
    pieces: Array,
) -> Array:
    means = new.zeros((len(places), values.shape[1]), np.float32)
    for place, face in enumerate(faces):
        x, y, z = places[place, 0], places[place, 1], places[place, 2]
        total = 1e-30
        for row in range(ROWS):
            first, last = row_near(buckets, x, y, z, row)
            for each in range(first, last):
                square = (points[each, 0] - x) ** 2 + (points[each, 1] - y) ** 2 + (points[each, 2] - z) ** 2
                other = probe_faces[each]
                if square >= buckets.size**2 or pieces[other] != pieces[face]:
                    continue
                agreement = 0.0
                for axis in range(3):
                    agreement += normals[other, axis] * normals[face, axis]
                weight = areas[each] * (1 - square / buckets.size**2) ** 2 * max(agreement - 0.2, 1e-5)
                total += weight
                for column in range(values.shape[1]):
                    means[place, column] += weight / buckets.size**2 * values[each, column]
        for column in range(values.shape[1]):
            means[place, column] *= buckets.size**2 / total
    return means

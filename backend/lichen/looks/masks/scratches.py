"""Scratches: thin curved lines, alone and in sheaves, on what a passing object can reach.

Each is a blade that stands on the surface, so it is sharp at any resolution and needs no UV map.
"""

from typing import NamedTuple

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, perpendicular
from lichen.compute.kernels import kernel
from lichen.compute.nearby import ROWS, Buckets, row_near, sort_into_buckets
from lichen.looks.masks.cause import Cause, Measure, Setting, ramp, random_places
from lichen.looks.masks.knocks import hits_of
from lichen.looks.shape import Places, Shape

_SHEAVES = 700  # at an amount of 1, if all of the surface is within reach
_LONGEST = 0.045  # of the shape's size: from the middle of a scratch to its end


class Blades(NamedTuple):
    """centres: (n, 3). frames: (n, 3, 3), the ways along it, across it and out of the surface.

    reaches, widths: (n,), half of each, in metres. bends: (n,), in 1/metres. depths: (n,), from 0 to 1.
    """

    centres: Array
    frames: Array
    reaches: Array
    widths: Array
    bends: Array
    depths: Array


def _measure(setting: Setting) -> Measure:
    shape = setting.shape
    hits = hits_of(shape, setting.cache)
    blades = _blades(shape, setting.width, setting.amount, np.random.default_rng(int(setting.seed * 1e6)))
    buckets = sort_into_buckets(blades.centres, 1.1 * _LONGEST * shape.size)
    blades = Blades(*(np.ascontiguousarray(each[buckets.order]) for each in blades))

    def measure(places: Places, spacing: float) -> Array:
        cuts = _cut(buckets, blades, places.points, places.faces, shape.normals, spacing)
        return cuts * ramp(hits.at(places), 0.02, 0.14)

    return measure


SCRATCHES = Cause(
    _measure, (0.5, 0.5), noise=0.4, longest=30.0, persistence=0.9, width=0.001, thickness=-0.0001, graded=True
)


def _blades(shape: Shape, width: float, amount: float, random: np.random.Generator) -> Blades:
    """Draw the same scratches whatever the amount, which only says how many of them are cut."""
    places = random_places(shape, _SHEAVES, random)
    sheaf = np.repeat(np.arange(_SHEAVES), random.choice([1, 1, 1, 1, 2, 4], _SHEAVES))
    count = len(sheaf)
    normals = shape.normals[places.faces[sheaf]]
    first = perpendicular(normals + 1e-12)
    angles = (random.uniform(0, np.pi, _SHEAVES)[sheaf] + random.normal(0, 0.06, count))[:, None]
    along = np.cos(angles) * first + np.sin(angles) * np.cross(normals, first)
    across = np.cross(normals, along)

    lengths = 0.12 + 0.88 * random.random(_SHEAVES) ** 2.5
    reaches = _LONGEST * shape.size * lengths[sheaf] * random.uniform(0.6, 1, count)
    offsets = random.normal(0, (0.25, 0.12), (count, 2)) * reaches[:, None]
    centres = places.points[sheaf] + offsets[:, :1] * along + offsets[:, 1:] * across
    widths = 0.5 * width * random.lognormal(0, 0.4, count)
    bends = random.normal(0, 0.12, _SHEAVES)[sheaf] / reaches
    depths = random.uniform(0.5, 1.3, count) * ramp(amount**1.5 - random.random(_SHEAVES)[sheaf], 0.0, 0.05)
    blades = Blades(centres, np.stack([along, across, normals], axis=1), reaches, widths, bends, depths)
    return Blades(*(each[depths > 0] for each in blades))


@kernel
def _cut(buckets: Buckets, blades: Blades, points: Array, faces: Array, normals: Array, spacing: float) -> Array:
    """Find how much of each point is scratched. One thinner than a texel is drawn that wide, and fainter."""
    cuts = new.zeros(len(points), np.float32)
    for point, face in enumerate(faces):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        for row in range(ROWS):
            first, last = row_near(buckets, x, y, z, row)
            for each in range(first, last):
                dx = x - blades.centres[each, 0]
                dy = y - blades.centres[each, 1]
                dz = z - blades.centres[each, 2]
                if dx * dx + dy * dy + dz * dz > blades.reaches[each] ** 2:
                    continue
                frame = blades.frames[each]
                along = dx * frame[0, 0] + dy * frame[0, 1] + dz * frame[0, 2]
                aside = dx * frame[1, 0] + dy * frame[1, 1] + dz * frame[1, 2] - blades.bends[each] * along**2
                width = blades.widths[each] * (1 - (dx * dx + dy * dy + dz * dz) / blades.reaches[each] ** 2)
                drawn = width + 0.75 * spacing
                agreement = 0.0
                for axis in range(3):
                    agreement += normals[face, axis] * frame[2, axis]
                if abs(aside) < drawn and agreement > 0.5:
                    cover = min((drawn - abs(aside)) / spacing, 1.0) * min(2.5 * width / spacing, 1.0)
                    cuts[point] = max(cuts[point], min(blades.depths[each] * cover, 1.0))
    return cuts

"""A layer's seams, sewn into whatever has been blended there."""

from dataclasses import dataclass, replace

import numpy as np

from lichen.base.look import DEFAULT_WRINKLES, Layer
from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import kernel
from lichen.compute.memo import digest
from lichen.looks.blending import Placed, Stack
from lichen.looks.measuring import shape_of
from lichen.looks.seams.lines import find_seams
from lichen.looks.seams.strips import PERIOD, REACH, RISE, SHADE, SLOPE_ACROSS, SLOPE_ALONG, THREAD, strip_of
from lichen.looks.seams.threads import Threads, nearest_steps, thread_segments
from lichen.looks.shape import Places, Shape
from lichen.looks.values import HEIGHT, LEVEL, OCCLUSION, ROUGHNESS
from lichen.methods import Target
from lichen.surface.caching import SurfaceCache

_CORD = 0.007  # metres: the width of piping on an armchair
_ARMCHAIR = 2.2  # metres: the root of its area
_THREAD_COLOUR = 0.8, 0.73, 0.6  # sRGB; thread is partly this, and partly the cloth's own colour


@dataclass(frozen=True)
class PlacedSeams:
    """A `Detail`. cord: the width of its piping. spacing: a texel. Both are in metres."""

    layer: Layer
    region: Array
    shape: Shape
    threads: Threads
    cord: float
    spacing: float = 1e-3

    @property
    def members(self) -> list[Placed]:
        return []

    @property
    def relief(self) -> float:
        return self.cord

    def filtered(self, spacing: float) -> "PlacedSeams":
        seams = replace(self, spacing=spacing)
        for is_tucked in (False, True):
            seams._strip(is_tucked)  # now, and not once on each of the baker's threads
        return seams

    def blend(self, places: Places, which: Array, stack: Stack) -> None:
        threads = self.threads
        steps, shares = nearest_steps(threads, self.shape.pieces[places.faces].astype(np.int32), places.points)
        strips_by_tuck = self._strip(False), self._strip(True)
        _sew(
            stack.values,
            which,
            threads,
            steps,
            shares,
            self.shape.normals,
            places.faces,
            places.points,
            *strips_by_tuck,
            self.cord,
        )

    def _strip(self, is_tucked: bool) -> Array:
        """A seam in a hollow has no piping and no stitches."""
        style = "plain" if is_tucked else str(self.layer.seams)
        wrinkles = DEFAULT_WRINKLES if self.layer.wrinkles is None else self.layer.wrinkles
        texel = 2 ** (np.round(3 * np.log2(max(self.spacing / self.cord, 0.05))) / 3)
        return strip_of(style, wrinkles, min(float(texel), REACH))


def place_seams(layer: Layer, region: Array, target: Target, cache: SurfaceCache) -> PlacedSeams | None:
    """region: (triangles,), where the layer shows. None if it has nowhere to be sewn."""
    shape = shape_of(target, cache)
    cord = layer.seam_width or _CORD * float(np.clip((shape.size / _ARMCHAIR) ** 0.5, 0.2, 20))
    guides = target.guides
    marked = np.concatenate(
        [np.empty((0, 2), int), *(each for each in (guides.sharp, guides.seams) if each is not None)]
    )

    def sew() -> Threads | None:
        segments = find_seams(shape, region, marked, cord)
        return thread_segments(shape, segments, cord, REACH * cord) if len(segments.faces) else None

    threads = cache.get(("seams", digest(region)), (shape, digest(marked), cord), sew)
    return None if threads is None else PlacedSeams(layer, region, shape, threads, cord)


@kernel
def _sew(
    values: Array,
    which: Array,
    threads: Threads,
    steps: Array,
    shares: Array,
    normals: Array,
    faces: Array,
    points: Array,
    strip: Array,
    tucked_strip: Array,
    cord: float,
) -> None:
    """Read a strip where each point lies beside its thread, and add it to the rows `which` of the values."""
    rows, columns, channels = strip.shape
    forward = new.empty(3, np.float64)
    aside = new.empty(3, np.float64)
    read = new.empty(channels, np.float64)
    for point, step in enumerate(steps):
        if step < 0:
            continue
        share = shares[point]
        face = faces[point]
        climb = lift = 0.0
        for axis in range(3):
            aside[axis] = points[point, axis] - threads.starts[step, axis] - share * threads.steps[step, axis]
            climb += threads.steps[step, axis] * normals[face, axis]
            lift += aside[axis] * normals[face, axis]
        for axis in range(3):
            forward[axis] = threads.steps[step, axis] - climb * normals[face, axis]
            aside[axis] -= lift * normals[face, axis]
        span = np.sqrt(forward[0] ** 2 + forward[1] ** 2 + forward[2] ** 2) + 1e-30
        gap = np.sqrt(aside[0] ** 2 + aside[1] ** 2 + aside[2] ** 2) + 1e-30
        turn = 0.0
        for axis in range(3):
            second = (axis + 1) % 3
            third = (axis + 2) % 3
            turn += normals[face, axis] * (forward[second] * aside[third] - forward[third] * aside[second])
        side = -1.0 if turn < 0 else 1.0
        # A smoothed thread lies a little off the surface, which must not count. A wall's thickness must.
        across = side * max(gap, np.sqrt(gap**2 + lift**2) - cord / 2) / cord
        along = ((1 - share) * threads.alongs[step, 0] + share * threads.alongs[step, 1]) / cord
        strength = (1 - share) * threads.strengths[step, 0] + share * threads.strengths[step, 1]

        image = tucked_strip if threads.is_tucked[step] else strip
        y = min(max(across / REACH + 1, 0.0), 2.0) / 2 * (rows - 1)
        x = along / PERIOD * columns
        low = min(int(y), rows - 2)
        left = int(x) % columns
        right = (left + 1) % columns
        x -= int(x)
        for channel in range(channels):
            lower = (1 - x) * image[low, left, channel] + x * image[low, right, channel]
            upper = (1 - x) * image[low + 1, left, channel] + x * image[low + 1, right, channel]
            read[channel] = strength * (lower + (y - low) * (upper - lower))

        row = which[point]
        for axis in range(3):
            shaded = values[row, axis] * (1 - 0.7 * read[SHADE])
            values[row, axis] = shaded + 0.6 * read[THREAD] * (_THREAD_COLOUR[axis] - shaded)
            slope = read[SLOPE_ALONG] * forward[axis] / span + side * read[SLOPE_ACROSS] * aside[axis] / gap
            values[row, LEVEL + 1 + axis] -= slope
        values[row, ROUGHNESS] += read[THREAD] * (0.8 - values[row, ROUGHNESS])
        values[row, OCCLUSION] *= 1 - max(read[SHADE], 0.0)
        values[row, HEIGHT] += cord * read[RISE]

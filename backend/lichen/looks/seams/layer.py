"""A layer's seams, sewn into whatever has been blended there."""

from dataclasses import dataclass, replace

import numpy as np

from lichen.base.look import DEFAULT_WRINKLES, Layer
from lichen.compute.arrays import Array, dot, length, tangential, unit
from lichen.compute.memo import digest
from lichen.looks.blending import Placed, Stack
from lichen.looks.measuring import shape_of
from lichen.looks.seams import strips
from lichen.looks.seams.lines import find_seams
from lichen.looks.seams.threads import Threads, nearest_steps, thread_segments
from lichen.looks.shape import Places, Shape
from lichen.looks.values import ALBEDO, HEIGHT, OCCLUSION, ROUGHNESS, TILT
from lichen.methods import Target
from lichen.surface.caching import SurfaceCache

_CORD = 0.007  # metres: the width of piping on an armchair
_ARMCHAIR = 2.2  # metres: the root of its area
_THREAD = np.array([0.8, 0.73, 0.6], np.float32)  # sRGB; thread is partly this, and partly the cloth's own colour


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
        for is_tucked in (False, True):
            near = np.flatnonzero((steps >= 0) & (threads.is_tucked[steps] == is_tucked))
            if len(near):
                self._sew(self._strip(is_tucked), places.some(near), steps[near], shares[near], stack, which[near])

    def _strip(self, is_tucked: bool) -> Array:
        """A seam in a hollow has no piping and no stitches."""
        style = "plain" if is_tucked else str(self.layer.seams)
        wrinkles = DEFAULT_WRINKLES if self.layer.wrinkles is None else self.layer.wrinkles
        texel = 2 ** (np.round(3 * np.log2(max(self.spacing / self.cord, 0.05))) / 3)
        return strips.strip_of(style, wrinkles, min(float(texel), strips.REACH))

    def _sew(self, strip: Array, places: Places, steps: Array, shares: Array, stack: Stack, which: Array) -> None:
        threads = self.threads
        normals = self.shape.normals[places.faces]
        forward = unit(tangential(threads.steps[steps], normals))
        offsets = places.points - threads.starts[steps] - shares[:, None] * threads.steps[steps]
        aside = tangential(offsets, normals)
        # A smoothed thread lies a little off the surface, which must not count. A wall's thickness must.
        gaps = np.maximum(length(aside), length(offsets) - self.cord / 2)
        signs = np.where(dot(aside, np.cross(normals, forward)) < 0, -1, 1)
        alongs, strengths = (
            ends[:, 0] + shares * (ends[:, 1] - ends[:, 0])
            for ends in (threads.alongs[steps], threads.strengths[steps])
        )
        read = _read(strip, signs * gaps / self.cord, alongs / self.cord) * strengths[:, None].astype(np.float32)

        values = stack.values[which]
        thread = read[:, strips.THREAD, None]
        values[:, ALBEDO] *= 1 - 0.7 * read[:, strips.SHADE, None]
        values[:, ALBEDO] += 0.6 * thread * (_THREAD - values[:, ALBEDO])
        values[:, ROUGHNESS] += thread[:, 0] * (0.8 - values[:, ROUGHNESS])
        values[:, OCCLUSION] *= 1 - read[:, strips.SHADE].clip(0)
        values[:, HEIGHT] += self.cord * read[:, strips.RISE]
        values[:, TILT] -= read[:, strips.SLOPE_ALONG, None] * forward
        values[:, TILT] -= (signs * read[:, strips.SLOPE_ACROSS])[:, None] * unit(aside)
        stack.values[which] = values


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
        return thread_segments(shape, segments, cord, strips.REACH * cord) if len(segments.faces) else None

    threads = cache.get(("seams", digest(region)), (shape, digest(marked), cord), sew)
    return None if threads is None else PlacedSeams(layer, region, shape, threads, cord)


def _read(strip: Array, across: Array, along: Array) -> Array:
    """Interpolate a strip at (n,) places, in cords."""
    rows, columns = strip.shape[:2]
    y = ((across / strips.REACH + 1) / 2).clip(0, 1) * (rows - 1)
    x = along / strips.PERIOD % 1 * columns
    low = np.minimum(y.astype(int), rows - 2)
    left = x.astype(int) % columns
    right = (left + 1) % columns
    share = (x % 1).astype(np.float32)[:, None]
    lower, upper = ((1 - share) * strip[row, left] + share * strip[row, right] for row in (low, low + 1))
    return lower + (y - low).astype(np.float32)[:, None] * (upper - lower)

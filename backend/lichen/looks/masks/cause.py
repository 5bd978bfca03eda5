"""What every cause of wear has in common: it measures the surface, and says how a border is cut from that."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import kernel
from lichen.looks.shape import Places, Shape
from lichen.surface.caching import SurfaceCache

# Gives (n,) strengths, about 0 to 1, at some places whose samples lie so many metres apart.
Measure = Callable[[Places, float], Array]
ABSENT = np.float32(-2.5)  # a strength so low that no amount, noise or softness brings the layer back


@dataclass(frozen=True)
class Setting:
    """What a cause is told. width: in metres. amount: from 0 to 1, with the look's wear in it.

    name: tells its layer from others, in the cache.
    rust: the share of each place that is covered by what water washes down, from the layers below.
    """

    shape: Shape
    cache: SurfaceCache
    width: float
    amount: float
    seed: float
    name: str
    rust: Callable[[Places], Array]


@dataclass(frozen=True)
class Cause:
    """A layer lies where the measure, with noise and the materials' heights, is over a threshold.

    thresholds: at amounts of 0 and 1. noise: its standard deviation. longest: its longest wavelength, in widths.
    persistence: each octave's amplitude over the last.
    below, own: how much high ground below, or the layer's own, draws it. What settles takes low ground first.
    width, thickness: defaults in metres, on an object of one square metre.
    graded: the measure is the cover itself, as of a stain, and the cause applies the amount.
    """

    measure: Callable[[Setting], Measure]
    thresholds: tuple[float, float]
    _: KW_ONLY
    noise: float
    longest: float
    persistence: float = 0.68
    below: float = -0.05
    own: float = 0.06
    width: float = 0.1
    thickness: float = 0.0002
    graded: bool = False

    def threshold(self, amount: float) -> float:
        return self.thresholds[0] + amount * (self.thresholds[1] - self.thresholds[0])

    def width_on(self, shape: Shape) -> float:
        return self.width * feature_scale(shape)


def feature_scale(shape: Shape) -> float:
    """Chips are larger on a wardrobe than on a mug, but not in proportion. They stay wide enough to be baked."""
    return float(max(shape.size**0.6, shape.size / 4.9))


def constant(strength: float) -> Callable[[Setting], Measure]:
    return lambda _: lambda places, _: np.full(len(places), strength, np.float32)


def ramp(values: Array, start: float, end: float) -> Array:
    """Go from 0 at `start` to 1 at `end`, which may be the lower."""
    return ((values - np.float32(start)) / np.float32(end - start)).clip(0, 1)


def normals_at(shape: Shape, places: Places) -> Array:
    """Interpolate the outward shading normals. Returns (n, 3), which are a little short of a length of 1."""

    def interpolate(own: Places) -> tuple[Array]:
        return (interpolate_corners(shape.corner_normals, own.triangles, own.barycentric),)

    return places.remembered("normals", interpolate)[0]


def random_places(shape: Shape, count: int, random: np.random.Generator) -> Places:
    """Scatter places evenly over the area, with one in each equal share of it."""
    totals = np.cumsum(shape.mesh.areas)
    shares = (np.arange(count) + random.random(count)) / count
    triangles = np.searchsorted(totals, shares * totals[-1]).clip(max=len(totals) - 1)
    return shape.locate(triangles, random.dirichlet(np.ones(3), count))


@kernel
def interpolate_corners(corners: Array, triangles: Array, barycentric: Array) -> Array:
    """Interpolate (triangles, 3, 3) vectors at (n,) triangles and (n, 3) weights."""
    vectors = new.empty((len(triangles), 3), np.float32)
    for point, triangle in enumerate(triangles):
        for axis in range(3):
            total = 0.0
            for corner in range(3):
                total += barycentric[point, corner] * corners[triangle, corner, axis]
            vectors[point, axis] = total
    return vectors

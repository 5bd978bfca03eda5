"""Streaks: the trails of water from under bolts and ledges, over rims, and out of rust.

The trails depend only on the mesh. The amount and the rust only choose how dark each is, so more wear only adds.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from lichen.compute import new
from lichen.compute.arrays import Array, length, tangential, unit
from lichen.compute.kernels import in_parallel, kernel
from lichen.compute.memo import digest
from lichen.compute.nearby import ROWS, Buckets, row_near, sort_into_buckets
from lichen.looks.masks.cause import Cause, Measure, Setting, ramp, random_places
from lichen.looks.masks.fields import FINEST, Field
from lichen.looks.masks.visibility import caster_of, visibility_of
from lichen.looks.masks.water import STEP, run_down
from lichen.looks.shape import Places, Shape
from lichen.surface.caching import SurfaceCache

_TRIED = 40_000  # places that are asked whether something sticks out above them
_FROM_SHAPE = 900  # drops, at most
_FROM_RUST = 2_600  # drops that are scattered evenly, and run only if there is rust where they start
_USUAL_STEPS = 22
_MOST_STEPS = 56
_RADII = (1.3, 4.0)  # of the narrowest and the widest trail, in the spacings of the field
_SHARES = 4  # of the drops, for the threads; it is fixed, so that every machine adds them up alike
_RIM = 0.45  # how dark a streak from a rim is, beside one from under a ledge


@dataclass(frozen=True)
class Drops:
    """starts: where each begins. darkness: (drops,), of its streak without any rust. radii: (drops,), in metres.

    points, faces: see `run_down`. lives: (drops,), the steps over which each fades out.
    """

    starts: Places
    darkness: Array
    radii: Array
    lives: Array
    points: Array
    faces: Array


@dataclass(frozen=True)
class SortedSamples:
    """A fine field, with its samples' faces and points in the order of their buckets."""

    field: Field
    buckets: Buckets
    faces: Array
    points: Array


def _measure(setting: Setting) -> Measure:
    shape = setting.shape
    cache = setting.cache
    drops = cache.get("drops", shape, lambda: find_drops(shape, cache))
    # As the amount grows, one drop after another begins to run, and each grows darker.
    turns = np.random.default_rng(int(setting.seed * 1e6)).random(len(drops.lives))
    running = ramp(1.25 * setting.amount - turns, 0.0, 0.4)
    rust = setting.rust(replace(drops.starts, memo={})) * (drops.darkness == 0)
    weights = running * (drops.darkness + rust) * (0.6 + 1.2 * setting.amount)
    name = f"streaks {setting.name}"
    field = cache.get(name, (shape, digest(weights)), lambda: _draw(shape, cache, drops, weights))
    return lambda places, _: field.at(places)


STREAKS = Cause(_measure, (0.5, 0.5), noise=0.3, longest=0.5, persistence=0.9, thickness=0.0, graded=True)


def find_drops(shape: Shape, cache: SurfaceCache) -> Drops:
    random = np.random.default_rng(0)
    tried = random_places(shape, _TRIED, random)
    is_wet = (visibility_of(shape, cache).enclosure.at(tried) < 0.5) & (shape.normals[tried.faces] @ shape.up > -0.7)
    darkness = _darkness(shape, cache, tried) * is_wet

    kinds = (np.flatnonzero(darkness == each) for each in (1, _RIM))
    sources = np.concatenate([_thinned(shape, tried, each, random) for each in kinds])
    sources = random.permutation(sources)[:_FROM_SHAPE]
    scattered = np.flatnonzero(is_wet & (darkness == 0) & (random.random(_TRIED) < _FROM_RUST / _TRIED))

    chosen = np.concatenate([sources, scattered])
    starts = shape.locate(tried.triangles[chosen], tried.barycentric[chosen])
    lives = (_USUAL_STEPS * random.lognormal(0, 0.6, len(chosen))).clip(4, _MOST_STEPS).astype(np.int64)
    radii = FINEST * shape.size * np.interp(random.random(len(chosen)) ** 2, (0, 1), _RADII)
    points, faces = run_down(shape, caster_of(shape, cache), starts.points, starts.faces, lives)
    return Drops(starts, darkness[chosen], radii, lives, points, faces)


def _thinned(shape: Shape, places: Places, chosen: Array, random: np.random.Generator) -> Array:
    """A bolt gets a few drops, and a long ledge no more than some here and there."""
    points = places.points[chosen]
    crowds = cKDTree(points).query_ball_point(points, 8 * STEP * shape.size, return_length=True)
    return chosen[random.random(len(chosen)) < 9 / np.maximum(crowds, 1)]


def _darkness(shape: Shape, cache: SurfaceCache, places: Places) -> Array:
    """Look a step uphill from each place. It is 1 if something sticks out there, and less if the wall ends."""
    caster = caster_of(shape, cache)
    step = 1.2 * STEP * shape.size
    normals = shape.normals[places.faces]
    uphill = tangential(np.broadcast_to(shape.up, normals.shape), normals)
    steep = np.flatnonzero(length(uphill) > 0.5)
    normals = normals[steep]
    uphill = unit(uphill[steep])
    origins = places.points[steep] + 0.1 * step * normals
    is_buried = caster.occluded(origins, normals, 8 * step)  # as the wall is where a bolt goes through it
    is_under = caster.occluded(origins, uphill, step) & ~is_buried
    is_at_rim = ~caster.occluded(origins + step * uphill, -normals, step)
    darkness = np.zeros(len(places))
    darkness[steep] = np.maximum(is_under, _RIM * is_at_rim)
    return darkness


def _draw(shape: Shape, cache: SurfaceCache, drops: Drops, weights: Array) -> Field:
    samples = cache.get("samples for streaks", shape, lambda: _samples_of(shape))
    trails = drops.points, drops.faces, drops.lives, drops.radii

    def stain(share: int, _: int) -> Array:
        own = weights * (np.arange(len(weights)) % _SHARES == share)
        return _stain(samples.buckets, samples.points, samples.faces, shape.normals, *trails, own, STEP * shape.size)

    stains = np.sum(in_parallel(stain, _SHARES, 1), axis=0)
    totals = np.bincount(samples.buckets.order, stains, len(samples.field.values))
    return samples.field.with_values(1 - np.exp(-totals))


def _samples_of(shape: Shape) -> SortedSamples:
    field = Field.blank(shape, 0.0)
    faces, points, _ = field.samples(shape)
    buckets = sort_into_buckets(points, _RADII[1] * FINEST * shape.size)
    return SortedSamples(field, buckets, faces[buckets.order], points[buckets.order].astype(np.float32))


@kernel
def _stain(
    buckets: Buckets,
    samples: Array,
    sample_faces: Array,
    normals: Array,
    points: Array,
    faces: Array,
    lives: Array,
    radii: Array,
    weights: Array,
    step: float,
) -> Array:
    """Sum, at each sample, the dabs that the drops leave along their trails. A trail narrows and fades."""
    stains = new.zeros(len(samples), np.float32)
    for drop in range(len(lives)):
        for turn in range(lives[drop] if weights[drop] > 0.02 else 0):
            face = faces[turn, drop]
            if face < 0:
                break
            start = points[turn, drop]
            end = points[turn + 1, drop]
            span = np.sqrt((end[0] - start[0]) ** 2 + (end[1] - start[1]) ** 2 + (end[2] - start[2]) ** 2)
            if faces[turn + 1, drop] < 0 or span > 2 * step:  # it stays or falls, and leaves nothing on the way
                end = start
                span = 0.5 * radii[drop]
            left = 1 - turn / lives[drop]
            radius = max(radii[drop] * (0.5 + 0.5 * left), buckets.size * _RADII[0] / _RADII[1])
            dabs = int(1.3 * span / radius) + 1
            for dab in range(dabs):
                share = dab / dabs
                x = start[0] + share * (end[0] - start[0])
                y = start[1] + share * (end[1] - start[1])
                z = start[2] + share * (end[2] - start[2])
                darkness = weights[drop] * (left - share / lives[drop]) * span / dabs / radius
                for row in range(ROWS):
                    first, last = row_near(buckets, x, y, z, row)
                    for each in range(first, last):
                        square = (samples[each, 0] - x) ** 2 + (samples[each, 1] - y) ** 2 + (samples[each, 2] - z) ** 2
                        if square < radius**2:
                            agreement = 0.0
                            for axis in range(3):
                                agreement += normals[face, axis] * normals[sample_faces[each], axis]
                            if agreement > -0.2:  # not through a thin wall
                                stains[each] += darkness * (1 - square / radius**2) ** 2
    return stains

"""What each point of a surface sees, by rays: the sky, the open air, and what stands near it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from lichen.compute.arrays import Array, dot, length, perpendicular, sum_by
from lichen.looks.masks.averaging import Scatter
from lichen.looks.masks.cause import ramp
from lichen.looks.masks.fields import Field
from lichen.looks.masks.probes import Probes, probes_of
from lichen.looks.shape import Shape
from lichen.surface.caching import SurfaceCache
from lichen.surface.rays import RayCaster

if TYPE_CHECKING:
    from lichen.looks.detail.detail import SurfaceDetail

_RAYS = 24  # from a probe; a sample averages those of about eight probes
_FEWEST_RAYS = 6
_RAYS_IN_ALL = 1_200_000  # beyond which each probe gets fewer, as on foliage of countless pieces
_OCCLUSION_REACH = 0.45  # of the shape's size
_SCULPT_SPACING = 1 / 300  # of the shape's size, between the probes on a sculpt
_SCULPT_BLUR = 3.5  # spacings
_CAVITY = 1 / 250  # of the shape's size: a groove of this radius is half as bright
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


@dataclass(frozen=True)
class Visibility:
    """Each is a share of the rays from a point, which are spread by the cosine about its normal.

    ambient: those that meet nothing near, which is the occlusion map. sky: those that leave upward.
    enclosure: 1 where next to none leave at all, as in a closed box, and 0 wherever a tenth do.
    """

    ambient: Field
    sky: Field
    enclosure: Field


def caster_of(shape: Shape, cache: SurfaceCache) -> RayCaster:
    """Its coordinates are the shape's metres, and its faces the shape's."""
    return cache.get("rays of the shape", shape, lambda: RayCaster(shape.vertices, shape.faces))


def visibility_of(shape: Shape, cache: SurfaceCache) -> Visibility:
    def find() -> Visibility:
        detail = shape.detail
        if detail is not None and detail.sculpts:
            return _with_cavities(detail, _of_sculpts(detail))
        own = find_visibility(probes_of(shape, cache), caster_of(shape, cache))
        return _with_cavities(detail, own) if detail is not None and detail.region.any() else own

    return cache.get("visibility", shape, find)


def ambient_light(shape: Shape, cache: SurfaceCache) -> Field:
    return visibility_of(shape, cache).ambient


def find_visibility(probes: Probes, caster: RayCaster) -> Visibility:
    shape = probes.shape
    normals = shape.normals[probes.faces]
    seen = _look_around(shape, caster, probes.points, normals)

    # An open piece that is hollow as it is wound may be a lining, or only inside out. Rays tell which side is outside.
    doubtful = np.flatnonzero(_is_hollow(shape)[shape.pieces[probes.faces]])
    if len(doubtful):
        behind = _look_around(shape, caster, probes.points[doubtful], -normals[doubtful])
        pieces = shape.pieces[probes.faces[doubtful]]
        front, back = (np.bincount(pieces, probes.areas[doubtful] * each[:, 2]) for each in (seen[doubtful], behind))
        is_inside_out = (back > 4 * front)[pieces]
        seen[doubtful[is_inside_out]] = behind[is_inside_out]

    ambient, sky, escaping = probes.spread(seen).T
    return Visibility(*map(probes.field.with_values, (ambient, sky, ramp(escaping, 0.1, 0.01) ** 2)))


def _of_sculpts(detail: "SurfaceDetail") -> Visibility:
    """Cast the rays from the sculpts, at the sculpts and at the faces that have none."""
    shape = detail.shape
    samples = detail.curvature.samples
    chances = np.minimum(samples.areas / (_SCULPT_SPACING * shape.size) ** 2, 1)
    chosen = np.flatnonzero(np.random.default_rng(0).random(len(chances)) < chances)
    seen = _look_around(shape, detail.caster(), samples.points[chosen], detail.curvature.normals[chosen])
    field = Field.blank(shape, _SCULPT_SPACING * shape.size)
    # The last column tells the places that no probe is near, which are taken to lie in the open.
    means = samples.some(chosen).means_at(
        detail.moved(Scatter.of(shape, field))[0],
        np.column_stack([seen, np.ones(len(seen))]),
        _SCULPT_BLUR * _SCULPT_SPACING * shape.size,
    )
    ambient, sky, escaping = np.where(means[:, 3:] > 0.5, means[:, :3], (1, 0.5, 1)).T
    return Visibility(*map(field.with_values, (ambient, sky, ramp(escaping, 0.1, 0.01) ** 2)))


def _with_cavities(detail: "SurfaceDetail", seen: Visibility) -> Visibility:
    """Darken the grooves that are too narrow for the probes, or that only a normal map has."""
    shape = detail.shape
    curvature = detail.curvature.field
    places = Scatter.of(shape, curvature).places()
    depths = (-curvature.values * _CAVITY * shape.size).clip(0, 1) * detail.region[places.triangles]
    return replace(seen, ambient=curvature.with_values(seen.ambient.at(places) * (1 - 0.5 * depths)))


def _look_around(shape: Shape, caster: RayCaster, points: Array, normals: Array) -> Array:
    """Cast rays from some points. Returns (points, 3): the ambient light, the sky, and the share that escapes."""
    count = int(np.clip(_RAYS_IN_ALL // len(points), _FEWEST_RAYS, _RAYS))
    normals = np.where(length(normals)[:, None] > 0.5, normals, shape.up)  # a collapsed face has none
    origins = caster.lifted(points, normals)
    normals = normals.astype(np.float32)
    across = perpendicular(normals)
    along = np.cross(normals, across)
    # Each point turns and shifts the same spiral by chance, so that the mean of its neighbours has no bands.
    turns, shifts = np.random.default_rng(0).random((2, len(points), 1), np.float32)
    seen = np.zeros((len(points), 3), np.float32)
    for ray in range(count):
        angles = np.float32(2 * np.pi) * turns + np.float32(_GOLDEN_ANGLE * ray)
        squares = (ray + shifts) / np.float32(count + 0.1)
        sideways = np.cos(angles) * across + np.sin(angles) * along
        directions = np.sqrt(squares) * sideways + np.sqrt(1 - squares) * normals
        distances = caster.first_hits(origins, directions).distances
        escapes = np.isinf(distances)
        seen[:, 0] += np.minimum(distances / (_OCCLUSION_REACH * shape.size), 1) ** 2
        seen[:, 1] += escapes * ramp(dot(directions, shape.up.astype(np.float32)), -0.15, 0.15)
        seen[:, 2] += escapes
    return seen / np.float32(count)


def _is_hollow(shape: Shape) -> Array:
    """Tell, for each piece, whether its normals point inward, and it wraps round too far to be a floor or a tray."""
    count = int(shape.pieces.max()) + 1
    areas = np.bincount(shape.pieces, shape.areas) + 1e-30
    vectors = shape.areas[:, None] * shape.normals
    middles = sum_by(shape.pieces, shape.areas[:, None] * shape.centres, count) / areas[:, None]
    volumes = np.bincount(shape.pieces, dot(shape.centres - middles[shape.pieces], vectors))
    return (volumes < 0) & (length(sum_by(shape.pieces, vectors, count)) < 0.15 * areas)

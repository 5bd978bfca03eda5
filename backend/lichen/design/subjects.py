"""One object as the designer knows it, whatever the seed: what it is, and which of its regions belong together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from lichen.compute.arrays import Array, sum_by
from lichen.design.affinity import gaps_between, merge_alike, pair_features
from lichen.design.brief import Region
from lichen.design.cues import measure_cues
from lichen.design.designer import Designer
from lichen.design.hints import RegionCodes, with_hints
from lichen.design.recognition import Guess
from lichen.design.studies import Study
from lichen.looks.measuring import parts_of, shape_of
from lichen.methods import Target
from lichen.methods.diffusion.designing import Design, DesignSampler
from lichen.methods.diffusion.shape import Cloud
from lichen.surface.caching import SurfaceCache

_MOST_COMPARED = 48  # regions; any smaller one goes with the nearest of those
_SURELY_ALIKE = 0.8
_MOST_GROUPS = 8


@dataclass(frozen=True)
class RegionGroup:
    """Regions that get one material. stated: what the artist's slot says of them. share: of the area to cover."""

    regions: tuple[int, ...]
    stated: Region
    share: float


@dataclass(frozen=True)
class Subject:
    """By group, the largest first. cues: (groups, CUES). alike: (groups, groups) chances of sharing a material.

    cloud, seen, log_odds: by point, for the network. point_regions, point_groups: (points,); a group may be -1.
    points: (points, 3), where tints go. borrowed: (groups,), a point near each, for one that is too small to have any.
    """

    guesses: Sequence[Guess]
    regions: Sequence[Region]
    groups: Sequence[RegionGroup]
    cues: Array
    alike: Array
    cloud: Cloud
    seen: Array
    log_odds: Array | None
    point_regions: Array
    point_groups: Array
    points: Array
    borrowed: Array

    @property
    def shares(self) -> Array:
        return np.array([group.share for group in self.groups])

    def sampler(self, designer: Designer, wished: set[str], device: str) -> DesignSampler:
        """wished: the kinds that a prompt names."""
        cloud = with_hints(self.cloud, self.seen, [kind in wished for kind in designer.kinds], self.log_odds)
        return DesignSampler(designer.network, cloud, device)

    def stated(self, kinds: Sequence[str]) -> Design:
        """What the artist's slots and the locked layers say, by point."""
        numbers = np.array([kinds.index(each.kind) if each.kind in kinds else -1 for each in self.regions])
        colours = np.array([each.colour or (np.nan,) * 3 for each in self.regions])
        return Design(numbers[self.point_regions], colours[self.point_regions])

    def means(self, values: Array) -> Array:
        """From (points, columns) to (groups, columns)."""
        own = self.point_groups >= 0
        sizes = np.bincount(self.point_groups[own], minlength=len(self.groups))[:, None]
        sums = sum_by(self.point_groups[own], values[own], len(self.groups))
        return np.where(sizes > 0, sums / sizes.clip(1), values[self.borrowed])


def make_subject(
    target: Target,
    cache: SurfaceCache,
    study: Study,
    designer: Designer,
    guesses: Sequence[Guess],
    regions: Sequence[Region],
    of: Array,
) -> Subject:
    """of: (triangles,), places among the regions. Those regions that lie on other objects are passed over."""
    mesh = target.mesh
    areas = np.bincount(of, mesh.areas, len(regions))
    nearest = _nearest_points(target, study, of, len(regions))
    point_regions = of[study.triangles]
    has_points = np.bincount(point_regions, minlength=len(regions)) > 0
    compared = np.argsort(-areas * has_points, kind="stable")[: min(has_points.sum(), _MOST_COMPARED)]
    point_units = _units_of_points(study, point_regions, compared)
    units = point_units[nearest]
    units[compared] = np.arange(len(compared))

    codes = RegionCodes.of(study, point_units, len(compared))
    log_odds = None if study.codes is None else designer.reader.log_odds(codes)
    gaps = gaps_between(study.positions, point_units, len(compared))
    chances = designer.affinity(pair_features(codes, designer.reader, log_odds, gaps))

    is_open = np.array([not region.left for region in regions]) & (np.bincount(of, minlength=len(regions)) > 0)
    numbers = _group_numbers(regions, is_open, areas, units, chances)
    count = int(numbers.max()) + 1
    members = [
        sorted(np.flatnonzero(numbers == group).tolist(), key=lambda each: -areas[each]) for group in range(count)
    ]
    total = areas[is_open].sum() + 1e-30
    groups = [RegionGroup(tuple(own), regions[own[0]], float(areas[own].sum() / total)) for own in members]
    weights = np.zeros((count, len(compared)))
    np.add.at(weights, (numbers[is_open], units[is_open]), areas[is_open] + 1e-20)
    weights /= weights.sum(axis=1, keepdims=True)

    shape = shape_of(target, cache)
    return Subject(
        guesses=guesses,
        regions=regions,
        groups=groups,
        cues=measure_cues(shape, parts_of(shape, cache).of, numbers[of], count),
        alike=weights @ chances @ weights.T,
        cloud=study.cloud,
        seen=designer.reader.seen_hints(study, point_units, codes),
        log_odds=None if log_odds is None else log_odds[point_units],
        point_regions=point_regions,
        point_groups=numbers[point_regions],
        points=study.positions,
        borrowed=nearest[[own[0] for own in members]],
    )


def _nearest_points(target: Target, study: Study, of: Array, count: int) -> Array:
    """(regions,), the study's point that is nearest to one triangle of each."""
    triangles = np.zeros(count, int)
    triangles[of] = np.arange(len(of))
    centres = target.mesh.vertices[target.mesh.faces[triangles]].mean(axis=1)
    return cKDTree(study.positions).query(centres)[1]


def _units_of_points(study: Study, point_regions: Array, compared: Array) -> Array:
    """(points,), the place among the compared regions of each point's own, or of the nearest of them."""
    is_own = point_regions[:, None] == compared
    units = is_own.argmax(axis=1)
    inside = is_own.any(axis=1)
    if not inside.all():
        units[~inside] = units[inside][cKDTree(study.positions[inside]).query(study.positions[~inside])[1]]
    return units


def _group_numbers(regions: Sequence[Region], is_open: Array, areas: Array, units: Array, chances: Array) -> Array:
    """(regions,), from the largest group, or -1. An artist's slot is always a group of its own."""
    keys = np.flatnonzero(is_open)
    if regions[keys[0]].part > 0:
        used, units_of_open = np.unique(units[is_open], return_inverse=True)
        unit_areas = np.bincount(units_of_open, areas[is_open])
        keys = merge_alike(chances[np.ix_(used, used)], unit_areas, _SURELY_ALIKE, _MOST_GROUPS)[units_of_open]
    keys = np.unique(keys, return_inverse=True)[1]
    numbers = np.full(len(regions), -1)
    numbers[is_open] = np.argsort(np.argsort(-np.bincount(keys, areas[is_open]), kind="stable"))[keys]
    return numbers

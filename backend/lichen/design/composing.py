"""From a design to a look: regions that are alike share a material, and light wear goes over all."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from lichen.base.limits import MAX_LAYERS
from lichen.base.look import Layer, Look
from lichen.compute.arrays import Array
from lichen.design.brief import Brief
from lichen.design.materials import Wanted, layers_for

_MOST_DESIGNED = 4  # materials on a mesh that has only parts
_ALIKE = 0.7  # see `_unlikeness`
# Designed colours that are closer than this are one material; for other kinds 0.08.
_SAME = {"wood": 0.25, "metal": 0.14, "fabric": 0.2, "leather": 0.5}
_DIRT = Layer(
    material="dust", name="Dirt", mask="crevices", amount=0.45, softness=0.9, opacity=0.4, colour="#1f1a15", relief=0.2
)


def group_regions(brief: Brief, wanted: dict[int, Wanted], areas: Array) -> list[list[int]]:
    """Regions by material. The largest material is first, and each one's largest region."""
    groups = [[region] for region in sorted(wanted, key=lambda each: -areas[each])]
    if any(brief.regions[region].part > 0 for region in wanted):
        groups = _merged(groups, wanted, _unlikeness, lambda _: _ALIKE, _MOST_DESIGNED)
    else:
        groups = _merged(groups, wanted, _distance, _same_within, np.inf)
    return sorted(groups, key=lambda group: -areas[group].sum())


def _merged(
    groups: list[list[int]],
    wanted: dict[int, Wanted],
    distance: Callable[[Wanted, Wanted], float],
    limit: Callable[[Wanted], float],
    most: float,
) -> list[list[int]]:
    """Each joins the nearest earlier one, by their first regions, if that is within its limit or there is no room."""
    merged: list[list[int]] = []
    for group in groups:
        distances = [distance(wanted[group[0]], wanted[each[0]]) for each in merged]
        if merged and (len(merged) >= most or min(distances) < limit(wanted[group[0]])):
            merged[int(np.argmin(distances))] += group
        else:
            merged.append(list(group))
    return merged


def _unlikeness(a: Wanted, b: Wanted) -> float:
    """Of two sets of parts. Their shapes say more about the artist's slots than what was drawn on them."""
    shapes = np.sqrt(np.mean(np.subtract(a.measures, b.measures) ** 2))
    return float(np.linalg.norm(np.subtract(a.colour, b.colour)) + 0.3 * (a.kind != b.kind) + 0.6 * shapes)


def _same_within(own: Wanted) -> float:
    return 0.015 if own.stated else _SAME.get(own.kind, 0.08)


def _distance(a: Wanted, b: Wanted) -> float:
    return float(np.linalg.norm(np.subtract(a.colour, b.colour))) + 2 * (
        (a.kind, a.word, a.stated) != (b.kind, b.word, b.stated)
    )


def compose(
    brief: Brief, wanted: dict[int, Wanted], areas: Array, locked: Sequence[Layer], random: np.random.Generator
) -> Look:
    """wanted: by region, for those to cover. Slots beyond the limit on layers keep the artist's materials."""
    groups, room = group_regions(brief, wanted, areas), MAX_LAYERS - len(locked) - 1
    solid: list[Layer] = []
    worn: list[Layer] = []
    for number, group in enumerate(groups[:room]):
        regions = [brief.regions[each] for each in group]
        if regions[0].part == 0:
            slots, parts = tuple(each.slot for each in regions), []
        else:  # the largest material lies under the others, so that no new part of the mesh is left bare
            slots, parts = brief.slots, sorted(each.part for each in regions if number > 0 or locked)
        base, *others = (replace(each, slots=slots, parts=parts) for each in layers_for(wanted[group[0]], random))
        coats = [each for each in others if each.invert]
        if len(solid) + len(coats) + len(groups[number:room]) > room:  # a coat without what it lies on
            base, coats = replace(next(iter(coats), base), mask="none", invert=False), []
        solid += [base, *coats]
        everywhere = regions[0].part > 0 and len(groups) > 1
        parts = sorted(each.part for each in regions) if everywhere else parts
        worn += [
            replace(each, parts=parts) for each in others if not each.invert and areas[group].sum() > 0.05 * areas.sum()
        ]
    slots = brief.slots if len(groups) <= room else tuple(name for layer in solid for name in layer.slots)
    dirt = [replace(_DIRT, slots=slots)] * all(layer.mask != "crevices" for layer in locked)
    return Look([*solid, *worn[: room - len(solid)], *locked, *dirt], name="Auto")

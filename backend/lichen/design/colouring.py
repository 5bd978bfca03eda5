"""Settling each group's colour, from the colours that the network drew and those that are plausible there."""

import colorsys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lichen.base.look.layer import Tint
from lichen.base.vocabulary.wishes import shaded
from lichen.base.vocabulary.words import Colour
from lichen.compute.arrays import Array
from lichen.design.affinity import merge_alike
from lichen.design.choices import FinishChoice, lot
from lichen.design.subjects import Subject

_USUAL = 1.1  # logits between a part's usual colour and its next
_DRAWN = 1.2  # logits for each unit of distance from the colour that the network drew
_WHIM = 1.3
_LIGHTNESS = 0.14  # the most that the drawn colour darkens or lightens the plausible one, as a share
_PROBABLY_ALIKE = 0.4
_MOST_FAMILIES = 5
_LEAST_TINTED = 40  # points
_MOST_TINTS = 400
_TINT_SPREAD = 0.075  # the variation that a skin is given, in sRGB, if the network drew a third of it or more


def settle_colours(subject: Subject, choices: Sequence[FinishChoice], drawn: Array, seed: int) -> list[FinishChoice]:
    """drawn: (points, 3) sRGB. Groups that probably share a material, and have one finish, get one colour."""
    means = subject.means(drawn)
    families = merge_alike(subject.alike, subject.shares, _PROBABLY_ALIKE, _MOST_FAMILIES)
    keys = [
        (each.finish.name, each.colours, each.colour, each.shade, family)
        for each, family in zip(choices, families, strict=True)
    ]
    settled = []
    for choice, key in zip(choices, keys, strict=True):
        together = np.array([each == key for each in keys])
        mean = np.average(means[together], axis=0, weights=subject.shares[together] + 1e-12)
        colour = choice.colour or _plausible(choice, mean, seed)
        if colour is not None and choice.shade:
            colour = shaded(colour, choice.shade)
        tints: tuple[Tint, ...] = ()
        if colour is not None and choice.finish.is_skin and choice.colour is None:
            own = np.isin(subject.point_groups, np.flatnonzero(together))
            tints = _tints(subject.points[own], drawn[own], colour)
        settled.append(
            replace(choice, colour=colour, tints=tints, family=key[-1] if colour and not choice.colour else 0)
        )
    return settled


def _plausible(choice: FinishChoice, drawn: Array, seed: int) -> Colour | None:
    if not choice.colours:
        return None
    colours = np.array(choice.colours)
    lots = np.array([lot(seed, str(each)) for each in choice.colours])
    scores = (
        -_USUAL * np.log1p(np.arange(len(colours))) - _DRAWN * np.linalg.norm(colours - drawn, axis=1) + _WHIM * lots
    )
    hue, saturation, value = colorsys.rgb_to_hsv(*colours[scores.argmax()])
    change = np.clip(0.5 * (drawn.max() - value), -_LIGHTNESS, _LIGHTNESS)
    return colorsys.hsv_to_rgb(hue, saturation, min(value * (1 + change), 1.0))


def _tints(points: Array, drawn: Array, colour: Colour) -> tuple[Tint, ...]:
    """The drawn colours, moved so that their mean is the plausible one."""
    if len(points) < _LEAST_TINTED:
        return ()
    changes = drawn - drawn.mean(axis=0)
    spread = float(np.sqrt(np.square(changes).mean()))
    if spread < 0.004:
        return ()
    colours = (np.array(colour) + changes * min(_TINT_SPREAD / spread, 3.0)).clip(0.06, 0.92)
    rows = np.column_stack([points.round(5), colours.round(3)])[:: len(points) // _MOST_TINTS + 1]
    return tuple(map(tuple, rows.tolist()))

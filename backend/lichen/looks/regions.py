"""Which triangles each layer covers."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from lichen.base.errors import InputError
from lichen.base.look import Layer
from lichen.compute.arrays import Array
from lichen.materials.colouring import Labels
from lichen.methods import Target


def region_of(layer: Layer, target: Target, part_sets: Callable[[], Array]) -> Array:
    """(triangles,): all that its patterns, parts and selection name. part_sets: gives each triangle's set of parts."""
    count, own = len(target.mesh.triangles), target.own
    if layer.group and layer.group not in target.groups:
        raise InputError(f"There is no vertex group called {layer.group!r}.")
    if layer.slots:
        slots = own.labels() if own else Labels(("",), np.zeros(count, int))
        if not (within := np.isin(slots.names, layer.slots)[slots.of]).any():
            raise InputError(f"There is no material slot called {layer.slots[0]!r}.")
        named = layer.on or layer.parts or layer.faces
        return within & region_of(replace(layer, slots=()), target, part_sets) if named else within
    if not (layer.on or layer.parts or layer.faces):
        return (
            np.ones(count, bool)
            if own is None
            else ~np.array([slot.finish.is_clear for slot in own.slots])[own.slot_of]
        )
    region, names = np.zeros(count, bool), [each for each in (own and own.labels(), target.objects) if each]
    for pattern in layer.on:
        matched = np.any([np.zeros(count, bool), *(_matching(labels, pattern) for labels in names)], axis=0)
        if not matched.any():
            known = sorted({labels.names[index] for labels in names for index in np.unique(labels.of)} - {""})
            listed = ", ".join(known[:12]) + ", and others" * (len(known) > 12)
            raise InputError(
                f"No material slot or object matches {pattern!r}. There {'are ' + listed if known else 'is none'}."
            )
        region |= matched
    if layer.parts:
        sets = part_sets()
        if strays := [number for number in layer.parts if not 1 <= number <= sets.max() + 1]:
            raise InputError(f"There is no part {strays[0]}. They are numbered from 1 to {sets.max() + 1}.")
        region |= np.isin(sets + 1, layer.parts)
    if layer.faces in target.selections:
        region |= target.selections[layer.faces]
    return region


def _matching(labels: Labels, pattern: str) -> Array:
    """A name also matches as it is written, and without the number that Blender adds to a copy's."""
    wanted = _folded(pattern)
    forms = [(name, re.sub(r"\.\d{3,}$", "", name)) for name in map(_folded, labels.names)]
    return np.array([any(name and (name == wanted or fnmatchcase(name, wanted)) for name in each) for each in forms])[
        labels.of
    ]


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()

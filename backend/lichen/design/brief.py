"""The regions that a design fills, and what the model already says of each."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lichen.base.errors import InputError
from lichen.base.kinds import kind_of, material_words
from lichen.compute.arrays import Array
from lichen.materials.colouring import Colouring, Slot
from lichen.methods import Target

Colour = tuple[float, ...]  # sRGB


@dataclass(frozen=True)
class Region:
    """One slot, or one set of parts. word: the material that its name states. left: it keeps the artist's material."""

    slot: str
    part: int = 0
    kind: str = ""
    word: str = ""
    colour: Colour | None = None
    left: bool = False


@dataclass(frozen=True)
class Brief:
    """of: (triangles,), places among the regions. slots: those to cover, unless that is all that are opaque."""

    regions: list[Region]
    of: Array
    slots: tuple[str, ...]


def read_brief(target: Target, part_sets: Callable[[], Array], ignore_materials: bool) -> Brief:
    """The artist's slots are the regions if there are several to cover. Otherwise the parts are."""
    own = target.own or Colouring((Slot(""),), np.zeros(len(target.mesh.triangles), int))
    used, slot_of = np.unique(own.slot_of, return_inverse=True)
    slots = [own.slots[index] for index in used]
    regions = [
        Region(slot.name) if ignore_materials else _stated(own, index) for slot, index in zip(slots, used, strict=True)
    ]
    left = {each.slot for each in regions if each.left}  # a layer knows a slot only by its name
    regions = [replace(each, left=each.slot in left) for each in regions]
    if not (covered := [each for each in regions if not each.left]):
        raise InputError(
            f"{target.mesh.name} has nothing to design: all of it is transparent, glows or has a picture. "
            "Have the design ignore its materials."
        )
    colours = np.array([each.colour or (0.8,) * 3 for each in covered])
    if np.ptp(colours) < 0.03 and colours.min() > 0.45:  # one pale grey is a modeller's default
        regions = [replace(each, colour=None) for each in regions]
    usual = all(each.left == slot.finish.is_clear for each, slot in zip(regions, slots, strict=True))
    names = () if usual else tuple(dict.fromkeys(each.slot for each in covered))
    if len({each.slot for each in covered}) > 1 and not ignore_materials:
        first = {each.slot: index for index, each in reversed(list(enumerate(regions)))}
        kept, of = np.unique(np.array([first[each.slot] for each in regions])[slot_of], return_inverse=True)
        return Brief([regions[index] for index in kept], of, names)
    whole, others = next(each for each in regions if not each.left), [each for each in regions if each.left]
    is_left = np.array([each.left for each in regions])
    keys = np.where(is_left[slot_of], -np.cumsum(is_left)[slot_of], part_sets() + 1)
    numbers, of = np.unique(keys, return_inverse=True)
    return Brief([replace(whole, part=n) if n > 0 else others[-n - 1] for n in numbers.tolist()], of, names)


def _stated(own: Colouring, index: int) -> Region:
    slot, colour = own.slots[index], own.slots[index].colour
    if own.tints is not None:  # vertex colours are a picture if they vary
        tints = own.tints[own.slot_of == index].reshape(-1, 3)
        if np.ptp(tints, axis=0).max() > 0.05:
            return Region(slot.name, left=True)
        colour = tints.mean(axis=0) * (1 if colour is None else colour)
    glows = max(slot.finish.emission) > 0.2
    left = slot.finish.is_clear or slot.image is not None or bool(slot.picture and not slot.missing) or glows
    texts = slot.name, slot.picture
    kind = kind_of(*texts) or ("metal" if colour is not None and slot.finish.metallic >= 0.5 and not left else "")
    word = next((word for text in texts for word in material_words(text)), "")
    flat = None if colour is None or left else tuple(map(float, colour))
    return Region(slot.name, 0, kind, word, flat, left)

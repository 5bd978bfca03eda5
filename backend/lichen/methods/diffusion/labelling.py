"""The kind of material of each slot of a training mesh, by rules on its name, image and shading values."""

import colorsys
from collections.abc import Sequence

import numpy as np
from PIL import Image

from lichen.base.kinds import kind_of
from lichen.compute.arrays import Array
from lichen.materials.colouring import Colouring, Slot

KINDS = ("wood", "metal", "fabric", "leather", "paint", "plastic", "ceramic", "stone", "organic")
DESIGN_KINDS = (*KINDS, "ground", "glass", "rubber", "skin")  # of a network that is told what the object is


def kinds_of(colouring: Colouring, known: Sequence[str] = KINDS) -> Array:
    """(slots,) places among the known kinds, or -1."""
    return np.array([known.index(kind) if (kind := _kind_of(slot)) in known else -1 for slot in colouring.slots])


def _kind_of(slot: Slot) -> str:
    if slot.finish.opacity < 0.99 or slot.finish.transmission > 0.1:
        return "glass"
    if stated := kind_of(slot.name, slot.picture):
        return stated
    if slot.image is not None:
        return "wood" if _is_grained_brown(slot.image) else ""
    if slot.colour is None:
        return ""
    polished = slot.finish.specular >= 0.7 and np.ptp(slot.colour) < 0.08 and 0.3 < slot.colour.max() < 0.85
    return "metal" if slot.finish.metallic >= 0.5 or polished else ""


def _is_grained_brown(image: Array) -> bool:
    small = np.asarray(Image.fromarray(image).resize((128, 128))) / 255
    hue, saturation, _ = colorsys.rgb_to_hsv(*small.mean(axis=(0, 1)))
    slopes = sorted(np.square(np.diff(small.mean(axis=2), axis=axis)).mean() for axis in (0, 1))
    hues = (small / (small.sum(axis=2, keepdims=True) + 0.05)).std(axis=(0, 1)).max()
    return bool(0.02 < hue < 0.13 and saturation > 0.15 and hues < 0.04 and slopes[1] > 2 * slopes[0])

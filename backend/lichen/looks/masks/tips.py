"""The brush's tips: an image that each dab stamps, or a wear pattern that the dabs uncover."""

import base64
import binascii
import io
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from PIL import Image
from scipy.ndimage import map_coordinates
from scipy.special import ndtri

from lichen.base.errors import InputError
from lichen.base.look import Dab
from lichen.base.look.tips import IMAGE_PREFIX, IMAGE_SIDE, PLAIN_DAB
from lichen.compute.arrays import Array, length, perpendicular, tangential, unit
from lichen.compute.vectors import components_along
from lichen.library.wear_patterns import find_pattern, read_pattern

_MOST_UNCOVERED = 0.55  # of a pattern, in the middle of a dab at full strength
_RAMP = 0.3  # standard deviations of the pattern's order, across its border
_PATTERN_WIDTH = 8.0  # radii
_PATTERN_SIDE = 256  # pixels; a mask holds no finer detail


def reach_of(dab: Dab) -> float:
    """How far from its centre a dab can paint. A tip's square has corners beyond the radius."""
    return dab[6] * (1 if len(dab) == PLAIN_DAB else 2**0.5)


@dataclass(frozen=True)
class ImageTip:
    """image: (rows, columns) from 0 to 1, top row first."""

    image: Array

    def amounts(self, dab: Dab, points: Array) -> Array:
        """Find how much a dab paints at (n, 3) points, from 0 to 1. The image is as wide as the brush."""
        normal = unit(np.array(dab[3:6]))
        up = unit(tangential(np.array(dab[8:11]), normal))
        up = up if up.any() else perpendicular(normal[None])[0]
        flat = components_along(points - dab[:3], np.stack([-up, np.cross(up, normal)]) / dab[6])
        pixels = (flat + 1) / 2 * self.image.shape - 0.5
        return min(abs(dab[7]), 1) * map_coordinates(self.image, pixels.T, order=1)


@dataclass(frozen=True)
class PatternTip:
    """order: (rows, columns) that tile, in standard deviations. The highest is uncovered first."""

    order: Array

    def amounts(self, dab: Dab, points: Array) -> Array:
        """The pattern stands still in space, so that dabs which overlap show one pattern, and do not fill it in."""
        width = 2 ** np.round(np.log2(_PATTERN_WIDTH * dab[6]))  # strokes of about one size share it
        across = np.delete(points, np.abs(dab[3:6]).argmax(), axis=1)
        pixels = across[:, ::-1] * (-1, 1) / width * self.order.shape[1]
        order = map_coordinates(self.order, pixels.T, order=1, mode="grid-wrap")
        inside = (2 - 2 * length(points - dab[:3]) / dab[6]).clip(0, 1)
        uncovered = _MOST_UNCOVERED * min(abs(dab[7]), 1) * inside
        return ((order + ndtri(uncovered)) / _RAMP).clip(0, 1)


@lru_cache(16)
def read_tip(text: str) -> ImageTip | PatternTip:
    """text: as a layer stores it."""
    if not text.startswith(IMAGE_PREFIX):
        pattern = Image.fromarray(read_pattern(find_pattern(text)).order)
        pattern.thumbnail((_PATTERN_SIDE, _PATTERN_SIDE))
        order = np.asarray(pattern)
        return PatternTip((order - order.mean()) / (order.std() + 1e-6))
    try:
        content = base64.b64decode(text.removeprefix(IMAGE_PREFIX), validate=True)
        with Image.open(io.BytesIO(content), formats=["PNG"]) as image:
            if max(image.size) > IMAGE_SIDE:
                raise InputError(f"A brush tip may be {IMAGE_SIDE} px wide and high, and this is {max(image.size)}.")
            return ImageTip(np.asarray(image.convert("L"), np.float32) / 255)
    except (binascii.Error, ValueError, OSError, Image.DecompressionBombError) as error:
        raise InputError("One of its brush tips is damaged. Clear the layer's painting.") from error

"""Ambient occlusion: hollows of any size, whichever way they face, which no cloth reaches."""

from lichen.looks.masks.cause import Cause, Measure, Setting
from lichen.looks.masks.visibility import visibility_of


def _measure(setting: Setting) -> Measure:
    """The strength is 0 in the open, and about 0.7 in a square corner."""
    ambient = visibility_of(setting.shape, setting.cache).ambient
    return lambda places, _: 1.4 * (1 - ambient.at(places))


OCCLUSION = Cause(_measure, (1.3, 0.05), noise=0.14, longest=1.5, persistence=0.8, thickness=0.0)

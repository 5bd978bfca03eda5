"""Steep ground, where rock shows through soil and snow."""

import numpy as np

from lichen.compute.arrays import Array, dot, unit
from lichen.looks.masks.cause import Cause, Measure, Setting
from lichen.looks.masks.detailed import true_normals
from lichen.looks.shape import Places


def _measure(setting: Setting) -> Measure:
    """The strength is 0 on a floor or a ceiling, and 1 on a wall."""
    up = setting.shape.up.astype(np.float32)

    def measure(places: Places, _: float) -> Array:
        level = np.abs(dot(unit(true_normals(setting.shape, places)), up))
        return np.arccos(level.clip(0, 1)) / np.float32(np.pi / 2)

    return measure


# At an amount of 0.5 the border lies at 40 degrees.
SLOPE = Cause(_measure, (0.8, 0.09), noise=0.05, longest=2.0, below=0.015, own=0.02, thickness=0.0)

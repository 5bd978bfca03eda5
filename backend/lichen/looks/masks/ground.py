"""Near the ground, where damp and mud rise."""

import numpy as np

from lichen.compute.arrays import Array, dot
from lichen.looks.masks.cause import Cause, Measure, Setting
from lichen.looks.shape import Places


def _measure(setting: Setting) -> Measure:
    up = setting.shape.up
    floor = (setting.shape.vertices @ up).min()

    def measure(places: Places, _: float) -> Array:
        heights = dot(places.points, up) - floor
        return (1 - heights / (2 * setting.width)).astype(np.float32)

    return measure


GROUND = Cause(_measure, (1.3, 0.0), noise=0.17, longest=1.2, width=0.2)

"""Near the ground, where damp and mud rise."""

import numpy as np

from lichen.looks.masks.cause import Cause, Measure, Setting


def _measure(setting: Setting) -> Measure:
    up = setting.shape.up
    floor = (setting.shape.vertices @ up).min()
    return lambda places, _: (1 - (places.points @ up - floor) / (2 * setting.width)).astype(np.float32)


GROUND = Cause(_measure, (1.3, 0.0), noise=0.17, longest=1.2, width=0.2)

"""Facing up, where dust, moss and snow settle."""

import numpy as np

from lichen.compute.arrays import Array, dot
from lichen.looks.masks.cause import ABSENT, Cause, Measure, Setting, ramp
from lichen.looks.masks.detailed import true_normals
from lichen.looks.shape import Places


def _measure(setting: Setting) -> Measure:
    shape = setting.shape
    up = shape.up.astype(np.float32)
    # Smooth shading turns the normals of a box's underside outward, so its faces have a say too.
    is_underside = shape.normals @ shape.up < -0.7

    def measure(places: Places, _: float) -> Array:
        rise = dot(true_normals(shape, places), up)
        underneath = np.maximum(ramp(rise, -0.1, -0.5), is_underside[places.faces])
        return 0.5 + 0.5 * rise + ABSENT * underneath

    return measure


UP = Cause(_measure, (1.3, 0.4), noise=0.13, longest=3.0, persistence=0.62, below=-0.035, own=0.04, thickness=0.0006)

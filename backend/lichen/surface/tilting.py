"""Bringing a normal map's tilt from a face's own coordinates into space."""

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import kernel

_MAX_TILT = 0.92  # about 67 degrees


@kernel
def tilt_in_space(values: Array, axes: Array, faces: Array, flipped: Array) -> Array:
    """values: (n, 2 or more), x and y first. axes: (faces, 2, 3). faces, flipped: (n,). Returns (n, 3)."""
    tilt = new.empty((len(faces), 3), np.float32)
    for point in range(len(faces)):
        x, y = values[point, 0], values[point, 1]
        scale = _MAX_TILT / max(np.sqrt(x * x + y * y), _MAX_TILT)
        # Renderers negate the whole normal of a face seen from behind, so a flipped face needs the opposite tilt to
        # bulge the same way as its neighbours.
        scale = -scale if flipped[point] else scale
        for axis in range(3):
            tilt[point, axis] = scale * (x * axes[faces[point], 0, axis] + y * axes[faces[point], 1, axis])
    return tilt

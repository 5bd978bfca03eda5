"""Telling a cut-out, such as a leaf or a fence, from a veil that light shines through."""

import numpy as np

from .message import Array

_CLEAR, _SOLID = 12, 230  # of 255


def is_veil(opacity: Array) -> bool:
    """Tells whether an opacity map, from 0 to 255, needs blending. A cut-out is grey only along its holes' borders."""
    solid = np.count_nonzero(opacity > _SOLID)
    holes = np.count_nonzero(opacity <= _CLEAR)
    grey = opacity.size - solid - holes
    return bool(grey > 3 * solid or grey > 4 * holes + 0.01 * solid)

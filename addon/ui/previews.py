"""Pictures of work in progress, as icons that a panel can draw."""

from functools import cache
from typing import Any

import bpy.utils.previews
import numpy as np


@cache
def _icons() -> Any:
    return bpy.utils.previews.new()


def icon(name: str) -> int:
    return int(_icons()[name].icon_id)


def fill(name: str, colours: Any) -> None:
    """colours: (rows, columns, 3 or 4) from 0 to 1, bottom row first."""
    preview = _icons()[name] if name in _icons() else _icons().new(name)
    preview.image_size = colours.shape[1::-1]
    pixels = np.dstack([colours, np.ones(colours.shape[:2])])[..., :4]
    preview.image_pixels_float.foreach_set(pixels.astype(np.float32).ravel())


def release() -> None:
    bpy.utils.previews.remove(_icons())
    _icons.cache_clear()

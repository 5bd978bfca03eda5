"""Between the backend's colours, which have sRGB's primaries, and the file's working space."""

from contextlib import suppress
from typing import Any

import numpy as np
from mathutils import Color
from numpy.typing import ArrayLike, NDArray

# What Blender's own configuration and the ACES ones call an sRGB image.
_SRGB_NAMES = ("sRGB", "sRGB Encoded Rec.709 (sRGB)", "sRGB - Texture", "Utility - sRGB - Texture", "sRGB Texture")


def _matrix() -> NDArray[np.float32]:
    """Takes rows of linear Rec.709 to the working space."""
    found = np.array([Color(row).from_rec709_linear_to_scene_linear() for row in np.eye(3)], np.float32)
    return np.eye(3, dtype=np.float32) if np.allclose(found, np.eye(3), atol=1e-3) else found


def is_rec709() -> bool:
    return bool((_matrix() == np.eye(3)).all())


def to_working(colours: ArrayLike) -> NDArray[np.float32]:
    """colours: (..., 3), linear Rec.709."""
    return np.asarray(colours, np.float32) @ _matrix()


def from_working(colours: ArrayLike) -> NDArray[np.float32]:
    """Returns (..., 3), linear Rec.709."""
    return np.asarray(colours, np.float32) @ np.linalg.inv(_matrix()).astype(np.float32)


def tag(image: Any, is_data: bool) -> None:
    """Say that an image holds data, or sRGB. Another configuration's default for colours may be anything."""
    if is_data:
        image.colorspace_settings.is_data = True
        return
    for name in _SRGB_NAMES:
        with suppress(TypeError):
            image.colorspace_settings.name = name
            return

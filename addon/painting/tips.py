"""Turning a pattern's name or an image into a brush tip, as a layer stores it."""

import base64
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..bundle import MODELS, LichenError, tips
from ..scene.geometry import Array
from .pictures import png_of

_DARK = 0.5


def pattern_names() -> list[str]:
    return sorted(path.stem for path in (MODELS / "wear").glob("*.safetensors"))


def tip_called(name: str) -> str:
    """name: of a bundled pattern, or of one of the file's images, or an image's path."""
    if not name or name in pattern_names():
        return name
    if name in bpy.data.images:
        return tip_of(bpy.data.images[name])
    path = Path(bpy.path.abspath(name))
    if not path.is_file():
        raise LichenError(f"There is no tip called {name!r}. Name an image, or one of {', '.join(pattern_names())}.")
    try:
        image = bpy.data.images.load(str(path))
    except RuntimeError as error:
        raise LichenError(f"Cannot read the tip {path}. Choose an image.") from error
    try:
        return tip_of(image)
    finally:
        bpy.data.images.remove(image)


def tip_of(image: Any) -> str:
    """The opaque part of an image paints. If all of it is opaque, what differs from its rim does: light or dark."""
    width, height = image.size
    if not width or not height:
        raise LichenError(f"The tip {image.name} has no pixels. Its file may be missing, or not an image.")
    pixels = np.empty(width * height * image.channels, np.float32)
    image.pixels.foreach_get(pixels)
    pixels = np.nan_to_num(pixels, copy=False).clip(0, 1).reshape(height, width, -1)[::-1]
    if image.channels == 4 and pixels[..., 3].min() < 0.99:
        values = pixels[..., 3]
    else:
        values = pixels[..., :3].mean(axis=2)
        rim = np.concatenate([values[0], values[-1], values[:, 0], values[:, -1]])
        values = 1 - values if np.median(rim) > _DARK > values.min() else values
    if values.max() < 0.01:
        raise LichenError(f"The tip {image.name} is all black or transparent, and would paint nothing.")
    small = _as_small_square(values)
    rows = np.round(255 * small / small.max()).astype(np.uint8)
    return tips.IMAGE_PREFIX + base64.b64encode(png_of(rows, channels=1, level=9)).decode()


def _as_small_square(values: Array) -> Array:
    """Centre (rows, columns) values in a square, and average it down to at most `IMAGE_SIDE` across."""
    step = -(-max(values.shape) // tips.IMAGE_SIDE)
    side = -(-max(values.shape) // step)
    spares = [side * step - each for each in values.shape]
    square = np.pad(values, [(spare // 2, spare - spare // 2) for spare in spares])
    return square.reshape(side, step, side, step).mean(axis=(1, 3))

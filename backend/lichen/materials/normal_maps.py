"""The conventions of normal maps. Pixels are (rows, columns, channels) integers."""

import numpy as np

from lichen.compute.arrays import Array
from lichen.materials.images import resize, to_floats
from lichen.materials.recognising import correlation

_PROBE = 512  # pixels a side that are looked at


def with_blue(normal: Array) -> Array:
    """Games store red and green alone."""
    if normal[::4, ::4, 2].any():
        return normal
    across = 2 * to_floats(normal[..., :2]) - 1
    blue = 0.5 + 0.5 * np.sqrt((1 - np.square(across).sum(axis=2)).clip(0))
    return np.dstack([normal[..., :2], (blue * np.iinfo(normal.dtype).max + 0.5).astype(normal.dtype)])


def as_shown(normal: Array, strength: float, flips_red: bool = False, flips_green: bool = False) -> Array:
    """An OpenGL map that at a strength of 1 shades as this one does with its material's settings."""
    if strength == 1 and not (flips_red or flips_green):
        return normal
    vectors = 2 * to_floats(normal[..., :3]) - 1
    vectors[..., :2] *= np.float32(strength) * np.where([flips_red, flips_green], -1, 1).astype(np.float32)
    vectors /= np.linalg.norm(vectors, axis=2, keepdims=True) + 1e-9
    return ((0.5 + 0.5 * vectors) * np.iinfo(normal.dtype).max + 0.5).astype(normal.dtype)


def green_is_down(normal: Array, height: Array | None, named: bool | None, likely: bool) -> bool:
    """Ask the height map, if it answers clearly; then the name; then which way round the slopes form a surface.

    likely: the answer if none of them has one.
    """
    rows, columns = (min(side, _PROBE) for side in normal.shape[:2])
    if min(rows, columns) < 3:
        return likely if named is None else named
    if height is not None:
        downhill = np.gradient(resize(height, rows, columns)[..., 0], axis=0)
        if abs(agreement := correlation(downhill, resize(normal[..., 1:2], rows, columns)[..., 0])) > 0.2:
            return agreement < 0
    if named is not None:
        return named
    # Slopes of a surface have no curl, and rows run downwards.
    red, green, _ = np.moveaxis(to_floats(normal[: 2 * _PROBE, : 2 * _PROBE]), 2, 0)
    return correlation(np.gradient(red, axis=0), np.gradient(green, axis=1)) > (-0.1 if likely else 0.1)

"""What Blender's side and the backend agree on about decals: which way they stand, and where they go by default."""

import numpy as np
from numpy.typing import ArrayLike

from ..message import Array

# The bundled fonts that a layer can name, with their files. The first is the default.
FONTS = {"sans": "NotoSans-Bold.ttf", "serif": "NotoSerif-Bold.ttf", "stencil": "allerta_stencil.otf"}
_DEFAULT_SHARE = 0.6  # of the narrower way across the side that a decal without a size lies on


def front_of(up: ArrayLike) -> Array:
    """Give the direction from which an object is seen from the front: -Y where Z is up, and otherwise +Z."""
    return np.array([0.0, -1.0, 0.0] if np.asarray(up)[2] else [0.0, 0.0, 1.0])


def decal_axes(facing: ArrayLike, up: ArrayLike, angle: float) -> Array:
    """Give a decal's right, its up and its facing, as the rows of a (3, 3) matrix. angle: anticlockwise, in degrees.

    On a top or a bottom, where nothing is upright, it reads from the front.
    """
    normal = np.asarray(facing, float) / np.linalg.norm(np.asarray(facing, float))
    right = np.cross(np.asarray(up, float), normal)
    if np.linalg.norm(right) < 0.02:
        right = np.cross(normal, front_of(up)) * np.sign(normal @ np.asarray(up, float))
    right /= np.linalg.norm(right)
    upward = np.cross(normal, right)
    cos = np.cos(np.radians(angle))
    sin = np.sin(np.radians(angle))
    return np.array([cos * right + sin * upward, cos * upward - sin * right, normal])


def middle_of_side(vertices: Array, facing: ArrayLike, up: ArrayLike) -> tuple[Array, float]:
    """Find the middle of one side of the box round (n, 3) vertices, and a decal's width that suits that side."""
    axes = decal_axes(facing, up, 0)
    seen = vertices @ axes.T
    low = seen.min(axis=0)
    high = seen.max(axis=0)
    middle = np.append((low[:2] + high[:2]) / 2, high[2])
    return middle @ axes, _DEFAULT_SHARE * float((high - low)[:2].min() or (high - low).max())

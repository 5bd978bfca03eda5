"""What an image's pixels say about it, where its name leaves doubt. Pixels are (rows, columns, channels) integers."""

import numpy as np

from lichen.compute.arrays import Array
from lichen.materials.images import to_floats


def _some(pixels: Array) -> Array:
    """(n, channels) floats from all over. An even step could fall in time with a lattice."""
    random = np.random.default_rng(0)
    return to_floats(pixels[random.integers(pixels.shape[0], size=8000), random.integers(pixels.shape[1], size=8000)])


def is_grey(pixels: Array) -> bool:
    if pixels.shape[2] == 1:
        return True
    red, green, blue = _some(pixels).T[:3]
    return bool(np.mean(np.maximum(np.abs(red - green), np.abs(blue - green)) > 0.016) < 0.005)


def is_coloured(pixels: Array) -> bool:
    return not is_grey(pixels) and not is_normal_map(pixels)


def is_level(pixels: Array) -> bool:
    """The least to ask of a normal map: on the whole, it leans no way."""
    return bool(np.abs(_some(pixels)[:, :2].mean(axis=0) - 0.5).max() < 0.1)


def is_normal_map(pixels: Array) -> bool:
    """Vectors of about unit length, that lean every way alike. In a lilac photo, the channels rise and fall as one."""
    if pixels.shape[2] < 3:
        return False
    vectors = 2 * _some(pixels)[:, :3] - 1
    x, y, z = vectors.T
    lengths, leaning = np.linalg.norm(vectors, axis=1), float(np.hypot(x.std(), y.std()))
    if max(abs(x.mean()), abs(y.mean())) > 0.02 + min(leaning, 0.1) or np.quantile(z, 0.02) < -0.05:
        return False
    # Scaling a map down shortens its vectors, the more the rougher it is.
    if not 0.97 - min(2 * leaning, 0.25) < lengths.mean() < 1.03 + leaning:
        return False
    return leaning < 0.01 or abs(correlation(x + y, z)) < 0.6


def is_no_normal_map(pixels: Array) -> bool:
    return not is_normal_map(pixels)


def is_surely_normal_map(pixels: Array) -> bool:
    """No colour map is this: it varies, and keeps to unit length as it does."""
    if not is_normal_map(pixels):
        return False
    vectors = 2 * _some(pixels)[:, :3] - 1
    return bool(np.abs(np.linalg.norm(vectors, axis=1) - 1).mean() < 0.25 * vectors[:, :2].std(axis=0).max() - 0.005)


def is_cut_out(pixels: Array) -> bool:
    """Nearly all black or white, with some of each."""
    values = _some(pixels)[:, 0]
    black, white = np.mean(values < 0.04), np.mean(values > 0.96)
    return bool(black + white > 0.7 and min(black, white) > 0.01) and is_grey(pixels)


def is_coverage(alpha: Array) -> bool:
    """Whether an alpha channel says where the image is. Games also keep gloss or height there, which is all greys."""
    values = _some(alpha)
    return bool(np.mean((values < 0.02) | (values > 0.98)) > 0.2 and to_floats(alpha.max()) > 0.5)


def correlation(a: Array, b: Array) -> float:
    return float(((a - a.mean()) * (b - b.mean())).mean() / (a.std() * b.std() + 1e-12))

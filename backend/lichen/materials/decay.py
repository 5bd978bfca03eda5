"""The order in which the texels of a photo decayed, read from its two states, such as paint and rust."""

import numpy as np
from scipy import ndimage
from scipy.special import ndtri

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.materials.images import resize, to_floats
from lichen.materials.texture_set import TextureSet

_SIDE = 1024  # pixels, at most
_LEAST_CONTRAST = 0.07  # between the two states' mean colours, in sRGB
# Splitting a bell curve in two explains 64% of its variance, and it has no skew. Two states have more of either.
_LEAST_EXPLAINED = 0.69
_LEAST_SKEW = 0.75
_LEAST_SHARE = 0.004


def order_of_decay(photo: TextureSet, invert: bool = False) -> Array:
    """Returns (rows, columns) standard normal scores. The highest decayed first.

    The rarer state is taken for the decay, or with `invert` the commoner. An opacity map says which it is.
    If the colours have one state, an occlusion map is tried, in which cracks show.
    """
    has_mask = photo.opacity is not None and to_floats(photo.opacity[::4, ::4]).std() > _LEAST_CONTRAST
    if has_mask and photo.opacity is not None:
        scores: Array | None = _evened(_scores(photo.opacity))
    else:
        images = (_scores(each) for each in (photo.albedo, photo.occlusion) if each is not None)
        scores = next((each for lit in images for each in (_evened(lit), lit) if _has_two_states(each)), None)
    if scores is None:
        raise InputError(
            f"{photo.name} shows no two states to tell apart. "
            "Choose a photo of a partly worn surface, such as paint with rust or flakes in it."
        )
    threshold = _split(scores)[0]
    is_decayed = scores > threshold
    pixel = max(scores.shape) / _SIDE
    depth = ndimage.distance_transform_edt(is_decayed) - ndimage.distance_transform_edt(~is_decayed)
    crowding = ndimage.gaussian_filter(is_decayed.astype(np.float32), 20 * pixel, mode="wrap")
    order = np.arcsinh(depth / (3 * pixel)) + 2 * crowding + 1.2 * (scores - threshold) / scores.std()
    is_reversed = (is_decayed.mean() > 0.5 and not has_mask) != invert
    return normal_scores(-order if is_reversed else order)


def normal_scores(values: Array) -> Array:
    """Replace each value by the one that has its rank in a bell curve."""
    ranks = np.empty(values.size)
    ranks[np.argsort(values, axis=None)] = np.arange(values.size)
    return ndtri((ranks + 0.5) / values.size).reshape(values.shape).astype(np.float32)


def _evened(scores: Array) -> Array:
    """Uneven light, or a leak that fades downward, would pass for a state of its own."""
    return scores - ndimage.uniform_filter(scores, max(scores.shape) // 2)


def _has_two_states(scores: Array) -> bool:
    threshold, explained = _split(scores)
    is_above = scores > threshold
    if not _LEAST_SHARE < is_above.mean() < 1 - _LEAST_SHARE:
        return False
    contrast = scores[is_above].mean() - scores[~is_above].mean()
    skew = np.mean((scores - scores.mean()) ** 3) / scores.std() ** 3
    return bool(contrast > _LEAST_CONTRAST and (explained > _LEAST_EXPLAINED or abs(skew) > _LEAST_SKEW))


def _scores(pixels: Array) -> Array:
    """Each pixel's place on the line between the two states' colours."""
    scale = min(_SIDE / max(pixels.shape[:2]), 1)
    height, width = (max(round(side * scale), 1) for side in pixels.shape[:2])
    colours = resize(pixels, height, width)
    colours = ndimage.gaussian_filter(colours, (0.7, 0.7, 0))
    grey = colours.mean(axis=2, keepdims=True)
    colours = grey + 2 * (colours - grey)  # hue tells paint from rust better than lightness, which the light changes
    rows = colours.reshape(-1, colours.shape[2]) - colours.mean(axis=(0, 1))
    axis = np.linalg.eigh(rows.T @ rows)[1][:, -1]
    return colours @ (axis * (1 if axis.sum() >= 0 else -1))


def _split(scores: Array) -> tuple[float, float]:
    """Otsu's threshold, and the share of the variance that it explains."""
    counts, edges = np.histogram(scores, 256)
    middles = (edges[1:] + edges[:-1]) / 2 - scores.mean()
    below = np.cumsum(counts)[:-1] / scores.size
    between = (np.cumsum(counts * middles)[:-1] / scores.size) ** 2 / (below * (1 - below) + 1e-12)
    return float(edges[1 + between.argmax()]), float(between.max() / (scores.var() + 1e-12))

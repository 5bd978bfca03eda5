"""The figure of a grain: how its lines slant, and how close they lie, from place to place.

The lines are too fine for the coarse levels to see, but these two fields are not. A cascade grows them as if they were
maps, and its finer levels then draw lines that follow them.
"""

import numpy as np
from scipy.ndimage import gaussian_filter

from lichen.compute.arrays import Array
from lichen.sheets.pyramid import image_of, reduced, resized, transform

_SIDE = 256  # at which they are measured
_WINDOW = 3.0  # pixels
_LEAST_GRAIN = 2.0  # the ratio of the squared slopes across it to those along it


def figure_of(grey: Array) -> Array:
    """(rows, columns) to (rows, columns, 2): the slant and the closeness, about their means. Zeros without a grain."""
    rows, columns = grey.shape
    if columns > _SIDE:
        grey = image_of(reduced(transform(grey[..., None]), rows * _SIDE // columns, _SIDE))[..., 0]
    down, across = (gaussian_filter(grey, 0.7, order, mode="wrap") for order in ((1, 0), (0, 1)))
    weaker, stronger = sorted((np.mean(down**2), np.mean(across**2)))
    if stronger <= _LEAST_GRAIN * weaker + 1e-8:
        return np.zeros((rows, columns, 2), np.float32)
    detail = grey - gaussian_filter(grey, 5, mode="wrap")
    slopes, slant, power = (
        gaussian_filter(each, _WINDOW, mode="wrap") for each in (down**2 + across**2, down * across, detail**2)
    )
    floor = 0.01 * stronger
    fields = np.stack([slant / (slopes + floor), 0.12 * np.log((slopes + floor) / (power + floor))], axis=2)
    return image_of(resized(transform(fields - fields.mean(axis=(0, 1))), rows, columns))

"""The pick "alike": for each set of segments, the chance that each other has its material."""

import numpy as np
from scipy.special import expit

from lichen.base.pick_messages import Pieces
from lichen.compute.arrays import Array
from lichen.looks.picking.describing import Description, describe
from lichen.looks.picking.network import bundled_matcher
from lichen.looks.picking.segments import find_lobes, find_segments, is_low_poly
from lichen.looks.shape import Shape

_BY_GIRTH = 1.5  # log odds, for each factor of e by which two lobes differ in width
_BY_SIZE = 0.5  # log odds, for each factor of e by which a lobe is larger than the clicked one, and than `_SMALL`
_SMALL = 0.05  # of the area
_CRUMB = 0.01  # of the area, with its copies
_NEAR = 0.02  # of the root of the area
_MOST_SURE = 8.0  # log odds


def find_alike(shape: Shape) -> Pieces:
    """By the mesh's triangles. A chance is 1 only between sets that are always taken together."""
    segments = find_segments(shape, find_lobes(shape))
    described = describe(shape, segments)
    logits = bundled_matcher().all_logits(described) if is_low_poly(shape) else _by_lobes(described)
    chances = expit(logits.clip(max=_MOST_SURE)).astype(np.float32)
    chances[np.eye(len(chances), dtype=bool) if is_low_poly(shape) else described.in_one_lobe] = 1
    return Pieces(segments.of[shape.surface.home], segments.sets[shape.surface.home], chances)


def _by_lobes(described: Description) -> Array:
    """Find the log odds for a detailed mesh, whose materials meet in valleys.

    In the models that the network learned from, what is welded is mostly of one material. A scan or a finished asset is
    welded all over, so here the network is not told of that, and the widths of the lobes count for more.
    """
    together = described.in_one_lobe
    shares = described.shares + 1e-12
    logits = bundled_matcher().all_logits(described.without_joins())
    logits = logits + _BY_GIRTH * (1 - np.abs(described.girths[:, None] - described.girths))
    # A click on a small part should not spill over a large one unless the network is sure.
    sizes = np.log(np.maximum(together @ shares, _SMALL))
    logits = logits - _BY_SIZE * (sizes - sizes[:, None]).clip(0)
    means = _rows_of_one(together * shares)
    logits = np.where(together, 0.5 * _MOST_SURE, means @ logits @ means.T)
    # A groove or a stud goes with what is round it, unless it is more like the clicked part by itself.
    around = means @ (~together * (described.gaps < _NEAR) * np.sqrt(shares) * (together @ shares >= _CRUMB))
    is_crumb = (together @ shares < _CRUMB) & around.any(axis=1)
    return np.where(is_crumb, np.maximum(logits, logits @ _rows_of_one(around).T), logits)


def _rows_of_one(weights: Array) -> Array:
    return weights / (weights.sum(axis=1, keepdims=True) + 1e-300)

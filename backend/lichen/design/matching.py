"""Matching an object's groups of faces to the parts that the table or a prompt names."""

import numpy as np
from scipy.special import softmax

from lichen.compute.arrays import Array

_ROUNDS = 12
_SLACK = 2.5  # in logits: how far a part's share may push groups towards it, or away
_SPREAD = 1.5


def match_parts(fits: Array, areas: Array, shares: Array) -> Array:
    """Returns (groups, parts) probabilities, by Sinkhorn's scaling with a soft hold on each part's share.

    fits: (groups, parts) logits. areas: (groups,), and shares: (parts,), each adding up to 1.
    """
    pushes = np.zeros(len(shares))
    for _ in range(_ROUNDS):
        taken = areas @ softmax(fits + np.log(shares) + pushes, axis=1)
        pushes = (0.85 * pushes + 0.7 * np.log(shares / (taken + 1e-6))).clip(-_SLACK, _SLACK)
    return softmax(fits + np.log(shares) + pushes, axis=1)


def shared_with_the_like(scores: Array, alike: Array, areas: Array) -> Array:
    """Mix each group's (groups, columns) scores with those of the groups that probably share its material."""
    weights = _SPREAD * (2.5 * alike - 0.9).clip(0) * np.minimum(areas[None] / (areas[:, None] + 1e-9), 2)
    np.fill_diagonal(weights, 1)
    return weights @ scores / weights.sum(axis=1, keepdims=True)

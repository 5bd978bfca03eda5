"""How likely two regions are to share a material, as a small network has learned from artists' slots."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import expit, softmax

from lichen.compute.arrays import Array, unit
from lichen.design.hints import OBJECT_CHANNELS, REGION_CHANNELS, Affine, CodeReader, RegionCodes

_MOST_POINTS = 60  # of a region, for finding its distance from the others


@dataclass(frozen=True)
class Affinity:
    """A perceptron with one hidden layer."""

    hidden: Affine
    output: Affine

    def __call__(self, features: Array) -> Array:
        """(regions, regions) probabilities, from `pair_features`."""
        chances = expit(self.output(self.hidden(features).clip(0))[..., 0])
        np.fill_diagonal(chances, 1)
        return chances


def pair_features(codes: RegionCodes, reader: CodeReader, log_odds: Array | None, gaps: Array) -> Array:
    """Describe each pair of regions, whatever their order. Returns (regions, regions, features).

    log_odds: (regions, kinds), or None to leave out all that the image tower says. gaps: from `gaps_between`.
    """
    count = len(codes.shares)
    sizes = np.log(codes.shares + 1e-4)[:, None] / 2 + 1.5
    of_shape = [
        _differences(codes.traits),
        _differences(sizes),
        _sums(sizes),
        _sums(codes.traits[:, :6]),
        np.log(gaps + 0.01)[..., None] + 2.5,
        np.full((count, count, 1), np.log(count) - 2),
    ]
    if log_odds is None or codes.whole is None or codes.codes is None:
        unseen = OBJECT_CHANNELS + REGION_CHANNELS + len(reader.kinds.offset) + 5
        return np.concatenate([*of_shape, np.zeros((count, count, unseen))], axis=2).astype(np.float32)
    odds = softmax(log_odds, axis=1)
    centred = unit(codes.codes - reader.patches.centre)
    within_object = unit(codes.codes + 1e-6 - np.dot(codes.shares, codes.codes))
    of_sight = [
        np.broadcast_to(reader.objects(codes.whole), (count, count, OBJECT_CHANNELS)),
        _differences(reader.patches(codes.codes)),
        2 * _sums(odds),
        4 * (centred @ centred.T)[..., None] - 3,
        2 * (within_object @ within_object.T)[..., None],
        3 * (odds @ odds.T)[..., None] - 1,
        2 * _differences(odds).sum(axis=2, keepdims=True),
        np.ones((count, count, 1)),
    ]
    return np.concatenate([*of_shape, *of_sight], axis=2).astype(np.float32)


def gaps_between(positions: Array, regions: Array, count: int) -> Array:
    """Find the (regions, regions) least distances between the points of each two. Every region must have a point."""
    members = [positions[regions == region] for region in range(count)]
    sampled = [own[:: len(own) // _MOST_POINTS + 1] for own in members]
    starts = np.cumsum([0, *map(len, sampled)])[:-1]
    everywhere = np.concatenate(sampled)
    gaps = np.array([np.minimum.reduceat(cKDTree(own).query(everywhere)[0], starts) for own in members])
    return np.minimum(gaps, gaps.T)


def merge_alike(chances: Array, areas: Array, least: float, most: int) -> Array:
    """Join the likeliest groups in turn, while their mean chance is at least `least` or there are more than `most`.

    Returns each region's group, numbered from the largest.
    """
    chances = chances.copy()
    weights = areas + 1e-12
    groups = np.arange(len(areas))
    np.fill_diagonal(chances, -1)
    for left in range(len(areas), 1, -1):
        kept, joined = np.unravel_index(chances.argmax(), chances.shape)
        if chances[kept, joined] < least and left <= most:
            break
        pair = [kept, joined]
        chances[kept] = chances[:, kept] = weights[pair] @ chances[pair] / weights[pair].sum()
        chances[joined] = chances[:, joined] = chances[kept, kept] = -1
        weights[kept] += weights[joined]
        groups[groups == joined] = kept
    groups = np.unique(groups, return_inverse=True)[1]
    return np.argsort(np.argsort(-np.bincount(groups, areas), kind="stable"))[groups]


def _differences(rows: Array) -> Array:
    return np.abs(rows[:, None] - rows[None])


def _sums(rows: Array) -> Array:
    return (rows[:, None] + rows[None]) / 2

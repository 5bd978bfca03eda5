"""What the diffusion network is told at each point besides the shape: the image tower's codes, and the prompt."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.special import log_softmax

from lichen.compute.arrays import Array, sum_by
from lichen.design.studies import Study
from lichen.methods.diffusion.shape import Cloud

OBJECT_CHANNELS = 12
REGION_CHANNELS = 8
POINT_CHANNELS = 6
_LEAST_LOG_ODDS = -6.0


def hint_count(kinds: int) -> int:
    """The codes and a flag that they are there; the kinds that the prompt names; the linear layer's log odds."""
    return OBJECT_CHANNELS + REGION_CHANNELS + POINT_CHANNELS + 1 + 2 * kinds


@dataclass(frozen=True)
class RegionCodes:
    """Means over the points of each region. codes: (regions, width) of the patches, or None. traits: of the shape.

    whole: (width,), the object's code, or None. shares: (regions,) of the points' mass.
    """

    whole: Array | None
    codes: Array | None
    traits: Array
    shares: Array

    @staticmethod
    def of(study: Study, regions: Array, count: int) -> "RegionCodes":
        """regions: (points,), each below `count`."""
        sizes = np.bincount(regions, minlength=count).clip(1)[:, None]
        traits = sum_by(regions, study.cloud.traits.astype(float), count) / sizes
        shares = np.bincount(regions, study.cloud.mass, count) / study.cloud.mass.sum()
        if study.codes is None:
            return RegionCodes(None, None, traits, shares)
        members = csr_matrix((np.ones(len(regions)), (regions, np.arange(len(regions)))), (count, len(regions)))
        weights = (members @ study.codes.weights).toarray() / sizes
        return RegionCodes(study.codes.object_code, weights.astype(np.float32) @ patch_rows(study), traits, shares)

    @property
    def features(self) -> Array:
        """(regions, features), all that the linear layer reads."""
        assert self.whole is not None
        assert self.codes is not None
        return np.column_stack([np.tile(self.whole, (len(self.codes), 1)), self.codes, self.traits]).astype(np.float32)


def patch_rows(study: Study) -> Array:
    assert study.codes is not None
    return study.codes.patches.reshape(-1, study.codes.patches.shape[-1]).astype(np.float32)


@dataclass(frozen=True)
class Affine:
    """Maps rows to `(rows - centre) @ matrix + offset`."""

    centre: Array
    matrix: Array
    offset: Array

    def __call__(self, rows: Array) -> Array:
        return (rows - self.centre) @ self.matrix + self.offset


@dataclass(frozen=True)
class CodeReader:
    """objects, patches: reduce codes to their principal components. kinds: a linear layer from features to logits."""

    objects: Affine
    patches: Affine
    kinds: Affine

    def log_odds(self, regions: RegionCodes) -> Array:
        """(regions, kinds), by the linear layer alone."""
        return log_softmax(self.kinds(regions.features), axis=1)

    def seen_hints(self, study: Study, regions: Array, codes: RegionCodes) -> Array:
        """(points, channels) of the object's code, and of the patch codes under each point and its region."""
        channels = OBJECT_CHANNELS + REGION_CHANNELS + POINT_CHANNELS + 1
        if study.codes is None or codes.whole is None or codes.codes is None:
            return np.zeros((len(regions), channels), np.float32)
        of_object = np.tile(self.objects(codes.whole), (len(regions), 1))
        of_region = self.patches(codes.codes)[regions]
        of_point = (study.codes.weights @ self.patches(patch_rows(study)))[:, :POINT_CHANNELS]
        return np.column_stack([of_object, of_region, of_point, np.ones(len(regions))]).clip(-4, 4).astype(np.float32)


def with_hints(cloud: Cloud, seen: Array, wished: Sequence[bool] | Array, log_odds: Array | None) -> Cloud:
    """wished: (kinds,), those that the prompt names. log_odds: (points, kinds), or None without the image tower."""
    prior = np.zeros((len(seen), len(wished))) if log_odds is None else log_odds.clip(_LEAST_LOG_ODDS) + 3
    named = np.tile(np.asarray(wished, float), (len(seen), 1))
    return replace(cloud, traits=np.column_stack([cloud.traits, seen, named, prior]).astype(np.float32))

"""Resampling a map for samples that are some way apart, and that read it with bilinear filtering."""

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import kernel

_LOBES = 4
_BOOST = 0.115  # of the second difference; bilinear filtering blurs by a twelfth of it at low frequencies, then more


def band_limited(plane: Array, rows: int, columns: int, spacing: float) -> Array:
    """(rows, columns) floats of about 0 to 1, from a plane of integers. spacing: of the samples, in those pixels.

    What the samples could not hold is cut off sharply. The rest is boosted by as much as bilinear filtering will take.
    """
    top = np.iinfo(plane.dtype).max
    (down, weights), (across, others) = (
        _taps(*sides, spacing) for sides in zip(plane.shape, (rows, columns), strict=True)
    )
    shorter = _weighted_rows(np.ascontiguousarray(plane), down, weights / np.float32(top))
    return _weighted_rows(np.ascontiguousarray(shorter.T), across, others).T


def _taps(have: int, want: int, spacing: float) -> tuple[Array, Array]:
    """For each new pixel, the (want, taps) old ones that it reads and their weights."""
    step = have / want
    width = max(spacing * step, step, 1.0)
    centres, reach = (np.arange(want) + 0.5) * step - 0.5, _LOBES * width
    sources = np.ceil(centres - reach).astype(np.int64)[:, None] + np.arange(int(2 * reach) + 1)
    offsets = sources - centres[:, None]
    before, here, after = (np.sinc((offsets + shift) / width) for shift in (-step, 0, step))
    weights = (here + _BOOST * (2 * here - before - after)) * np.sinc((offsets / reach).clip(-1, 1))
    return sources.clip(0, have - 1), (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


@kernel
def _weighted_rows(plane: Array, sources: Array, weights: Array) -> Array:
    result = new.zeros((len(sources), plane.shape[1]), np.float32)
    for row in range(len(sources)):
        total = result[row]
        for tap in range(sources.shape[1]):
            line, weight = plane[sources[row, tap]], weights[row, tap]
            for column in range(len(line)):
                total[column] += weight * np.float32(line[column])
    return result

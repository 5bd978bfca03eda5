"""The part of a material that repeats exactly: the isolated peaks of its spectrum. Waves cannot dislocate."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from lichen.compute.arrays import Array
from lichen.sheets.pyramid import frequencies

_MOST = 2500
_REACH = 2  # frequencies to each side that a peak is compared with
_CERTAIN, _LIKELY = 50.0, 4.0  # times the neighbours' power: for any peak, and for a sum of two certain ones
_GENERATORS = 48
_LATTICE_SHARE = 0.12  # of the variance
_LEAST_SHARE = 0.02  # of the variance; fainter peaks are the traces of compression


@dataclass(frozen=True)
class Lattice:
    """cycles: (waves, 2) down and across the sheet. amplitudes: (waves, channels) complex."""

    cycles: Array
    amplitudes: Array

    @staticmethod
    def of(coefficients: Array, peaks: Array) -> "Lattice":
        """peaks: from `find_peaks`."""
        rows, side = len(coefficients), 2 * (coefficients.shape[1] - 1)
        row, column = np.nonzero(peaks)
        down = np.round(frequencies(rows, side)[0][row] * side / rows)
        return Lattice(np.stack([down, column], axis=1).astype(np.int16), coefficients[row, column])

    def coefficients(self, side: int) -> Array:
        result = np.zeros((side, side // 2 + 1, self.amplitudes.shape[1]), np.complex64)
        result[self.cycles[:, 0], self.cycles[:, 1]] = self.amplitudes
        return result


def is_lattice(power: Array, peaks: Array) -> bool:
    """Whether enough of a material repeats that its pieces must be laid in step."""
    return bool(power[peaks].sum() > _LATTICE_SHARE * power.sum())


def find_peaks(power: Array) -> Array:
    """Which of (rows, columns / 2 + 1) frequencies belong to a lattice.

    A peak must stand above its neighbours along both axes, or straight grain would count as a row of peaks.
    """
    rows, half = power.shape
    mirrored = np.roll(power[::-1], 1, axis=0)
    whole = np.concatenate([power, mirrored[:, -2:0:-1]], axis=1).astype(float)
    along = [uniform_filter1d(whole, 2 * _REACH + 1, axis, mode="wrap")[:, :half] for axis in (0, 1)]
    around = [((2 * _REACH + 1) * mean - power) / (2 * _REACH) for mean in along]
    contrast = power / (np.maximum(*around) + 1e-7 * power.mean() + 1e-30)
    contrast[np.arange(-2, 3), :3] = 0  # the slowest waves always stand above the rest
    peaks = contrast > _CERTAIN
    if power[peaks].sum() <= _LEAST_SHARE * power.sum():
        return np.zeros_like(peaks)
    strongest = np.argwhere(peaks)[np.argsort(-power[peaks])[:_GENERATORS]]
    for _ in range(3):
        found = np.concatenate([peaks, np.roll(peaks[::-1], 1, axis=0)[:, -2:0:-1]], axis=1)
        votes = sum(
            np.roll(found, sign * step, (0, 1))[:, :half].astype(np.uint8) for step in strongest for sign in (1, -1)
        )
        peaks |= (np.asarray(votes) >= 3) & (contrast > _LIKELY)
    peaks[rows // 2] = peaks[:, -1] = False
    return peaks & (power >= np.sort(power[peaks])[-_MOST:].min(initial=np.inf))

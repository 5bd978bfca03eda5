"""Noise in space, which is the same on every machine and wherever a surface is cut."""

from functools import cache

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import kernel
from lichen.compute.vectors import components_along

_SIDE = 64
_WAVELENGTH = 8  # entries of the table
# A turn that lines up with no face of a box, so that the table's grid does not show on one.
_TURN = np.array([[0.00, 0.80, 0.60], [-0.80, 0.36, -0.48], [-0.60, -0.48, 0.64]])


def _table() -> Array:
    frequencies = np.sqrt(sum(each**2 for each in np.meshgrid(*[np.fft.fftfreq(_SIDE)] * 3))) * _WAVELENGTH
    white = np.fft.fftn(np.random.default_rng(0).standard_normal((_SIDE,) * 3))
    table = np.fft.ifftn(white * np.exp(-2.5 * np.log(frequencies + 1e-9) ** 2) / (frequencies + 1e-9) ** 1.5).real
    return (table / table.std()).astype(np.float32)


def fractal_noise(points: Array, wavelengths: Array, amplitudes: Array, seed: float) -> Array:
    """(n,): at (n, 3) points, the sum of octaves, each with its amplitude as its standard deviation."""
    scales = _WAVELENGTH / np.asarray(wavelengths, float)
    turned = components_along(np.asarray(points, np.float64), _TURN.T)
    return _noise(_corners(), turned, scales, np.asarray(amplitudes, np.float32), float(seed))


@cache
def _corners() -> Array:
    """(entries, 8): each with its neighbours along z, y and x, so that one cache line holds a whole cube."""
    shifts = ((-(corner >> 2), -(corner >> 1 & 1), -(corner & 1)) for corner in range(8))
    return np.stack([np.roll(_table(), shift, (0, 1, 2)).reshape(-1) for shift in shifts], axis=1)


@kernel
def _noise(corners: Array, points: Array, scales: Array, amplitudes: Array, seed: float) -> Array:
    result, last = new.zeros(len(points), np.float32), _SIDE - 1
    for octave in range(len(scales)):
        scale, shift = scales[octave], 17.31 * octave + seed
        for point in range(len(points)):
            x, y, z = (
                points[point, 0] * scale + shift,
                points[point, 1] * scale + 1.7 * shift,
                points[point, 2] * scale - 2.3 * shift,
            )
            i, j, k = np.floor(x), np.floor(y), np.floor(z)
            u, v, w = np.float32(x - i), np.float32(y - j), np.float32(z - k)
            at = np.uint32(((int(i) & last) * _SIDE + (int(j) & last)) * _SIDE + (int(k) & last))
            a, b = (
                corners[at, 0] + u * (corners[at, 4] - corners[at, 0]),
                corners[at, 1] + u * (corners[at, 5] - corners[at, 1]),
            )
            c, d = (
                corners[at, 2] + u * (corners[at, 6] - corners[at, 2]),
                corners[at, 3] + u * (corners[at, 7] - corners[at, 3]),
            )
            a, b = a + v * (c - a), b + v * (d - b)
            result[point] += amplitudes[octave] * (a + w * (b - a))
    return result

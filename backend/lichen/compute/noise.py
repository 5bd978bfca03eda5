"""Noise in space, which is the same on every machine and wherever a surface is cut."""

from functools import cache

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.kernels import kernel

_SIDE = 64
_WAVELENGTH = 8  # entries of the table
# A turn that lines up with no face of a box, so that the table's grid does not show on one.
_TURN = np.array([[0.00, 0.80, 0.60], [-0.80, 0.36, -0.48], [-0.60, -0.48, 0.64]])


@cache
def _table() -> Array:
    frequencies = np.sqrt(sum(each**2 for each in np.meshgrid(*[np.fft.fftfreq(_SIDE)] * 3))) * _WAVELENGTH
    white = np.fft.fftn(np.random.default_rng(0).standard_normal((_SIDE,) * 3))
    table = np.fft.ifftn(white * np.exp(-2.5 * np.log(frequencies + 1e-9) ** 2) / (frequencies + 1e-9) ** 1.5).real
    return (table / table.std()).astype(np.float32)


def fractal_noise(points: Array, wavelengths: Array, amplitudes: Array, seed: float) -> Array:
    """(n,): at (n, 3) points, the sum of octaves, each with its amplitude as its standard deviation."""
    scales = _WAVELENGTH / np.asarray(wavelengths, float)
    return _noise(_table(), np.ascontiguousarray(points @ _TURN), scales, np.asarray(amplitudes, float), float(seed))


@kernel
def _noise(table: Array, points: Array, scales: Array, amplitudes: Array, seed: float) -> Array:
    result, last = np.zeros(len(points), np.float32), len(table) - 1
    for point in range(len(points)):
        for octave in range(len(scales)):
            shift = 17.31 * octave + seed
            x, y, z = (
                points[point, 0] * scales[octave] + shift,
                points[point, 1] * scales[octave] + 1.7 * shift,
                points[point, 2] * scales[octave] - 2.3 * shift,
            )
            i, j, k = int(np.floor(x)), int(np.floor(y)), int(np.floor(z))
            x, y, z, value = x - i, y - j, z - k, 0.0
            for corner in range(4):
                a, b = (i + corner % 2) & last, (j + corner // 2) & last
                line = (1 - z) * table[a, b, k & last] + z * table[a, b, (k + 1) & last]
                value += (x if corner % 2 else 1 - x) * (y if corner // 2 else 1 - y) * line
            result[point] += amplitudes[octave] * value
    return result

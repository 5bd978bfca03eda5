"""The second-order statistics of one octave of a material, and Gaussian noise that has them."""

from dataclasses import dataclass

import numpy as np

from lichen.compute.arrays import Array
from lichen.sheets.pyramid import frequencies, image_of, transform

_FINE, _COARSE = 1.3, 3.0  # the ratio of a bin's last frequency to its first, for amplitudes and for mixing
_MOST_CORRECTION = 2.5


@dataclass(frozen=True)
class PowerSpectrum:
    """Means over bins of frequency, which narrow towards each axis so that long straight fibres stay long.

    amplitude: (bins down, bins across, channels), the root mean square of the coefficients, times the side.
    mixing: (fewer down, fewer across, channels, channels), the Hermitian square root H of the channels' coherence,
    stored as real(H) + imag(H). It is what keeps the maps in register.
    """

    amplitude: Array
    mixing: Array

    @staticmethod
    def of(coefficients: Array) -> "PowerSpectrum":
        """An image that is wider than tall gives the spectrum of a square of its width."""
        rows, side = len(coefficients), 2 * (coefficients.shape[1] - 1)
        square = coefficients[np.round(frequencies(side, side)[0] * rows / side).astype(int)]
        square *= np.float32(np.sqrt(rows * side))
        amplitude = _amplitude(square)
        white = square / (_spread(amplitude, side) + np.float32(1e-6))
        down, across = _bins(side, _COARSE)
        blocks = (white[a, b].reshape(-1, white.shape[2]) for a in down for b in across)
        coherence = np.array([block.T @ block.conj() / len(block) for block in blocks])
        values, axes = np.linalg.eigh(coherence)
        root = (axes * np.sqrt(values.clip(0))[:, None]) @ axes.conj().transpose(0, 2, 1)
        return PowerSpectrum(amplitude, (root.real + root.imag).reshape(len(down), len(across), *root.shape[1:]))

    @staticmethod
    def shapes(side: int, channels: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Those of its two arrays."""
        return (*map(len, _bins(side, _FINE)), channels), (*map(len, _bins(side, _COARSE)), channels, channels)

    def noise(self, side: int, random: np.random.Generator) -> Array:
        """A (side, side, channels) Gaussian field that wraps round."""
        white = random.standard_normal((side, side // 2 + 1, 2 * self.mixing.shape[2]), np.float32).view(np.complex64)
        # These two columns hold their own mirror images, which halves the power of what is drawn for them.
        white[:, [0, -1]] *= np.float32(np.sqrt(2))
        mirrored = self.mixing.swapaxes(2, 3)
        transposed = ((mirrored + self.mixing) + 1j * (mirrored - self.mixing)).astype(np.complex64) / 2
        down, across = _bins(side, _COARSE)
        for row, a in enumerate(down):
            for column, b in enumerate(across):
                white[a, b] = white[a, b] @ transposed[row, column]
        return image_of(white * _spread(self.amplitude / np.float32(side * np.sqrt(2)), side))

    def imposed(self, image: Array) -> Array:
        """The coefficients of a square image, filtered towards these amplitudes."""
        coefficients = transform(image)
        gain = self.amplitude / (len(image) * _amplitude(coefficients) + np.float32(1e-9))
        return coefficients * _spread(np.minimum(gain, _MOST_CORRECTION), len(image))


def _bins(side: int, ratio: float) -> tuple[list[slice], list[slice]]:
    """The rows and the columns of a square image's coefficients that each bin covers."""
    edges = [side // 2]
    while edges[0] > 1:
        edges.insert(0, max(1, int(edges[0] / ratio)))
    down, across = [0, *edges, *(side + 1 - edge for edge in edges[-2::-1])], [0, *edges[:-1], side // 2 + 1]
    return list(map(slice, down, down[1:])), list(map(slice, across, across[1:]))


def _amplitude(coefficients: Array) -> Array:
    power = coefficients.real**2 + coefficients.imag**2
    down, across = _bins(len(power), _FINE)
    power = np.stack([power[each].mean(axis=0) for each in down])
    return np.sqrt(np.stack([power[:, each].mean(axis=1) for each in across], axis=1))


def _spread(binned: Array, side: int) -> Array:
    down, across = ([each.stop - each.start for each in bins] for bins in _bins(side, _FINE))
    return binned.repeat(across, axis=1).repeat(down, axis=0)

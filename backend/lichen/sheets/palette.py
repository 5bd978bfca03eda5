"""The values that a material's pixels take, rare ones included."""

from dataclasses import dataclass

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.kernels import kernel

# The columns of a pixel. The first three are the albedo, along its principal axes while the rule works on it.
COLUMNS = {
    "albedo": slice(0, 3),
    "normal": slice(3, 5),
    "height": slice(5, 6),
    "roughness": slice(6, 7),
    "occlusion": slice(7, 8),
    "metallic": slice(8, 9),
}
QUANTILES = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, 129))  # closest together in the tails
_SAMPLES = 120_000
_TABLE = 2048


@dataclass(frozen=True)
class Palette:
    """axes: (3, 3), the albedo's principal axes as columns. mean: (9,). quantiles: (QUANTILES, 9), about the mean."""

    axes: Array
    mean: Array
    quantiles: Array

    @staticmethod
    def of(maps: Array) -> "Palette":
        """maps: (rows, columns, 9), from 0 to 1."""
        pixels = _some(maps)
        axes = np.linalg.eigh(np.cov(pixels[:, :3].T))[1][:, ::-1]
        axes = (axes * np.where(axes.sum(axis=0) < 0, -1, 1)).astype(np.float32)
        plain = Palette(axes, maps.mean(axis=(0, 1), dtype=np.float64).astype(np.float32), np.empty(0))
        return Palette(axes, plain.mean, _quantiles(plain.encode(maps)))

    def encode(self, maps: Array) -> Array:
        """Maps, as the rule sees them."""
        return (maps - self.mean) @ self._matrix()

    def decode(self, image: Array) -> Array:
        """The inverse of `encode`, after giving each channel the histogram that was learned."""
        found = _quantiles(image)
        steps = np.linspace(found[0], found[-1], _TABLE)
        tables = np.array([np.interp(*each) for each in zip(steps.T, found.T, self.quantiles.T, strict=True)])
        scale = (_TABLE - 1) / (found[-1] - found[0] + 1e-12)
        matched = _look_up(image.reshape(-1, len(tables)), found[0], scale, tables.astype(np.float32))
        return (matched @ self._matrix().T + self.mean).reshape(image.shape)

    def _matrix(self) -> Array:
        matrix = np.eye(len(self.mean), dtype=np.float32)
        matrix[:3, :3] = self.axes
        return matrix


def _some(image: Array) -> Array:
    """At random, as a regular choice would beat with a weave."""
    pixels = image.reshape(-1, image.shape[2])
    if len(pixels) <= _SAMPLES:
        return pixels
    return pixels[np.sort(np.random.default_rng(0).integers(len(pixels), size=_SAMPLES))]


def _quantiles(image: Array) -> Array:
    ordered = np.sort(np.ascontiguousarray(_some(image).T))
    return ordered[:, np.round(QUANTILES * (ordered.shape[1] - 1)).astype(int)].T.copy()


@kernel
def _look_up(pixels: Array, low: Array, scale: Array, tables: Array) -> Array:
    result = np.empty_like(pixels)
    for pixel in range(len(pixels)):
        for channel in range(len(tables)):
            place = min(max((pixels[pixel, channel] - low[channel]) * scale[channel], 0.0), _TABLE - 1.001)
            below, above = tables[channel, int(place)], tables[channel, int(place) + 1]
            result[pixel, channel] = below + (place - int(place)) * (above - below)
    return result

"""Images that wrap round, as Fourier coefficients, and the octaves that they are cut into."""

from itertools import pairwise

import numpy as np
from scipy import fft

from lichen.base.threads import thread_count
from lichen.compute.arrays import Array

COARSEST = 32  # pixels across the first level


def transform(image: Array) -> Array:
    """(rows, columns, channels) to (rows, columns / 2 + 1, channels) coefficients, which don't depend on the size."""
    return fft.rfft2(image, axes=(0, 1), norm="forward", workers=thread_count())


def image_of(coefficients: Array) -> Array:
    """The inverse of `transform`."""
    return fft.irfft2(coefficients, axes=(0, 1), norm="forward", workers=thread_count())


def frequencies(rows: int, columns: int) -> tuple[Array, Array]:
    """The whole cycles down and across of each row and each column of an image's coefficients."""
    return (np.arange(rows) + rows // 2) % rows - rows // 2, np.arange(columns // 2 + 1)


def resized(coefficients: Array, rows: int, columns: int) -> Array:
    """Those of the same image at another size."""
    result = np.zeros((rows, columns // 2 + 1, coefficients.shape[2]), np.complex64)
    down, across = min(rows, len(coefficients)) // 2, min(result.shape[1], coefficients.shape[1])
    result[:down, :across], result[-down:, :across] = coefficients[:down, :across], coefficients[-down:, :across]
    return result


def reduced(coefficients: Array, rows: int, columns: int) -> Array:
    """A coarser level. Its top octave fades out, as a sharp cut would ring."""
    down, across = (
        np.sin(0.5 * np.pi * np.clip(2 - 4 * np.abs(cycles) / size, 0, 1), dtype=np.float32) ** 2
        for cycles, size in zip(frequencies(rows, columns), (rows, columns), strict=True)
    )
    return resized(coefficients, rows, columns) * np.outer(down, across)[..., None]


def bands_of(coefficients: Array, levels: int) -> list[Array]:
    """What each level adds to the one before, coarsest first. Each is twice the size of the last."""
    rows, columns = len(coefficients), 2 * (coefficients.shape[1] - 1)
    images = [reduced(coefficients, rows >> n, columns >> n) for n in range(levels - 1, 0, -1)] + [coefficients]
    return images[:1] + [fine - doubled(coarse) for coarse, fine in pairwise(images)]


def doubled(coefficients: Array) -> Array:
    """The same image with twice the pixels each way."""
    return resized(coefficients, 2 * len(coefficients), 4 * (coefficients.shape[1] - 1))

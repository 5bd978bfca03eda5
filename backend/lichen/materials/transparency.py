"""Keeping transparent pixels out of a material's colours."""

import numpy as np
from scipy import ndimage

from lichen.compute.arrays import Array

_BLOCKS = 128  # along the longer side of the coarse mask in which rectangles and shifts are sought
_SMALLEST = 16  # pixels a side, which is the least that can be learned
_SHIFTS = 24


def bled(pixels: Array, shown: Array) -> Array:
    """Every pixel that is not shown repeats the nearest that is, so that filtering leaves no fringe round a hole."""
    if shown.all() or not shown.any():
        return pixels
    return pixels[tuple(ndimage.distance_transform_cdt(~shown, return_distances=False, return_indices=True))]


def solid_part(pixels: Array, shown: Array) -> Array:
    """A photo without its transparent pixels. shown: (rows, columns), and true somewhere.

    It is cut down to its largest whole rectangle. If that would waste much of it, its holes are patched instead.
    """
    box = ndimage.find_objects(shown.view(np.uint8))[0]
    pixels, shown = pixels[box], shown[box]
    if shown.mean() < 0.97:
        whole = pixels[_largest_rectangle(shown)]
        if min(whole.shape[:2]) >= max(_SMALLEST, max(whole.shape[:2]) / 8) and whole[..., 0].size > shown.sum() / 3:
            return whole
    return _patched(pixels, shown)


def _coarse(shown: Array) -> tuple[Array, int]:
    """The blocks that are wholly shown, and their side."""
    side = -(-max(shown.shape) // _BLOCKS)
    for axis in range(2):
        shown = np.logical_and.reduceat(shown, np.arange(0, shown.shape[axis], side), axis)
    return shown, side


def _runs(mask: Array, axis: int) -> Array:
    """How many true values in a row end at each place."""
    places = np.indices(mask.shape)[axis]
    return places - np.maximum.accumulate(np.where(mask, -1, places), axis)


def _largest_rectangle(shown: Array) -> tuple[slice, slice]:
    blocks, side = _coarse(shown)
    heights, best = _runs(blocks, 0), (0, 0, 0, 0, 0)
    for height in range(1, heights.max() + 1):
        widths = _runs(heights >= height, 1)
        row, column = divmod(int(widths.argmax()), widths.shape[1])
        best = max(best, (height * (width := int(widths.max())), height, width, row + 1, column + 1))
    height, width, bottom, right = (side * each for each in best[1:])
    return slice(bottom - height, bottom), slice(right - width, right)


def _patched(pixels: Array, shown: Array) -> Array:
    """Holes take shifted copies of the rest, which unlike a smear have its grain."""
    pixels, shown = pixels.copy(), shown.copy()
    for _ in range(_SHIFTS):
        blocks, side = _coarse(shown)
        gains = np.fft.irfft2(np.fft.rfft2(~blocks) * np.fft.rfft2(blocks).conj(), blocks.shape)
        if gains.max() < 0.5:
            break
        shift = side * np.array(np.unravel_index(gains.round().argmax(), gains.shape))
        rows, columns = np.nonzero(np.roll(shown, shift, (0, 1)) & ~shown)
        pixels[rows, columns], shown[rows, columns] = pixels[rows - shift[0], columns - shift[1]], True
    return bled(pixels, shown)

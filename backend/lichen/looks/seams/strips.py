"""A seam as a picture of a strip of cloth, which repeats along it. Lengths are in cords, the width of its piping."""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from lichen.compute.arrays import Array

REACH = 14.0  # to each side of the seam
PERIOD = 150.0  # along it
RISE, SLOPE_ALONG, SLOPE_ACROSS, SHADE, THREAD = range(5)  # the channels of a strip
_FINEST = 10  # pixels in a cord
_STITCH = 1.25  # from one to the next
_STITCH_ROW = 1.0  # from the seam


@lru_cache(12)
def strip_of(style: str, wrinkles: float, texel: float) -> Array:
    """Draw (across, along, 5) values, without the detail that texels so far apart cannot hold.

    style: "plain", "stitches" or "piping". wrinkles: from 0 to 1.
    """
    across = np.linspace(-REACH, REACH, int(2 * REACH * _FINEST) + 1, dtype=np.float32)[:, None]
    along = np.arange(PERIOD * _FINEST, dtype=np.float32) / _FINEST
    gaps = np.abs(across)
    inset = 0.5 if style == "piping" else 0.0
    beside = (gaps - inset).clip(0)
    folds = 2 * wrinkles * _wrinkles(beside, along) * ((REACH - gaps) / 4).clip(0, 1)
    # The padding swells away from the seam, which pulls the cloth in.
    rise = -0.3 * np.exp(-beside / 1.1) - 0.14 * np.exp(-beside / 0.2) + folds
    shade = 0.55 * np.exp(-(((gaps - inset) / 0.16) ** 2)) + 0.14 * np.exp(-beside / 0.8) * (gaps > inset)
    shade = shade + 0.4 * (-folds).clip(0)
    thread = np.zeros_like(rise)
    if style == "piping":
        rise += 1.2 * np.sqrt((inset**2 - gaps**2).clip(0))
        shade -= 0.1 * (gaps < 0.7 * inset)  # its crest is rubbed
    if style == "stitches":
        phases = along / _STITCH % 1 - 0.5
        off_row = gaps - _STITCH_ROW + 0.12 * phases * np.sign(across)  # each stitch slants a little
        thread = ((0.16 - np.abs(off_row)) * _FINEST + 0.5).clip(0, 1) * ((0.33 - np.abs(phases)) * _FINEST + 0.5).clip(
            0, 1
        )
        holes = np.exp(-(((gaps - _STITCH_ROW) / 0.16) ** 2) - ((0.5 - np.abs(phases)) / 0.14) ** 2)
        rise += 0.1 * thread - 0.1 * holes - 0.07 * np.exp(-(((gaps - _STITCH_ROW) / 0.3) ** 2))
        shade += 0.5 * holes
    blur = 0.42 * texel * _FINEST
    rise, shade, thread = (
        ndimage.gaussian_filter(each, blur, mode=("nearest", "wrap")) for each in (rise, shade, thread)
    )
    slope_along = (np.roll(rise, -1, axis=1) - np.roll(rise, 1, axis=1)) * _FINEST / 2
    return np.dstack([rise, slope_along, np.gradient(rise, axis=0) * _FINEST, shade, thread]).astype(np.float32)


def _wrinkles(beside: Array, along: Array) -> Array:
    """Soft folds that start at the seam and run out from it, in bunches."""
    random = np.random.default_rng(0)
    size = len(beside), len(along)

    def noise(long: float, wide: float) -> Array:
        spectrum = ndimage.fourier_gaussian(
            np.fft.rfft2(random.standard_normal(size)), (long * _FINEST, wide * _FINEST), size[1]
        )
        values = np.fft.irfft2(spectrum, size)
        return (values / values.std()).astype(np.float32)

    folds = noise(5.5, 1.3) + 0.2 * noise(1.8, 0.5)
    valleys = np.sqrt(folds**2 + 0.15) - 0.95  # round ridges between narrow valleys
    bunches = (0.65 + 0.45 * noise(9, 9)).clip(0.08, 1.4)
    return 0.36 * valleys * bunches * (beside / 1.5).clip(0, 1) * np.exp(-((beside / (3.5 + 3.5 * bunches)) ** 2))

"""Reading an image that tiles, across its edge. A width whose reciprocal rounds down must not misplace a column."""

import numpy as np
import pytest
from scipy import ndimage

from lichen.compute.kernels import kernel
from lichen.compute.lanes import LANES
from lichen.looks.placements.sheets import _lay
from lichen.looks.values import COLUMNS
from lichen.methods.patches.probes import look_up

SIDES = (49, 64, 103, 161)


def image_and_pixels(side):
    """A random image, and places among its pixels that lie just past the edges of its repeats."""
    random = np.random.default_rng(side)
    image = random.random((side + 1, side, COLUMNS - 1), np.float32)[:side]
    x, y = side * random.integers(-9, 9, (2, 400)) + random.uniform(-1, 1, (2, 400))
    return image, x + 1j * y


def bilinear(image, pixels):
    return ndimage.map_coordinates(image[..., 0], [pixels.imag, pixels.real], order=1, mode="grid-wrap")


@pytest.mark.parametrize("side", SIDES)
def test_a_chart_reads_its_sheet_without_a_line_at_each_repeat(side):
    image, pixels = image_and_pixels(side)
    places = np.repeat((pixels[:, None] + 0.5 + 0.5j) / side, 2, axis=1)
    one_chart = np.zeros(1, np.int32), np.zeros((1, 2, 3), np.float32), np.zeros(1, complex), np.zeros(1, bool)
    far_from_seams = np.zeros((len(places), 2), np.int32), places, np.full(len(places), np.inf, np.float32)
    values = _lay(image, np.zeros(LANES, np.float32), *one_chart, 1 + 1j, 1 + 0j, 1.0, 0.1, 0.2, *far_from_seams)
    assert values[:, 0] == pytest.approx(bilinear(image, pixels), abs=1e-5)


@kernel
def look_up_all(image, pixels, values):
    for number in range(len(pixels)):
        look_up(image, pixels[number], values[number])


@pytest.mark.parametrize("side", SIDES)
def test_a_patch_reads_its_material_without_a_line_at_each_repeat(side):
    image, pixels = image_and_pixels(side)
    values = np.empty((len(pixels), image.shape[2]), np.float32)
    look_up_all(image, pixels, values)
    assert values[:, 0] == pytest.approx(bilinear(image, pixels), abs=1e-5)

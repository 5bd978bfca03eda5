"""A material's maps in one image, with the histograms that blending preserves (Heitz and Neyret)."""

from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy.special import ndtr, ndtri

from lichen.compute.arrays import Array
from lichen.compute.kernels import in_parallel
from lichen.materials.images import resize, to_floats
from lichen.materials.texture_set import TextureSet
from lichen.methods.patches.resampling import band_limited

# The columns of the image. GUIDE is the height that min- and max-blending compare, stretched to the full range.
SCALARS = {"height": 3, "roughness": 4, "occlusion": 5, "metallic": 6}
BLENDED, NORMAL, GUIDE, COLUMNS = 7, 7, 9, 10
# The columns of the sparse maps. Being mostly black or white, they have no histogram that a blend could preserve.
SPARSE = {"opacity": slice(0, 1), "emission": slice(1, 4)}
KNOTS = 1024
GAUSSIAN_RANGE = 4.5
_SAMPLES = 200_000


class MapStack(NamedTuple):
    """image: (rows, columns, 10) uint16, bottom row first.

    sparse: (rows, columns, 4) like it, or with no channels if the material has neither opacity nor emission.
    axes: (3, 3), whose rows are the principal colours; colours are blended along them, so that no new hue appears.
    ranges: (7, 2), the lowest value of each blended channel and the knots to a unit above it.
    forward, inverse: (7, KNOTS), from the values to a Gaussian and back.
    """

    image: Array
    sparse: Array
    axes: Array
    ranges: Array
    forward: Array
    inverse: Array


def guide_of(material: TextureSet) -> tuple[str, float, float]:
    """The map that stands in for the height, and its values that count as lowest and highest. Green is brightness."""
    kind = next(kind for kind in ("height", "occlusion", "albedo") if kind in material.maps)
    pixels = material.maps[kind]
    step = max(len(pixels) // 256, 1)
    low, high = np.quantile(to_floats(pixels[::step, ::step, pixels.shape[2] // 2]), [0.01, 0.99])
    return kind, float(low), float(max(high, low + 1e-3))


def stack_maps(material: TextureSet, rows: int, columns: int, spacing: float) -> MapStack:
    """spacing: of the samples that will read it, in its pixels."""
    image = np.zeros((rows, columns, COLUMNS), np.uint16)
    image[..., NORMAL : NORMAL + 2] = 32768
    guide, low, high = guide_of(material)
    planes = [("albedo", channel, channel) for channel in range(3)] + [("normal", 0, NORMAL), ("normal", 1, NORMAL + 1)]
    planes = [plane for plane in planes + [(k, 0, c) for k, c in SCALARS.items()] if plane[0] in material.maps]

    def fill(number: int, _: int) -> None:
        kind, channel, column = planes[number]
        values = band_limited(material.maps[kind][..., channel], rows, columns, spacing)[::-1]
        image[..., column] = values.clip(0, 1) * 65535 + 0.5
        if kind == guide and channel == material.maps[kind].shape[2] // 2:
            image[..., GUIDE] = ((values - low) / (high - low)).clip(0, 1) * 65535

    in_parallel(fill, len(planes), 1)
    pixels = image.reshape(-1, COLUMNS)
    values = pixels[np.random.default_rng(0).integers(len(pixels), size=_SAMPLES), :BLENDED].astype(float)
    axes = np.linalg.eigh(np.cov(values[:, :3].T))[1].T.copy()
    values[:, :3] = values[:, :3] @ axes.T
    ranges, forward, inverse = (np.array(table, np.float32) for table in zip(*map(_tables, values.T), strict=True))
    return MapStack(image, _sparse(material, rows, columns), axes, ranges, forward, inverse)


def _sparse(material: TextureSet, rows: int, columns: int) -> Array:
    kinds = SPARSE.keys() & material.maps.keys()
    image = np.zeros((rows, columns, 4 if kinds else 0), np.uint16)
    for kind in kinds:  # a filter that rings would put a veil round each hole, and a halo round each light
        values = resize(material.maps[kind], rows, columns, Image.Resampling.HAMMING)[::-1]
        image[..., SPARSE[kind]] = values.clip(0, 1) * 65535 + 0.5
    return image


def _tables(values: Array) -> tuple[tuple[float, float], Array, Array]:
    values = np.sort(values)
    knots = np.linspace(values[0] - 1, values[-1] + 1, KNOTS)
    ranks = sum(np.searchsorted(values, knots, side) for side in ("left", "right")) / (2 * len(values))
    # A little of an even distribution makes it strictly increasing, and so invertible.
    ranks = (1 - 1e-4) * ranks + 1e-4 * np.linspace(0.05, 0.95, KNOTS)
    inverse = np.interp(ndtr(np.linspace(-GAUSSIAN_RANGE, GAUSSIAN_RANGE, KNOTS)), ranks, knots)
    return (knots[0], 1 / (knots[1] - knots[0])), ndtri(ranks), inverse

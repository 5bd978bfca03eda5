"""A texture set, cut into the octaves that a cascade learns."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.materials.images import resize
from lichen.materials.texture_set import TextureSet
from lichen.sheets.figure import figure_of
from lichen.sheets.lattice import Lattice, find_peaks, is_lattice
from lichen.sheets.model import Cascade, Level
from lichen.sheets.palette import COLUMNS, Palette
from lichen.sheets.pyramid import COARSEST, bands_of, doubled, frequencies, image_of, transform
from lichen.sheets.rule import CHANNELS, MOST_LEVELS
from lichen.sheets.spectrum import PowerSpectrum

IMPORTANCE = np.array([4, 1, 1, 1, 1, 0.5, 0.7, 0.3, 0.5], np.float32) / 10  # of each channel
_DEFAULTS = {"albedo": 0.5, "normal": 0.5, "height": 0.5, "roughness": 0.6, "occlusion": 1.0, "metallic": 0.0}
_FAINTEST = 0.002  # half a step of an 8-bit image
_GRAIN_RATIO = 2.0  # of the power across the grain to that along it


@dataclass(frozen=True)
class Exemplar:
    """untrained: the statistics, with no weights. tiles: whether its edges meet. grain: "x", "y" or "".

    images: for each level, (rows, columns, 36) float16 in the rule's units: the band's part that does not repeat, its
    part that does, the image so far, and the last level's band.
    """

    untrained: Cascade
    images: tuple[Array, ...]
    tiles: bool
    grain: str


def study(material: TextureSet, most_levels: int = MOST_LEVELS) -> Exemplar:
    maps = _stacked(material, most_levels)
    names = list(material.maps)
    if np.abs(maps - maps[0, 0]).max() < _FAINTEST:
        raise InputError(
            f"{material.name} is one flat colour, so there is nothing to learn. Use an image with a pattern."
        )
    palette = Palette.of(maps)
    image = palette.encode(maps)
    # They ride in the columns of maps that the set lacks, which the palette gives their constants again.
    for field, name in zip(np.moveaxis(figure_of(image[..., 0]), 2, 0), ("metallic", "occlusion"), strict=True):
        if name not in names:
            image[..., COLUMNS[name].start] = field
    seams = [_seam(image, axis) for axis in (0, 1)]
    coefficients = transform(image) - _smooth_part(*seams)
    unit = _unit(coefficients)
    power = (coefficients.real**2 + coefficients.imag**2) @ (IMPORTANCE / unit**2)
    peaks, count = find_peaks(power), (image.shape[1] // COARSEST).bit_length()
    levels: list[Level] = []
    images, whole, last = [], np.empty(0), np.empty(0)
    for band, repeating in zip(
        *(bands_of(each, count) for each in (coefficients, coefficients * peaks[..., None])), strict=True
    ):
        own_unit, band_unit = _unit(band - repeating), _unit(band)
        rest = (band - repeating) / own_unit
        parts = [rest, repeating / band_unit] + ([doubled(whole / unit), doubled(last)] if levels else [0 * band] * 2)
        images.append(np.concatenate([image_of(part) for part in parts], axis=2, dtype=np.float16))
        whole, last = band + doubled(whole) if levels else band, band / band_unit
        levels.append(Level(PowerSpectrum.of(rest), own_unit, band_unit))
    kept = tuple(name for name in COLUMNS if name in names)
    return Exemplar(
        Cascade({}, tuple(levels), Lattice.of(coefficients, peaks), palette, unit, kept, is_lattice(power, peaks)),
        tuple(images),
        not any(seam.any() for seam in seams),
        _grain(power),
    )


def _stacked(material: TextureSet, most_levels: int) -> Array:
    """(rows, side, 9), where the side is a power of two and the rows are from a quarter of it to all of it."""
    height, width = material.albedo.shape[:2]
    if min(height, width) < 16:
        raise InputError(f"{material.name} is only {width} × {height} pixels. Use an image of at least 16 × 16.")
    down, across = min(1, width / height), min(1, 4 * height / width)
    side = COARSEST << int(np.clip(np.ceil(np.log2(0.8 * width * across / COARSEST)), 1, most_levels - 1))
    rows = side // 16 * round(16 * height * down / (width * across))
    maps = np.empty((rows, side, CHANNELS), np.float32)
    given: Mapping[str, Array] = material.maps
    for name, columns in COLUMNS.items():
        maps[..., columns] = _DEFAULTS[name]
        if (pixels := given.get(name)) is not None:
            kept = pixels[: max(1, round(down * len(pixels))), : max(1, round(across * pixels.shape[1]))]
            maps[..., columns] = resize(kept[..., : columns.stop - columns.start], rows, side).clip(0, 1)
    normals = maps[..., COLUMNS["normal"]]
    normals += 0.5 - normals.mean(axis=(0, 1), dtype=np.float64)  # an average tilt would light the surface wrongly
    return maps


def _unit(coefficients: Array) -> Array:
    """The standard deviation of each channel, but faint hues stay faint, and the normal's two are alike."""
    power = (coefficients.real**2 + coefficients.imag**2).sum(axis=0)
    unit = np.sqrt(2 * power.sum(axis=0) - power[0] + _FAINTEST**2)
    unit[1:3], unit[3:5] = np.maximum(unit[1:3], 0.3 * unit[0]), unit[3:5].max()
    return unit.astype(np.float32)


def _seam(image: Array, axis: int) -> Array:
    """The step from the first row, or column, to the last; zeros if that is no larger than others in the image."""
    lines = np.moveaxis(image, axis, 0)
    step, usual = lines[-1] - lines[0], np.abs(np.diff(lines[..., 0], axis=0)).mean(axis=1).max()
    return step * (np.abs(step[:, 0]).mean() > 1.2 * usual)


def _smooth_part(down: Array, across: Array) -> Array:
    """The coefficients of the smooth image that has these seams. Without it, a photo's spectrum has a false cross."""
    rows, columns = len(across), len(down)
    if not (down.any() or across.any()):
        return np.zeros(1, np.complex64)
    edges = np.zeros((rows, columns, CHANNELS), np.float32)
    edges[0], edges[-1] = down, -down
    edges[:, 0] += across
    edges[:, -1] -= across
    y, x = frequencies(rows, columns)
    laplacian = 2 * np.cos(2 * np.pi * y / rows)[:, None] + 2 * np.cos(2 * np.pi * x / columns) - 4
    laplacian[0, 0] = np.inf
    return transform(edges) / laplacian[..., None].astype(np.float32)


def _grain(power: Array) -> str:
    rows, columns = len(power), 2 * (power.shape[1] - 1)
    y, x = frequencies(rows, columns)
    y, x = (y[:, None] * columns / rows) ** 2, x**2
    weight = power * np.where(x > 0, 2, 1) * (x + y > 9) / (x + y + 1e-9)
    down, across = (weight * y).sum(), (weight * x).sum()
    return "x" if down > _GRAIN_RATIO * across else "y" if across > _GRAIN_RATIO * down else ""

"""What the meso scale needs to know about a material: its structure, its interest points and where a patch may lie."""

from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.spatial import cKDTree

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.materials.images import resize, to_floats
from lichen.materials.texture_set import TextureSet

SIDE = 256  # pixels along the shorter side
_CANDIDATES = 3  # interest points that one of a neighbour's may be paired with
_POINT_SPACING = 9


class PatchExemplar(NamedTuple):
    """Small images, with the bottom row first. Pixel (row, column) has its centre at column + i row.

    structure: (rows, columns, 4), what should agree where patches overlap.
    clearance: (rows, columns), the distance to the nearest pixel that must not be used.
    nearest: (rows, columns, 3), the nearest interest points, counted on past the edges; infinite if there are none.
    """

    structure: Array
    clearance: Array
    nearest: Array


def study(material: TextureSet, tileable: bool | None, mask: Array | None, points: Array | None) -> PatchExemplar:
    """tileable: None looks at the edges. mask: an image that is dark where it forbids. points: one of bright dots."""
    rows, columns = material.albedo.shape[:2]
    if max(rows, columns) > 32 * min(rows, columns):
        raise InputError(f"{material.name} is {columns} × {rows} pixels, too narrow for patches. Use a squarer image.")
    aspect = np.array(material.albedo.shape[:2]) / min(material.albedo.shape[:2])
    rows, columns = (int(side) for side in np.round(SIDE * aspect))
    structure = _structure(material, rows, columns)
    wraps = [set_tiles(material, axis) if tileable is None else tileable for axis in range(2)]
    found = _harris(structure) if points is None else _dots(points, rows, columns)
    return PatchExemplar(structure, _clearance(mask, wraps, rows, columns), _nearest(found, rows, columns))


def set_tiles(material: TextureSet, axis: int) -> bool:
    """A fence may be one colour all over, with its pattern in its holes alone."""
    return all(tiles(each, axis) for each in (material.albedo, material.opacity, material.emission) if each is not None)


def tiles(image: Array, axis: int) -> bool:
    """Whether the last row or column meets the first as well as neighbouring ones do."""
    lines = np.moveaxis(image, axis, 0)
    firsts = np.append(np.unique(np.linspace(0, max(len(lines) - 2, 0), 400).astype(int)), len(lines) - 1)
    steps = np.abs(to_floats(lines[firsts]) - to_floats(lines[(firsts + 1) % len(lines)])).mean(axis=(1, 2))
    return bool(steps[-1] <= 1.25 * np.quantile(steps[:-1], 0.99) + 0.002)


def _blur(image: Array, sigma: float) -> Array:
    return ndimage.gaussian_filter(image, sigma, mode="wrap")


def _structure(material: TextureSet, rows: int, columns: int) -> Array:
    colours = resize(material.albedo, rows, columns)[::-1]
    if material.emission is not None:
        colours = colours + resize(material.emission, rows, columns)[::-1]
    colours = colours - colours.mean(axis=(0, 1))
    axes = np.linalg.eigh(np.cov(colours.reshape(-1, 3).T))[1]
    tone, tint = colours @ axes[:, 2], colours @ axes[:, 1]
    depth = material.height if material.height is not None else material.occlusion
    relief = 0 * tone if depth is None else resize(depth, rows, columns)[::-1, :, 0]
    if material.opacity is not None:
        relief = relief + resize(material.opacity, rows, columns)[::-1, :, 0]
    # Joints and outlines are what the eye follows across a border; blotches only need to be alike.
    planes = [_blur(plane, 1) - _blur(plane, 5) for plane in (tone, relief)]
    planes += [_blur(tone, 5), _blur(tint, 1) - _blur(tint, 12)]
    floors = np.array([1e-3, 1e-3, 0.5 * planes[0].std() + 1e-3, 0.15 * planes[0].std() + 1e-3])
    structure = np.stack(planes, axis=2)
    return np.ascontiguousarray(structure * [1, 1, 0.5, 0.6] / np.maximum(structure.std(axis=(0, 1)), floors), "f4")


def _harris(structure: Array) -> Array:
    """(points, 2) x and y of the strongest corners (Harris and Stephens)."""
    dy, dx = (0.5 * (np.roll(structure, -1, axis) - np.roll(structure, 1, axis))[..., :2] for axis in range(2))
    xx, xy, yy = (_blur(term.sum(axis=2), 1.5) for term in (dx * dx, dx * dy, dy * dy))
    response = xx * yy - xy * xy - 0.04 * (xx + yy) ** 2
    peaks = (response == ndimage.maximum_filter(response, _POINT_SPACING, mode="wrap")) & (response > 1e-9)
    peaks &= response > 0.05 * np.quantile(response, 0.99)
    return np.argwhere(peaks)[:, ::-1].astype(float)


def _dots(image: Array, rows: int, columns: int) -> Array:
    lit = _is_bright(image)[::-1]
    labels, count = ndimage.label(lit)
    centres = np.array(ndimage.center_of_mass(lit, labels, range(1, count + 1))).reshape(-1, 2)
    return (((centres + 0.5) / lit.shape * (rows, columns) - 0.5) % (rows, columns))[:, ::-1]


def _is_bright(image: Array) -> Array:
    half = np.iinfo(image.dtype).max // 2
    return (image[..., :3].max(axis=2) > half) & (image[..., 3] > half if image.shape[2] == 4 else True)


def _nearest(points: Array, rows: int, columns: int) -> Array:
    if len(points) == 0:
        return np.full((rows, columns, _CANDIDATES), np.inf, np.complex64)
    size = np.array([columns, rows])
    pixels = np.moveaxis(np.indices((rows, columns))[::-1], 0, 2)
    found = cKDTree(points, boxsize=size).query(pixels, _CANDIDATES)[1].clip(0, len(points) - 1)
    near = points[found] - np.round((points[found] - pixels[:, :, None]) / size) * size
    return (near[..., 0] + 1j * near[..., 1]).astype(np.complex64)


def _clearance(mask: Array | None, wraps: list[bool], rows: int, columns: int) -> Array:
    allowed = np.ones((rows, columns), bool)
    if mask is not None:
        forbidden = Image.fromarray((~_is_bright(mask)).astype(np.float32))
        allowed = np.asarray(forbidden.resize((columns, rows), Image.Resampling.BOX))[::-1] < 1e-4
    for axis, wrap in enumerate(wraps):
        margins = [(SIDE, SIDE) if each == axis else (0, 0) for each in range(2)]
        allowed = np.pad(allowed, margins, "wrap") if wrap else np.pad(allowed, margins)
    if allowed.all():
        return np.full((rows, columns), np.inf, np.float32)
    # Two pixels are kept back, for the pixels' own extent and the filters'.
    return (ndimage.distance_transform_edt(allowed)[SIDE:-SIDE, SIDE:-SIDE] - 2).astype(np.float32)

"""A texture set as an automaton learns it: at the size of the cells, and in the units of the state."""

from dataclasses import dataclass

import numpy as np

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.materials.images import resize
from lichen.materials.texture_set import TextureSet
from lichen.methods.nca.automaton import ALBEDO, HEIGHT, NORMAL, OCCLUSION, ROUGHNESS
from lichen.methods.nca.canvases import CLOSE_PIXELS, DECODED_PIXELS, PLAIN_PIXELS

SPREAD = 0.25  # the standard deviation of a map, in the state's units


@dataclass(frozen=True)
class CellExemplar:
    """A material in the state's units, so that faint and strong maps are learned alike.

    maps: (rows, columns, 8); the material is offset + gain × maps. pixels: how many span a cell.
    metallic: see `Automaton`. close: the maps at the size of a close-up, for a fine decoder.
    """

    maps: Array
    gain: Array
    offset: Array
    pixels: int
    metallic: Array | None
    close: Array | None


def prepare_exemplar(
    material: TextureSet, cells_across: int, detail: str = "", least_gain: float = 0.0
) -> CellExemplar:
    """Resample a texture set to `cells_across` cells along its shorter side, and standardise its maps.

    detail: the decoder's, or "" without one. least_gain: of the albedo.
    """
    pixels = DECODED_PIXELS if detail else PLAIN_PIXELS
    shape = np.array(material.albedo.shape[:2])
    if shape.min() < 16:
        raise InputError(f"{material.name} is only {shape[1]} × {shape[0]} pixels. Use an image of at least 16 × 16.")
    size = np.minimum(shape / shape.min(), 2) * cells_across * pixels
    rows, columns = (16 * np.round(size / 16)).astype(int)
    maps = _maps_of(material, rows, columns)
    close = None
    if detail == "fine":
        close = _maps_of(material, rows * CLOSE_PIXELS // pixels, columns * CLOSE_PIXELS // pixels) - maps.mean((0, 1))
    metallic = None
    if material.metallic is not None:
        known = np.column_stack([maps[::3, ::3].reshape(-1, 8), np.ones(maps[::3, ::3, 0].size)]).astype(float)
        wanted = _fitted(material.metallic, rows, columns, 0)[::3, ::3].reshape(-1)
        ridge = 1e-5 * len(known) * np.eye(9)
        metallic = np.linalg.solve(known.T @ known + ridge, known.T @ wanted).astype(np.float32)
    offset = maps.mean(axis=(0, 1), dtype=np.float64).astype(np.float32)
    maps -= offset
    # Rare extremes must fit inside the clamp too, and a nearly even map's noise is not worth learning.
    gain = np.maximum(maps.std(axis=(0, 1)) / SPREAD, np.quantile(np.abs(maps), 0.998, axis=(0, 1)) / 0.9)
    for columns_of_one_map in (NORMAL, ALBEDO):
        gain[columns_of_one_map] = gain[columns_of_one_map].max()
    if gain.max() < 0.01:
        raise InputError(
            f"{material.name} is one flat colour, so there is nothing to learn. Use an image with a pattern."
        )
    gain[ALBEDO] = np.maximum(gain[ALBEDO], least_gain)
    offset[NORMAL] = 0  # an average tilt would light the whole surface wrongly
    scaled = maps / np.maximum(gain, 0.12)
    close = None if close is None else (close / np.maximum(gain, 0.12)).astype(np.float32)
    gain = np.where(gain < 1e-4, 0, np.maximum(gain, 0.12))
    return CellExemplar(scaled.astype(np.float32), gain.astype(np.float32), offset, pixels, metallic, close)


def _maps_of(material: TextureSet, rows: int, columns: int) -> Array:
    maps = np.empty((rows, columns, 8), np.float32)
    maps[..., NORMAL] = 2 * _fitted(material.normal, rows, columns, 0.5, 2) - 1
    maps[..., ALBEDO] = _fitted(material.albedo, rows, columns, 0.5, 3)
    maps[..., HEIGHT] = _fitted(material.height, rows, columns, 0.5)[..., 0]
    maps[..., ROUGHNESS] = _fitted(material.roughness, rows, columns, 0.6)[..., 0]
    maps[..., OCCLUSION] = _fitted(material.occlusion, rows, columns, 1.0)[..., 0]
    return maps


def _fitted(image: Array | None, rows: int, columns: int, default: float, channels: int = 1) -> Array:
    if image is None:
        return np.full((rows, columns, channels), default, np.float32)
    most = 2 * min(image.shape[:2])
    return np.clip(resize(image[:most, :most, :channels], rows, columns), 0, 1)

"""Small texture sets with known content."""

import json

import numpy as np
from PIL import Image
from scipy import ndimage

from lichen.materials.texture_set import TextureSet


def as_bytes(values):
    return np.atleast_3d(np.uint8(255 * np.clip(values, 0, 1) + 0.5))


def noise(side=128, sigma=1.5, seed=0):
    """Tileable, with a mean of 0.5 and a deviation of 0.12."""
    values = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal((side, side)), sigma, mode="wrap")
    return 0.5 + 0.12 * (values - values.mean()) / values.std()


def normals_of(height, depth=6.0):
    """OpenGL's: green is up, and rows run down."""
    down, across = (0.5 * (np.roll(height, -1, axis) - np.roll(height, 1, axis)) for axis in range(2))
    vectors = np.stack([-depth * across, depth * down, np.ones_like(height)], axis=2)
    return 0.5 + 0.5 * vectors / np.linalg.norm(vectors, axis=2, keepdims=True)


def from_height(height):
    """A set whose red, height and roughness are all one image."""
    albedo = np.stack([height, 0.8 * height, 1 - height], axis=2)
    maps = {"albedo": albedo, "normal": normals_of(height), "height": height, "roughness": height}
    return TextureSet("test", **{kind: as_bytes(values) for kind, values in maps.items()})


def bricks(side=128, courses=8):
    rows, columns = np.indices((side, side)) * courses / side
    mortar = (rows % 1 < 0.2) | ((columns + np.floor(rows) % 2) % 2 < 0.2)
    return from_height(
        ndimage.gaussian_filter(np.where(mortar, 0.15, 0.7), 0.8, mode="wrap") + 0.2 * (noise(side) - 0.5)
    )


def neon_fence(side=128):
    """Grey bars, between which it is black and clear. The upright ones glow orange."""
    rows, columns = np.indices((side, side)) * 8 / side % 1 < 0.375
    solid = rows | columns
    albedo = ((0.6 + 0.3 * (noise(side) - 0.5)) * solid)[..., None].repeat(3, 2)
    emission = columns[..., None] * np.array([1, 0.5, 0])
    return TextureSet("fence", as_bytes(albedo), opacity=as_bytes(1.0 * solid), emission=as_bytes(emission))


def save_set(folder, material):
    folder.mkdir(parents=True, exist_ok=True)
    for kind, pixels in material.maps.items():
        Image.fromarray(pixels.squeeze()).save(folder / f"{kind}.png")
    return folder


def paints(folder):
    """Sets called red, green and blue, with some variation, and one with lines that run across its image."""
    for index, name in enumerate(("red", "green", "blue")):
        height = noise(64, seed=index)
        albedo = 0.1 + (0.4 + 0.5 * height[..., None]) * np.eye(3)[index]
        maps = {
            "albedo": albedo,
            "normal": normals_of(height, 1.0),
            "height": height,
            "roughness": 0.4 * index + 0.1 * height,
        }
        save_set(folder / name, TextureSet(name, **{kind: as_bytes(values) for kind, values in maps.items()}))
    lines = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((256, 256)), (1.5, 40), mode="wrap")
    save_set(folder / "lines", from_height(0.5 + 0.15 * lines / lines.std()))
    return folder


def save_look(path, *layers, **more):
    path.write_text(json.dumps({"format": "lichen-look", "version": 1, "layers": layers, **more}))
    return path

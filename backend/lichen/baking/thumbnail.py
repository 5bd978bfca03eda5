"""A small picture of a material on a ball, without a renderer."""

import io

import numpy as np
from PIL import Image

from lichen.compute.arrays import Array, unit
from lichen.materials.channels import linear_to_srgb, srgb_to_linear

_SIDE = 512  # it is halved at the end, which smooths the outline
_LIGHT = unit(np.array([-0.55, 0.6, 0.6]))


def thumbnail(maps: dict[str, Array]) -> bytes:
    """A PNG. maps: (side, side, channels) albedo, tilt, roughness and occlusion, which tile."""
    x, y = np.meshgrid(*[np.linspace(-1.06, 1.06, _SIDE)] * 2)
    radius = np.hypot(x, y) + 1e-9
    side = len(maps["albedo"])
    arc = np.arcsin(radius.clip(0, 1)) / radius * side / 2
    here = {name: image[(y * arc).astype(int) % side, (x * arc).astype(int) % side] for name, image in maps.items()}
    normals = unit(np.stack([x, -y, np.sqrt((1 - radius**2).clip(0))], axis=2) + here["tilt"])
    sharpness = 2 / here["roughness"].clip(0.25) ** 4
    glint = (normals @ unit(_LIGHT + np.array([0, 0, 1]))).clip(0)[..., None] ** sharpness * sharpness / 150
    light = 0.3 + (normals @ _LIGHT).clip(0)[..., None]
    colours = linear_to_srgb((srgb_to_linear(here["albedo"]) * here["occlusion"] * light + glint).clip(0, 1))
    buffer = io.BytesIO()
    Image.fromarray((255 * np.dstack([colours, radius < 1])).astype(np.uint8)).reduce(2).save(buffer, "PNG")
    return buffer.getvalue()

"""The colours that real materials have, and ways to bring a colour or a texture set within them.

A colour's level is its brightest channel, in sRGB from 0 to 255. No bare metal is darker than `METAL_LEAST`: a dark
metal is coated or oxidised, and so is a non-metal. Non-metals lie between charcoal and fresh snow.
"""

from collections.abc import Sequence

import numpy as np

from lichen.compute.arrays import Array
from lichen.materials.images import resize, to_floats
from lichen.materials.texture_set import TextureSet

METAL_LEAST = 170
NON_METAL_RANGE = (30, 240)
_MARGIN = 4  # levels, so that a mean is still within its range after rounding and resampling


def level_range(metallic: float) -> tuple[int, int]:
    """Return the darkest and the brightest level of a metal, or of a non-metal."""
    return (METAL_LEAST, 255) if metallic >= 0.5 else NON_METAL_RANGE


def plausible_colour(colour: Sequence[float] | Array, metallic: float = 0.0) -> tuple[float, float, float]:
    """Return the nearest colour of the same hue that a metal, or a non-metal, can have. Colours are sRGB, 0 to 1."""
    darkest, brightest = level_range(metallic)
    if brightest < 255:
        brightest -= _MARGIN
    levels = 255 * np.clip(np.asarray(colour, float), 0, 1)
    level = levels.max()
    if level > brightest:
        levels *= brightest / level
    elif level < darkest + _MARGIN:
        # The hue of a colour that is nearly black means little, so scaling it up would make it garish.
        levels *= np.clip((darkest + _MARGIN) / max(level, 1), 1, 2)
        levels += darkest + _MARGIN - min(levels.max(), darkest + _MARGIN)
    red, green, blue = (levels / 255).tolist()
    return red, green, blue


def with_mean_colour(material: TextureSet, colour: Sequence[float]) -> TextureSet:
    """Shift a set's albedo so that its mean is `colour`, and keep its variation.

    In a set with both metal and non-metal, such as rusty steel, the colour is that of whichever covers more.
    The other is brought within the range of real materials.
    """
    albedo = to_floats(material.albedo)
    metal = np.zeros_like(albedo[..., :1])
    if material.metallic is not None:
        metal = resize(material.metallic, *albedo.shape[:2]).clip(0, 1)
    is_mostly_metal = metal.mean() >= 0.5
    for is_metal, share in ((True, metal), (False, 1 - metal)):
        texels = share[..., 0] >= 0.5
        if not texels.any():
            continue
        mean = albedo[texels].mean(axis=0, dtype=np.float64)
        wanted = colour if is_metal == is_mostly_metal else plausible_colour(mean, is_metal)
        albedo += share * (np.array(wanted) - mean) / share[texels].mean(dtype=np.float64)
    return material.with_maps({"albedo": (albedo.clip(0, 1) * 65535 + 0.5).astype(np.uint16)})

"""A material at some points as one array, which layers blend in register.

The albedo is sRGB. The height is in metres about its mean. The level is how high the ground is, in standard
deviations, which the borders of masks follow. The tilt is in space, on the outward side.
"""

import numpy as np

from lichen.base.limits import DEFAULT_ROUGHNESS
from lichen.compute.arrays import Array
from lichen.materials.channels import Samples

ALBEDO = slice(0, 3)
HEIGHT = 3
ROUGHNESS = 4
OCCLUSION = 5
METALLIC = 6
LEVEL = 7
TILT = slice(8, 11)
COLUMNS = 11
# Few materials have these, so they are an array of their own. The emission is sRGB.
EMISSION = slice(0, 3)
OPACITY = 3


def from_samples(samples: Samples, relief: float, sides: Array) -> Array:
    """relief: in metres. sides: (n,), see `Shape.sides`."""
    values = np.zeros((len(samples.albedo), COLUMNS), np.float32)
    values[:, ALBEDO] = samples.albedo
    values[:, ROUGHNESS] = DEFAULT_ROUGHNESS if samples.roughness is None else samples.roughness
    values[:, OCCLUSION] = 1 if samples.occlusion is None else samples.occlusion
    values[:, METALLIC] = 0 if samples.metallic is None else samples.metallic
    if samples.height is not None:
        values[:, HEIGHT] = (samples.height - 0.5) * relief
        values[:, LEVEL] = 5 * (samples.height - 0.5)
    if samples.tilt is not None:
        values[:, TILT] = samples.tilt * sides[:, None]
    return values


def to_samples(values: Array, relief: float, sides: Array, opacity: Array | None, emission: Array | None) -> Samples:
    tilt = values[:, TILT] * sides[:, None]
    tilt *= (0.92 / np.maximum(np.sqrt(np.einsum("nd,nd->n", tilt, tilt)), 0.92))[:, None]
    values[:, HEIGHT] = 0.5 + values[:, HEIGHT] / relief
    channels = values[:, :LEVEL].clip(0, 1)
    height, roughness, occlusion, metallic = channels[:, HEIGHT:].T
    return Samples(channels[:, ALBEDO], tilt, height, roughness, occlusion, metallic, opacity, emission)

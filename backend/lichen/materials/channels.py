"""The channels of a PBR material, and the one question that every method's result answers."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lichen.compute.arrays import Array

COLOURS = ("albedo", "emission")  # the channels that are sRGB; the rest are data


@dataclass(frozen=True)
class Samples:
    """A material at n points. A channel that the material lacks is None.

    albedo, emission: (n, 3), sRGB. height, roughness, occlusion, metallic, opacity, transmission: (n,).
    All lie between 0 and 1. The transmission is 1 for glass.
    tilt: (n, 3), in world space: the part of the unit bumped normal that lies along the surface. Unlike the normal
    itself, it holds for smooth and for flat shading.
    """

    albedo: Array
    tilt: Array | None = None
    height: Array | None = None
    roughness: Array | None = None
    occlusion: Array | None = None
    metallic: Array | None = None
    opacity: Array | None = None
    emission: Array | None = None
    transmission: Array | None = None


class SurfaceTexture(Protocol):
    """A material on a mesh."""

    @property
    def detail_size(self) -> float:
        """The size of the finest detail, in world units."""

    @property
    def relief(self) -> float:
        """The distance from a height of 0 to a height of 1, in world units."""

    def filtered(self, spacing: float) -> "SurfaceTexture":
        """This texture, without the detail that samples `spacing` apart would turn into noise."""

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        """The material at (n,) triangles of the mesh and (n, 3) weights of their corners. Safe to call from threads."""


def srgb_to_linear(colours: Array) -> Array:
    return np.where(colours <= 0.04045, colours / 12.92, ((np.maximum(colours, 0.04045) + 0.055) / 1.055) ** 2.4)


def linear_to_srgb(colours: Array) -> Array:
    return np.where(colours <= 0.0031308, 12.92 * colours, 1.055 * np.maximum(colours, 0.0031308) ** (1 / 2.4) - 0.055)

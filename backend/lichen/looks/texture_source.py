"""A method's texture as the source of a layer's values."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lichen.compute.arrays import Array
from lichen.looks.shape import Places, Shape
from lichen.looks.values import EMISSION, OPACITY, from_samples
from lichen.materials.channels import SurfaceTexture

_SAMPLES = 4000  # for the statistics
_SPACING = 1 / 1000  # of the shape's size, for the statistics


class Statistics:
    """The mean and the standard deviation of a texture's values on some (triangles,), measured when first asked for."""

    def __init__(self, shape: Shape, texture: SurfaceTexture, region: Array) -> None:
        self._shape = shape
        self._texture = texture
        self._region = region

    @cached_property
    def mean_and_spread(self) -> tuple[Array, Array]:
        random = np.random.default_rng(0)
        areas = (self._shape.mesh.areas + 1e-30) * self._region
        triangles = random.choice(len(areas), _SAMPLES, p=areas / areas.sum())
        places = self._shape.locate(triangles, random.dirichlet(np.ones(3), _SAMPLES))
        source = TextureSource(self._shape, self._texture, self).filtered(_SPACING * self._shape.size)
        values = source.values(places)
        return values.mean(axis=0), values.std(axis=0)


@dataclass(frozen=True)
class TextureSource:
    shape: Shape
    texture: SurfaceTexture
    statistics: Statistics
    sparse_maps: frozenset[str] = frozenset()

    @property
    def mean(self) -> Array:
        return self.statistics.mean_and_spread[0]

    @property
    def spread(self) -> Array:
        return self.statistics.mean_and_spread[1]

    def filtered(self, spacing: float) -> "TextureSource":
        return replace(self, texture=self.texture.filtered(spacing / self.shape.metres))

    def values(self, places: Places) -> Array:
        samples = self.texture.sample(places.triangles, places.barycentric)
        return from_samples(samples, self.texture.relief * self.shape.metres, self.shape.sides[places.triangles])

    def sparse_values(self, places: Places) -> Array:
        samples = self.texture.sample(places.triangles, places.barycentric)
        values = np.zeros((len(places), OPACITY + 1), np.float32)
        values[:, OPACITY] = 1 if samples.opacity is None else samples.opacity
        values[:, EMISSION] = 0 if samples.emission is None else samples.emission
        return values

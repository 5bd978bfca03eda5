"""A mask alone, as a texture that is white where its layer lies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from lichen.compute.arrays import Array
from lichen.looks.shape import Places, Shape
from lichen.materials.channels import Samples


class Cover(Protocol):
    """A mask, or the outline of a decal."""

    def filtered(self, spacing: float) -> "Cover": ...

    def rough_cover(self, places: Places) -> Array: ...


@dataclass(frozen=True)
class MaskPicture:
    """A `SurfaceTexture`. pieces: some (triangles,), each with its mask, or None for a solid layer."""

    shape: Shape
    pieces: Sequence[tuple[Array, Cover | None]]
    relief: float = 0.0

    @property
    def detail_size(self) -> float:
        return self.shape.size / self.shape.metres / 20

    def filtered(self, spacing: float) -> "MaskPicture":
        metres = spacing * self.shape.metres
        return replace(self, pieces=[(region, mask and mask.filtered(metres)) for region, mask in self.pieces])

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        places = self.shape.locate(triangles, barycentric)
        cover = np.zeros(len(places), np.float32)
        for region, mask in self.pieces:
            here = np.flatnonzero(region[triangles])
            if len(here):
                cover[here] = 1 if mask is None else mask.rough_cover(places.some(here))
        return Samples(np.repeat(cover[:, None], 3, axis=1))

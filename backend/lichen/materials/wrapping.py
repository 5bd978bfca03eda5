"""What all textures that change another texture's samples have in common."""

from dataclasses import dataclass, replace
from typing import Self

from lichen.materials.channels import SurfaceTexture


@dataclass(frozen=True)
class WrappedTexture:
    """It has the inner texture's scale and relief. A subclass adds `sample`, which makes it a `SurfaceTexture`."""

    texture: SurfaceTexture

    @property
    def detail_size(self) -> float:
        return self.texture.detail_size

    @property
    def relief(self) -> float:
        return self.texture.relief

    def filtered(self, spacing: float) -> Self:
        return replace(self, texture=self.texture.filtered(spacing))

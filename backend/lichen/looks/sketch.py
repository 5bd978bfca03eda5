"""A look in flat colours, to show before its sheets are grown and its masks are made."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from lichen.base.look import Layer
from lichen.compute.arrays import Array
from lichen.library.catalogue import SUFFIX, find_model, list_names
from lichen.library.model_file import read_model
from lichen.materials.channels import Samples
from lichen.sheets.model import PREFIX


@cache
def mean_colour(preset: str) -> tuple[float, ...] | None:
    """Of a cascade."""
    mean = read_model(find_model(preset)).tensors.get(f"{PREFIX}palette.mean")
    return None if mean is None else tuple(mean[:3].tolist())


@dataclass(frozen=True)
class FlatColours:
    """A `SurfaceTexture`. colours: (triangles, 3), sRGB. known: (triangles,), where there is one."""

    colours: Array
    known: Array
    detail_size: float = 0.0
    relief: float = 0.0

    @staticmethod
    def of(layers: Iterable[tuple[Layer, Array]], count: int) -> "FlatColours":
        """layers: each with its (count,) region, lowest first."""
        colours = np.zeros((count, 3), np.float32)
        known = np.zeros(count, bool)
        for layer, region in (each for each in layers if each[0].is_mostly_solid):
            name = layer.material
            is_model = name.lower() in list_names() or name.endswith(SUFFIX)
            colour = layer.rgb or (mean_colour(name) if is_model and not layer.painting else None)
            colours[region] = colour or 0
            known[region] = colour is not None
        return FlatColours(colours, known)

    def filtered(self, spacing: float) -> "FlatColours":
        return self

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        return Samples(self.colours[triangles])

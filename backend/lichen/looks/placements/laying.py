"""Laying a tiling sheet on a layer's faces."""

import numpy as np

from lichen.base.look import Layer
from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.looks.blending import Source
from lichen.looks.placements.cutting import cut
from lichen.looks.placements.grain import find_grain
from lichen.looks.placements.sheets import LaidSheet, Sheet
from lichen.looks.shape import Shape
from lichen.surface.caching import SurfaceCache


def lay_sheet(
    sheet: Sheet, layer: Layer, shape: Shape, cache: SurfaceCache, region: Array, seed: int, progress: Progress
) -> Source:
    """region: (triangles,), the only ones that will be sampled. seed: the look's."""
    grain = layer.grain or ("up" if sheet.lattice else "along")
    where = cache.get(f"cut {grain}", shape, lambda: cut(shape, find_grain(shape, grain)))
    random = np.random.default_rng([seed, layer.seed])
    return LaidSheet.of(sheet, where, layer.size or sheet.size, sheet.lattice and grain != "along", random)

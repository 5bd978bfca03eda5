"""Laying a tiling sheet on a layer's faces."""

import numpy as np

from lichen.base.look import Layer
from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.looks.blending import Source
from lichen.looks.placements.cutting import cut
from lichen.looks.placements.grain import find_grain
from lichen.looks.placements.sheets import LaidSheet, Sheet
from lichen.looks.placements.synthesized import synthesize_patches
from lichen.looks.shape import Shape
from lichen.methods import Target
from lichen.surface.caching import SurfaceCache


def lay_sheet(
    sheet: Sheet,
    layer: Layer,
    shape: Shape,
    cache: SurfaceCache,
    region: Array,
    seed: int,
    progress: Progress,
    target: Target | None = None,
    area: float | None = None,
) -> Source:
    """Lay a sheet as the layer says. region: (triangles,), the only ones that will be sampled. seed: the look's.

    Only a layer with settings of patch synthesis reads the target's marks and the area of the job's largest mesh.
    """
    if layer.patches is not None:
        target = target or Target(shape.mesh, metres=shape.metres / shape.mesh.unit)
        return synthesize_patches(sheet, layer, shape, cache, seed, progress, target, area or cache.surface.area)
    grain = layer.grain or ("up" if sheet.lattice else "along")
    where = cache.get(f"cut {grain}", shape, lambda: cut(shape, find_grain(shape, grain)))
    random = np.random.default_rng([seed, layer.seed])
    return LaidSheet.of(sheet, where, layer.size or sheet.size, sheet.lattice and grain != "along", random)

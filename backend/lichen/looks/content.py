"""A layer's content on its faces: a sheet that is laid, or a model that is run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lichen.base.look import Layer
from lichen.base.options import ModelOptions
from lichen.compute.arrays import Array
from lichen.compute.devices import attempt, choose_device
from lichen.compute.memo import digest
from lichen.compute.progress import Progress
from lichen.looks.blending import Source
from lichen.looks.measuring import shape_of
from lichen.looks.placements.laying import lay_sheet
from lichen.looks.sources import Generated, Material
from lichen.methods import Target, load_method, prepare_region
from lichen.surface.caching import SurfaceCache


@dataclass(frozen=True)
class Content:
    source: Source
    warnings: tuple[str, ...] = ()


class Contents:
    """Makes the layers' content on one mesh. area: of the job's largest mesh."""

    def __init__(
        self, options: ModelOptions, materials: Mapping[str, Material], target: Target, cache: SurfaceCache, area: float
    ) -> None:
        self._options = options
        self._materials = materials
        self._target = target
        self._cache = cache
        self._area = area
        self._shape = shape_of(target, cache)

    def of(self, index: int, layer: Layer, region: Array, seed: int, progress: Progress) -> Content:
        material = self._materials[layer.material]
        with progress.stage("Laying materials", 0.0, 1.0) as stage:
            if material.method == "sheet":
                return self._laid(material, layer, region, seed, stage)
            return self._generated(material, layer, region, seed, stage)

    def _laid(self, material: Material, layer: Layer, region: Array, seed: int, progress: Progress) -> Content:
        sheet = self._cache.get(f"sheet {material.name}", material.stamp, material.sheet)
        source = lay_sheet(sheet, layer, self._shape, self._cache, region, seed, progress, self._target, self._area)
        return Content(source, tuple(sheet.maps.warnings))

    def _generated(self, material: Material, layer: Layer, region: Array, seed: int, progress: Progress) -> Content:
        options = self._options

        def generate() -> Generated:
            method = load_method(
                ModelOptions(model=material.name, steps=options.steps, feature_scale=options.feature_scale)
            )
            sampler = prepare_region(method, self._target, region, self._cache.surface.area, progress.span(0.0, 0.2))
            sampling = replace(progress.span(0.2, 1.0), sketcher=None)  # its triangles are the region's
            sample = partial(sampler, int(np.random.default_rng([seed, layer.seed]).integers(2**31)), progress=sampling)
            made = attempt(sample, choose_device(options.device, method.name, sampling))[0]
            return Generated.of(self._shape, made.texture, region)

        inputs = self._shape, material.stamp, seed, options.steps, options.feature_scale
        return Content(self._cache.get(f"model {material.name} {layer.seed} {digest(region).hex()}", inputs, generate))

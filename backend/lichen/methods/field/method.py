"""Field latents (Mitchel, Esteves and Makadia) as a `Method`."""

import math

import numpy as np

from lichen.baking.snapshot import previewing
from lichen.base.errors import InputError
from lichen.base.limits import MAX_FIELD_CELLS
from lichen.base.options import ModelOptions
from lichen.compute.arrays import Array
from lichen.compute.devices import require_torch
from lichen.compute.progress import Progress
from lichen.library.model_file import ModelFile
from lichen.methods import Sampler, Synthesis, Target
from lichen.surface.caching import SurfaceCache


class FieldMethod:
    name = "field"

    def __init__(self, model: ModelFile, options: ModelOptions) -> None:
        require_torch("A field model")
        from lichen.methods.field.model import FieldModel

        self._model, self._options, self.device = FieldModel.from_file(model, options.model), options, options.device
        if self._model.denoiser.size.cells > MAX_FIELD_CELLS * options.feature_scale**2:
            least = math.ceil(100 * (self._model.denoiser.size.cells / MAX_FIELD_CELLS) ** 0.5) / 100
            raise InputError(f"With this model the feature scale must be {least:g} or more.")

    def check(self, target: Target) -> None:
        self._labels(target)

    def prepare(self, target: Target, cache: SurfaceCache, area: float, progress: Progress) -> Sampler:
        from lichen.methods.field.synthesis import FieldSampler

        mesh, size = target.mesh, self._options.feature_scale * (area / self._model.denoiser.size.cells) ** 0.5
        with progress.stage("Placing cells", 0.0, 1.0) as stage:
            sampler = FieldSampler(mesh, cache.surface, self._model, size, self._labels(target), target.kept, stage)

        def sample(seed: int, device: str, progress: Progress) -> Synthesis:
            with progress.stage("Denoising", 0.0, 1.0) as stage:
                texture = sampler.sample(seed, self._options.steps, device, previewing(mesh, target.up, stage))
            return Synthesis(texture, {"cells": len(sampler.cells), "cell_size": size}, scale_name="feature scale")

        return sample

    def _labels(self, target: Target) -> Array:
        if target.labels is None:
            return np.full(len(target.mesh.triangles), -1)
        return target.labels.among(self._model.labels, target.mesh.name)

"""UV-free diffusion (Foti, Zafeiriou and Birdal) as a `Method`."""

from lichen.baking.snapshot import previewing
from lichen.base.options import ModelOptions
from lichen.compute.progress import Progress
from lichen.library.model_file import ModelFile
from lichen.methods import Sampler, Synthesis, Target, refuse_labels
from lichen.methods.diffusion.files import from_file
from lichen.methods.diffusion.synthesis import DiffusionSampler
from lichen.surface.caching import SurfaceCache


class DiffusionMethod:
    name = "diffusion"

    def __init__(self, model: ModelFile, options: ModelOptions) -> None:
        self._network = from_file(model, options.model)
        self._steps = options.steps
        self.device = options.device

    def check(self, target: Target) -> None:
        refuse_labels(target)

    def prepare(self, target: Target, cache: SurfaceCache, area: float, progress: Progress) -> Sampler:
        with progress.stage("Finding the spectrum", 0.0, 1.0) as stage:
            sampler = DiffusionSampler(target.mesh, cache.surface, self._network, target.kept, stage, target.up)

        def sample(seed: int, device: str, progress: Progress) -> Synthesis:
            with progress.stage("Denoising", 0.0, 1.0) as stage:
                texture = sampler.sample(seed, self._steps, device, previewing(target.mesh, target.up, stage))
            return Synthesis(texture, {"cells": texture.points, "cell_size": texture.detail_size})

        return sample

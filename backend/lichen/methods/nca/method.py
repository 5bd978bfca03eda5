"""Mesh neural cellular automata (Pajouheshgar and others) as a `Method`."""

from lichen.base.errors import InputError
from lichen.base.options import ModelOptions
from lichen.compute.progress import Progress
from lichen.library.model_file import ModelFile
from lichen.methods import UP, Sampler, Synthesis, Target, refuse_labels
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.flow import flow_on
from lichen.methods.nca.sketch import sketch_of
from lichen.methods.nca.synthesis import synthesize
from lichen.surface.caching import SurfaceCache
from lichen.surface.cells import cell_size_for, cells_of


class NcaMethod:
    name = "nca"

    def __init__(self, model: ModelFile, options: ModelOptions) -> None:
        self._automaton = Automaton.from_file(model, options.model)
        self._options = options
        self.device = options.device

    def check(self, target: Target) -> None:
        refuse_labels(target)
        if target.kept is not None:
            raise InputError("This model covers the whole mesh. To keep some faces, choose a diffusion or field model.")

    def prepare(self, target: Target, cache: SurfaceCache, area: float, progress: Progress) -> Sampler:
        size = cell_size_for(area, self._options.feature_scale)

        def sample(seed: int, device: str, progress: Progress) -> Synthesis:
            if progress.sketcher is not None:
                progress.sketcher(sketch_of(self._automaton, target.mesh, size, target.up))
            with progress.stage("Placing cells", 0.0, 0.6) as stage:
                cells = cells_of(cache, size, seed, UP[target.up], stage)
            with progress.stage("Growing", 0.6, 1.0) as stage:
                flow = flow_on(target, cells, self._options)
                from_zero = self._options.from_zero
                texture, mended = synthesize(cells, self._automaton, *flow, seed, device, stage, from_zero)
            facts = {"cells": len(cells), "cell_size": size, "mended": mended}
            return Synthesis(texture, facts, scale_name="feature scale")

        return sample

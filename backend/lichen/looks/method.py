"""A look as a `Method`, so that the one texturing job makes it."""

from lichen.base.errors import InputError
from lichen.base.look import Look
from lichen.base.options import ModelOptions
from lichen.compute.progress import Progress
from lichen.looks.measuring import parts_of, shape_of
from lichen.looks.prepared import PreparedLook, naming
from lichen.looks.sources import Material
from lichen.methods import Sampler, Target
from lichen.surface.caching import SurfaceCache

__all__ = ["LookMethod", "parts_of", "shape_of"]


class LookMethod:
    name = "look"
    device = "cpu"  # each layer that runs a model chooses its own

    def __init__(self, look: Look, options: ModelOptions) -> None:
        self._look = look
        self._options = options
        self._materials: dict[str, Material] = {}
        for index, entry in enumerate(look.entries):
            if entry.is_shown and not entry.layer.is_group:
                with naming(look, index):
                    self._materials[entry.layer.material] = Material.find(entry.layer.material)

    def check(self, target: Target) -> None:
        if target.kept is not None or target.labels is not None:
            raise InputError("A look says itself which faces it covers. Leave out the faces to keep, and the labels.")

    def prepare(self, target: Target, cache: SurfaceCache, area: float, progress: Progress) -> Sampler:
        with progress.stage("Measuring", 0.0, 1.0):
            return PreparedLook(self._look, self._options, self._materials, target, cache, area).sample

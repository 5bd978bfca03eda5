"""A look as a `Method`, so that the one texturing job makes it."""

from collections.abc import Mapping

from lichen.base.errors import InputError
from lichen.base.look import Layer, Look
from lichen.base.options import ModelOptions
from lichen.compute.progress import Progress
from lichen.library.wear_patterns import find_pattern
from lichen.looks.content import Contents
from lichen.looks.decals.artwork import artwork_of, as_decal_if_logo, has_logo, logos_in
from lichen.looks.prepared import PreparedLook, naming
from lichen.looks.sources import ImageMaterial, Material, material_of
from lichen.materials.texture_set import TextureSet
from lichen.methods import Sampler, Target
from lichen.surface.caching import SurfaceCache


class LookMethod:
    """supplied: the texture sets that are at hand already, by the names that layers give them."""

    name = "look"
    device = "cpu"  # each layer that runs a model chooses its own
    shown_mask: int | None = None  # the index of a layer whose mask is wanted, in place of the look

    def __init__(self, look: Look, options: ModelOptions, supplied: Mapping[str, TextureSet] | None = None) -> None:
        self._warnings = [
            f"{look.label(index)} is a figure on a clear ground, so it was stuck on the front as a decal. "
            "To tile it, give the layer a placement."
            for index in logos_in(look)
        ]
        self._warnings += [
            f"{layer.title} is a figure on a clear ground, and patches repeat it all over. Add it as a decal instead."
            for layer in look.shown_layers
            if layer.patches is not None and has_logo(layer)
        ]
        self.look = look = look.with_each(as_decal_if_logo)
        self._options = options
        self._materials: dict[str, Material] = {
            name: ImageMaterial.of(name, textures) for name, textures in (supplied or {}).items()
        }
        for index, entry in enumerate(look.entries):
            layer = entry.layer
            if entry.is_shown and layer.pattern:
                with naming(look, index):
                    find_pattern(layer.pattern)
            if entry.is_shown and layer.is_decal:
                with naming(look, index):
                    artwork_of(layer)
            # A painting holds its own models, and needs only to know their true size.
            needs_file = not (layer.painting and layer.feature_scale and not layer.size)
            if entry.is_shown and layer.material and needs_file and layer.material not in self._materials:
                with naming(look, index):
                    self._materials[layer.material] = material_of(layer)

    @property
    def methods(self) -> set[str]:
        """Those of its materials, with "sheet" for texture sets and cascades."""
        return {material.method for material in self._materials.values()}

    def material(self, layer: Layer) -> Material:
        return self._materials[layer.material]

    def check(self, target: Target) -> None:
        layers = self.look.shown_layers
        keeps = any(layer.keep for layer in layers)
        follows_labels = any(layer.labels != "none" for layer in layers)
        if (target.kept is not None and not keeps) or (target.labels is not None and not follows_labels):
            raise InputError("A look says itself which faces it covers. Leave out the faces to keep, and the labels.")

    def prepare(self, target: Target, cache: SurfaceCache, area: float, progress: Progress) -> Sampler:
        with progress.stage("Measuring", 0.0, 1.0):
            prepared = self.on(target, cache, area)
        index = self.shown_mask
        return prepared.sample if index is None else lambda seed, device, progress: prepared.mask_of(index, seed)

    def on(self, target: Target, cache: SurfaceCache, area: float) -> PreparedLook:
        contents = Contents(self._options, self._materials, target, cache, area)
        return PreparedLook(self.look, self._options, contents, target, cache, self._warnings)

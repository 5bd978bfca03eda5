"""A layer that has settings of patch synthesis: the paper's whole method, with patches sized by the material."""

from dataclasses import replace

import numpy as np

from lichen.base.look import Layer
from lichen.base.messages import Guides
from lichen.base.options import PatchSceneOptions
from lichen.compute.memo import digest
from lichen.compute.progress import Progress
from lichen.looks.placements.directions import strokes_of
from lichen.looks.sources import Material
from lichen.methods import Synthesis, Target
from lichen.methods.patches.method import PatchMethod
from lichen.surface.caching import SurfaceCache


def synthesize_patches(
    material: Material, layer: Layer, target: Target, cache: SurfaceCache, area: float, seed: int, progress: Progress
) -> tuple[Synthesis, frozenset[str]]:
    """Also returns which of opacity and emission it has. area: of the job's largest mesh, which sets the usual size."""
    options = _options_of(layer, target.metres)
    guides = _guides_of(layer, options, target)

    def compute() -> tuple[Synthesis, frozenset[str]]:
        textures = material.textures()
        method = PatchMethod(textures, options)
        guided = replace(target, guides=guides)
        method.check(guided)
        sampler = method.prepare(guided, cache, area, progress.span(0.0, 0.4))
        sparse_maps = textures.maps.keys() & {"opacity", "emission"} if options.view == "texture" else ()
        return sampler(seed, "cpu", progress.span(0.4, 1.0)), frozenset(sparse_maps)

    if options.mask or options.points:  # these files may have been painted since
        return compute()
    marks = digest(guides.sharp, guides.seams, guides.strokes, target.mesh.normals, *guides.redraws)
    inputs = material.stamp, options, marks, seed, target.number, target.up, area
    return cache.get(("synthesized patches", material.name, layer.seed), inputs, compute)


def _options_of(layer: Layer, metres: float) -> PatchSceneOptions:
    """The layer's settings, with its size and its angle. metres: the length of the world's unit."""
    options = PatchSceneOptions(**(layer.patches or {}))
    if layer.size:
        options = replace(options, tile_size=layer.size / metres)
    if layer.angle:
        options = replace(options, rotation=(options.rotation + layer.angle) % 360)
    if layer.strokes:
        options = replace(options, pin="strokes")
    if options.pin is None and layer.grain in ("x", "y", "z"):
        options = replace(options, pin=layer.grain)
    return options


def _guides_of(layer: Layer, options: PatchSceneOptions, target: Target) -> Guides:
    """The target's marks, with the layer's strokes and redraws."""
    selections = [target.selections[name] for name in layer.redraws if name in target.selections]
    return Guides(
        sharp=target.guides.sharp if options.use_sharp else None,
        seams=target.guides.seams if options.use_seams else None,
        strokes=strokes_of(layer, target),
        redraws=[*(np.bincount(target.mesh.polygons, each) > 0 for each in selections), *target.guides.redraws],
    )

"""A layer that has settings of patch synthesis: the paper's whole method, with patches sized by the material."""

from dataclasses import dataclass, replace

import numpy as np

from lichen.base.look import Layer
from lichen.base.messages import Guides
from lichen.base.options import PatchSceneOptions
from lichen.compute.arrays import Array
from lichen.compute.memo import digest
from lichen.compute.progress import Progress
from lichen.looks.placements.sheets import Sheet
from lichen.looks.shape import Places, Shape
from lichen.looks.values import EMISSION, OPACITY, from_samples
from lichen.materials.channels import SurfaceTexture
from lichen.methods import Synthesis, Target
from lichen.methods.patches.method import PatchMethod
from lichen.surface.caching import SurfaceCache

_STATISTICS_SAMPLES = 4000
_STATISTICS_SPACING = 1 / 256  # of the material's width


@dataclass(frozen=True)
class SynthesizedPatches:
    """The result of patch synthesis as a layer's `Source`.

    synthesis: as the method gave it, with its facts, its warnings and its direct mesh.
    texture: its texture, filtered for the samples that will be taken.
    """

    shape: Shape
    synthesis: Synthesis
    texture: SurfaceTexture
    mean: Array
    spread: Array
    sparse_maps: frozenset[str]

    def filtered(self, spacing: float) -> "SynthesizedPatches":
        return replace(self, texture=self.synthesis.texture.filtered(spacing / self.shape.metres))

    def values(self, places: Places) -> Array:
        return _values_of(self.texture, self.shape, places)

    def sparse_values(self, places: Places) -> Array:
        samples = self.texture.sample(places.triangles, places.barycentric)
        values = np.zeros((len(places), OPACITY + 1), np.float32)
        values[:, OPACITY] = 1 if samples.opacity is None else samples.opacity
        values[:, EMISSION] = 0 if samples.emission is None else samples.emission
        return values


def check_patches(sheet: Sheet, layer: Layer, target: Target) -> None:
    """Refuse settings that no mesh could take, and strokes that are missing, before any work is done."""
    options = _options_of(layer, target.metres)
    guides = _guides_of(layer, options, target, target.metres * target.mesh.unit)
    PatchMethod(sheet.original, options).check(replace(target, guides=guides))


def synthesize_patches(
    sheet: Sheet,
    layer: Layer,
    shape: Shape,
    cache: SurfaceCache,
    seed: int,
    progress: Progress,
    target: Target,
    area: float,
) -> SynthesizedPatches:
    """Run patch synthesis with the layer's settings. area: of the job's largest mesh, which sets the usual size."""
    options = _options_of(layer, target.metres)
    guides = _guides_of(layer, options, target, shape.metres)
    if layer.seed:
        seed = int(np.random.default_rng([seed, layer.seed]).integers(2**31))

    def compute() -> SynthesizedPatches:
        method = PatchMethod(sheet.original, options)
        guided = replace(target, guides=guides)
        method.check(guided)
        sampler = method.prepare(guided, cache, area, progress.span(0.0, 0.4))
        synthesis = sampler(seed, "cpu", progress.span(0.4, 1.0))
        mean, spread = _statistics(synthesis, shape)
        sparse_maps = sheet.sparse_maps if options.view == "texture" else frozenset()
        return SynthesizedPatches(shape, synthesis, synthesis.texture, mean, spread, sparse_maps)

    if options.mask or options.points:  # these files may have been painted since
        return compute()
    marks = digest(guides.sharp, guides.seams, guides.strokes, *guides.redraws)
    inputs = sheet, shape, options, marks, seed, target.number, area
    return cache.get(f"synthesized patches {layer.material} {layer.seed}", inputs, compute)


def _options_of(layer: Layer, metres: float) -> PatchSceneOptions:
    """The layer's settings, with its size and its angle. metres: the length of the world's unit."""
    options = PatchSceneOptions(**(layer.patches or {}))
    if layer.size:
        options = replace(options, tile_size=layer.size / metres)
    if layer.angle:
        options = replace(options, rotation=(options.rotation + layer.angle) % 360)
    if options.pin is None and layer.strokes:
        options = replace(options, pin="strokes")
    if options.pin is None and layer.grain in ("x", "y", "z"):
        options = replace(options, pin=layer.grain)
    return options


def _guides_of(layer: Layer, options: PatchSceneOptions, target: Target, metres: float) -> Guides:
    """The target's marks, with the layer's strokes and redraws. metres: the length of the mesh's unit."""
    guides = target.guides
    polygons = target.mesh.polygons
    selections = [target.selections[name] for name in layer.redraws if name in target.selections]
    redraws = [np.bincount(polygons, triangles) > 0 for triangles in selections]
    return replace(
        guides,
        sharp=guides.sharp if options.use_sharp else None,
        seams=guides.seams if options.use_seams else None,
        strokes=np.reshape(layer.strokes, (-1, 2, 3)) / metres if layer.strokes else guides.strokes,
        redraws=[*redraws, *guides.redraws],
    )


def _statistics(synthesis: Synthesis, shape: Shape) -> tuple[Array, Array]:
    """The mean and the standard deviation of the texture's values, over the whole mesh."""
    random = np.random.default_rng(0)
    areas = shape.mesh.areas
    triangles = random.choice(len(areas), _STATISTICS_SAMPLES, p=areas / areas.sum())
    places = shape.locate(triangles, random.dirichlet(np.ones(3), _STATISTICS_SAMPLES))
    spacing = _STATISTICS_SPACING * synthesis.facts["tile_size"] / shape.mesh.unit
    values = _values_of(synthesis.texture.filtered(spacing), shape, places)
    return values.mean(axis=0), values.std(axis=0)


def _values_of(texture: SurfaceTexture, shape: Shape, places: Places) -> Array:
    samples = texture.sample(places.triangles, places.barycentric)
    return from_samples(samples, texture.relief * shape.metres, shape.sides[places.triangles])

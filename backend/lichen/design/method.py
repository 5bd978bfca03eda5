"""The automatic look as a `Method`: each seed is a design, which is then laid as any look is."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from lichen.base.errors import InputError
from lichen.base.look import AUTO, Layer, Look
from lichen.base.options import ModelOptions
from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.design.brief import Brief, read_brief
from lichen.design.composing import compose
from lichen.design.materials import Wanted
from lichen.design.sizing import size_prior
from lichen.library.catalogue import SUFFIX, looks_folder
from lichen.library.model_file import ModelFile, read_model
from lichen.looks.measuring import parts_of, shape_of
from lichen.looks.method import LookMethod
from lichen.looks.regions import region_of
from lichen.looks.sources import find_material
from lichen.methods import Sampler, Synthesis, Target
from lichen.methods.diffusion.designing import Design, DesignSampler
from lichen.methods.diffusion.files import from_file
from lichen.surface.caching import SurfaceCache


def designer_file() -> ModelFile:
    return read_model(looks_folder() / f"{AUTO}{SUFFIX}")


class AutoMethod:
    """earlier: a look whose locked layers stay, with the seed that they were laid with."""

    name = "look"

    def __init__(self, options: ModelOptions, earlier: tuple[Look, int] | None = None) -> None:
        self._options, self.device = options, options.device
        look, self._seed = (earlier[0] if earlier else Look([])), (earlier[1] if earlier else None)
        self._locked = replace(look, layers=[layer for layer in look.layers if layer.locked])
        self._checker = LookMethod(self._locked, options)
        self._network = from_file(designer_file(), AUTO)

    def check(self, target: Target) -> None:
        self._checker.check(target)

    def prepare(self, target: Target, cache: SurfaceCache, area: float, progress: Progress) -> Sampler:
        draw = self.design(target, cache, progress)

        def sample(seed: int, device: str, progress: Progress) -> Synthesis:
            look = draw(seed, device, progress.span(0.0, 0.2))
            lay = LookMethod(look, self._options).prepare(target, cache, area, progress.span(0.2, 0.3))
            return replace(lay(seed if self._seed is None else self._seed, device, progress.span(0.3, 1.0)), look=look)

        return sample

    def design(self, target: Target, cache: SurfaceCache, progress: Progress) -> Callable[[int, str, Progress], Look]:
        """Gives the function that draws a look for a seed, on a device."""
        kinds = self._network.configuration.kinds

        def part_sets() -> Array:
            return parts_of(shape := shape_of(target, cache), cache).sets[shape.surface.home]

        with progress.stage("Designing", 0.0, 1.0) as stage:
            brief = read_brief(target, part_sets, self._options.ignore_materials)
            areas = np.bincount(brief.of, target.mesh.areas) + 1e-30
            for layer in (each for each in self._locked.layers if not each.hidden and each.is_mostly_solid):
                shares = np.bincount(brief.of, target.mesh.areas * region_of(layer, target, part_sets)) / areas
                brief = _with_layer(brief, layer, shares > 0.98)
            if all(region.left for region in brief.regions):
                raise InputError(f"All of {target.mesh.name} is under locked layers. Unlock those to draw again.")
            sampler = cache.get(
                "designer",
                target.up,
                lambda: DesignSampler(target.mesh, cache.surface, self._network, target.up, stage),
            )
            prior = size_prior(shape_of(target, cache), brief.of, kinds)
        known = Design(
            np.array([kinds.index(each.kind) if each.kind in kinds else -1 for each in brief.regions]),
            np.array([each.colour or (np.nan,) * 3 for each in brief.regions]),
        )

        def draw(seed: int, device: str, progress: Progress) -> Look:
            with progress.stage("Designing", 0.0, 1.0) as stage:
                design = sampler.sample(brief.of, known, seed, device, stage, prior)
            wanted = wanted_by(brief, design, kinds)
            look = compose(brief, wanted, areas, self._locked.layers, np.random.default_rng(seed))
            return replace(look, wear=self._locked.wear if self._options.wear is None else self._options.wear)

        return draw


def wanted_by(brief: Brief, design: Design, kinds: Sequence[str]) -> dict[int, Wanted]:
    """For each region that is to be covered."""
    assert design.measures is not None
    drawn = zip(brief.regions, design.kinds, map(tuple, design.colours), map(tuple, design.measures), strict=True)
    return {
        number: Wanted(region.kind or kinds[kind], colour, region.colour is not None, region.word, measures)
        for number, (region, kind, colour, measures) in enumerate(drawn)
        if not region.left
    }


def _with_layer(brief: Brief, layer: Layer, under: Array) -> Brief:
    """The regions that lie under a locked layer are left to it, and tell the design its kind and colour."""
    material = find_material(layer.material)
    colour = layer.rgb or (tuple(material.sheet().mean[:3].tolist()) if material.method in ("sheet", "nca") else None)
    told = [replace(each, kind=material.kind, colour=colour, left=True) for each in brief.regions]
    return replace(
        brief, regions=[new if is_under else old for old, new, is_under in zip(brief.regions, told, under, strict=True)]
    )

"""A look as a `Method`, so that the one texturing job makes it."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from lichen.base.errors import InputError
from lichen.base.look import Layer, Look
from lichen.base.options import ModelOptions
from lichen.compute.arrays import Array
from lichen.compute.devices import attempt, choose_device
from lichen.compute.memo import digest
from lichen.compute.progress import Progress
from lichen.looks.blending import BlendedLayers, Coat, Source
from lichen.looks.masks import make_mask
from lichen.looks.own import glows
from lichen.looks.parts import Parts, find_parts
from lichen.looks.placements.laying import lay_sheet
from lichen.looks.placements.sheets import LaidSheet
from lichen.looks.regions import region_of
from lichen.looks.shape import Shape
from lichen.looks.sketch import FlatColours
from lichen.looks.sources import Generated, Material
from lichen.looks.values import HEIGHT
from lichen.methods import UP, Sampler, Synthesis, Target, load_method, prepare_region
from lichen.surface.caching import SurfaceCache


class LookMethod:
    name, device = "look", "cpu"

    def __init__(self, look: Look, options: ModelOptions) -> None:
        self._look, self._options, self._materials = look, options, {}
        self._wear = look.wear if options.wear is None else options.wear
        for index, layer in self._shown():
            with self._naming(index):
                self._materials[layer.material] = Material.find(layer.material)

    def check(self, target: Target) -> None:
        if target.kept is not None or target.labels is not None:
            raise InputError("A look says itself which faces it covers. Leave out the faces to keep, and the labels.")

    def prepare(self, target: Target, cache: SurfaceCache, area: float, progress: Progress) -> Sampler:
        with progress.stage("Measuring", 0.0, 1.0):
            shape, regions = shape_of(target, cache), {}
            for index, layer in self._shown():
                with self._naming(index):
                    regions[index] = region_of(layer, target, lambda: parts_of(shape, cache).sets[shape.surface.home])
        covered = np.any([np.zeros(len(shape.mesh.triangles), bool), *regions.values()], axis=0)
        strays = [n for n, layer in self._shown() if layer.faces and not regions[n].any()]
        warnings = tuple(
            f"{self._look.label(n)} covers nothing: its faces were selected on another object." for n in strays
        )
        if strays and not covered.any():
            raise InputError(warnings[0])
        if regions and not covered.any():
            raise InputError(
                f"{target.mesh.name} has nothing to cover: it is all transparent. Name its slots in a layer."
            )
        bare, visible = np.ones_like(covered), {}
        for index, layer in reversed(list(self._shown())):  # what a solid layer hides is never sampled
            visible[index] = regions[index] & bare
            if layer.is_solid and layer.show_through == 0:
                bare = bare & ~regions[index]
        own = target.own
        cut_out = own is not None and any(own.slots[each].finish.is_cut_out for each in np.unique(own.slot_of[covered]))
        solid = np.any(
            [0 * covered, *(regions[n] for n, layer in self._shown() if layer.is_solid)],
            axis=0,
        )
        bare = ~solid & (covered | (self._options.output == "attribute"))
        if own is not None and (
            lost := next((own.slots[n].missing for n in np.unique(own.slot_of[bare]) if own.slots[n].missing), None)
        ):
            raise InputError(
                f"The look lies over {target.mesh.name}'s own texture, which needs {lost}. That is missing."
            )
        lit = own is not None and any(glows(own, each) for each in np.unique(own.slot_of[bare]))

        def sample(seed: int, device: str, progress: Progress) -> Synthesis:
            if progress.sketcher is not None:
                flat = FlatColours.of(((layer, regions[index]) for index, layer in self._shown()), len(covered))
                progress.sketcher(flat, flat.known)
            coats = []
            for turn, (index, layer) in enumerate(shown := list(self._shown())):
                with (
                    progress.stage("Laying materials", turn / len(shown), (turn + 1) / len(shown)) as stage,
                    self._naming(index),
                ):
                    if visible[index].any():
                        coats.append(self._coat(layer, target, cache, shape, regions[index], seed, stage))
                        coats[-1] = replace(coats[-1], region=visible[index])
            reaches = [
                3 * c.source.spread[HEIGHT] * c.layer.relief + (abs(c.mask.thickness) if c.mask else 0) for c in coats
            ]
            # A power of two, so that a small change to one layer leaves the others' heights as they were.
            height = float(2 ** np.ceil(np.log2(max(4 * max(reaches, default=0), 0.004 * shape.size**0.6))))
            told = (text for c in coats if isinstance(c.source, LaidSheet) for text in c.source.sheet.maps.warnings)
            return Synthesis(
                BlendedLayers(shape, coats, own, bare, cut_out, height, lit),
                {"layers": len(coats)},
                covered=covered,
                warnings=(*warnings, *dict.fromkeys(told)),
            )

        return sample

    def _coat(
        self,
        layer: Layer,
        target: Target,
        cache: SurfaceCache,
        shape: Shape,
        region: Array,
        seed: int,
        progress: Progress,
    ) -> Coat:
        # No layer's seed depends on its place in the list, or on the others.
        random, material = np.random.default_rng([seed, layer.seed]), self._materials[layer.material]
        source: Source
        if material.method == "sheet":
            sheet = cache.get(f"sheet {material.name}", material.stamp, material.sheet)
            source = lay_sheet(sheet, layer, shape, cache, region, seed, progress)
        else:

            def generate() -> Generated:
                method = load_method(
                    ModelOptions(
                        model=material.name, steps=self._options.steps, feature_scale=self._options.feature_scale
                    )
                )
                sampler = prepare_region(method, target, region, cache.surface.area, progress.span(0.0, 0.2))
                sampling = replace(progress.span(0.2, 1.0), sketcher=None)  # its triangles are the region's
                sample = partial(sampler, int(random.integers(2**31)), progress=sampling)
                made = attempt(sample, choose_device(self._options.device, method.name, sampling))[0]
                return Generated.of(shape, made.texture, region)

            inputs = shape, material.stamp, seed, self._options.steps, self._options.feature_scale
            source = cache.get(f"model {material.name} {layer.seed} {digest(region).hex()}", inputs, generate)
        shift = float(np.random.default_rng([seed, layer.seed, zlib.crc32(layer.mask.encode())]).uniform(0, 64))
        weights = target.groups.get(layer.group)
        return Coat.of(
            layer,
            source,
            region,
            make_mask(shape, cache, layer, self._wear, weights, shift) if layer.is_masked else None,
        )

    def _shown(self) -> Iterator[tuple[int, Layer]]:
        return ((index, layer) for index, layer in enumerate(self._look.layers) if not layer.hidden)

    @contextmanager
    def _naming(self, index: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._look.label(index)}: {error}") from error


def shape_of(target: Target, cache: SurfaceCache) -> Shape:
    mesh, metres = target.mesh, target.metres * target.mesh.unit
    inputs = metres, target.up, digest(mesh.normals, mesh.triangles)
    return cache.get("shape", inputs, lambda: Shape(mesh, cache.surface, metres, np.array(UP[target.up])))


def parts_of(shape: Shape, cache: SurfaceCache, panels: bool = False) -> Parts:
    return cache.get(f"parts {panels}", shape, lambda: find_parts(shape, panels))

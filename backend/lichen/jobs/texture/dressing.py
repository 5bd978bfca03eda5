"""Texturing a source: its chosen faces, once for all the instances of a mesh, and what each face then wears."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lichen.baking.atlas import texel_spacing
from lichen.baking.baker import Baked, bake
from lichen.base.errors import InputError
from lichen.base.look import Layer, is_auto
from lichen.base.options import ModelFileOptions
from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.formats.gltf.instances import Sharing, share_instances
from lichen.formats.outfit import Outfit
from lichen.jobs.texture.delivery import Delivered
from lichen.jobs.texture.job import texture_meshes
from lichen.jobs.texture.look_files import look_of
from lichen.jobs.texture.sources import Options, Source, has_holes, part_of
from lichen.looks.method import parts_of, shape_of
from lichen.looks.regions import region_of
from lichen.materials.channels import Samples
from lichen.materials.colouring import Colouring, bilinear
from lichen.methods import Method, Renumbered, Sampler, Synthesis, Target
from lichen.surface.caching import SurfaceCache
from lichen.surface.cleaning import clean
from lichen.surface.mesh import standardised


@dataclass(frozen=True)
class Dressed:
    """outfit: None for vertex colours. sharing: of a scene that is kept."""

    result: Delivered
    outfit: Outfit | None
    sharing: Sharing | None


def dress(source: Source, method: Method, options: Options, progress: Progress) -> list[Dressed]:
    """One for each variation."""
    look = options.look if isinstance(options, ModelFileOptions) else None
    whole, baked, sharing, warnings = _Whole(source, method), source.chosen, None, list(source.warnings)
    layers = [] if look is None or is_auto(look) else [each.layer for each in look_of(look).entries if each.is_shown]
    if source.keeps_scene and source.file.scene is not None:
        sharing = share_instances(source.file.scene, lambda: whole.regions(layers))
        baked = baked & (sharing.originals == np.arange(len(baked), dtype=np.int32))
        if names := sharing.stretched:
            warnings.append(
                f"The instances of {', '.join(names[:3])}{' and others' * (len(names) > 3)} share one texture, "
                "which their different sizes stretch. --flatten gives each its own."
            )
    part = part_of(source.target, baked)
    # A design, and the numbers of parts, depend on all of the object. A pattern is better spent on one of each mesh.
    needs_whole = is_auto(look) or method.name == "diffusion" or any(layer.parts for layer in layers)
    if needs_whole and (baked != source.chosen).any():
        own = baked[source.chosen]
        target, method = part_of(whole.target, own), _AmongCopies(whole, np.flatnonzero(own))
    else:
        target = replace(part, mesh=standardised(part.mesh))
    first, *others = texture_meshes([target], method, options, progress)
    results = [replace(first, warnings=(*warnings, *first.warnings)), *others]
    if first.baked is None:
        return [Dressed(each, None, sharing) for each in results]
    if look is None and not options.flatten and not first.in_place:  # a look keeps them itself
        results = _with_holes(results, target)
    return [Dressed(each, _outfit(source, part, baked, each, options.flatten), sharing) for each in results]


def _outfit(source: Source, part: Target, baked: Array, result: Delivered, flatten: bool) -> Outfit:
    assert result.baked is not None
    own, covered, repainted = source.own, baked.copy(), []
    if result.covered is not None:
        covered[baked] = result.covered
    if not flatten and source.target.kept is not None:
        covered &= ~source.target.kept.triangles
    if not flatten and result.in_place:  # only the colour image changes, so its materials stay
        repainted, image = np.unique(own.slot_of[covered]).tolist(), result.baked.maps["albedo"]
        slots = (replace(slot, image=image) if index in repainted else slot for index, slot in enumerate(own.slots))
        own, covered = replace(own, slots=tuple(slots)), np.zeros_like(covered)
    ranks = np.where(baked, np.cumsum(baked, dtype=np.int32) - 1, -1)
    return Outfit(source.file.mesh, own, part.mesh, result.baked, ranks, covered, tuple(repainted), flatten)


class _Whole:
    """All of a source's chosen faces, with every instance."""

    def __init__(self, source: Source, method: Method) -> None:
        self._source, self.method = source, method

    @cached_property
    def target(self) -> Target:
        target = part_of(self._source.target, self._source.chosen)
        return replace(target, mesh=standardised(target.mesh))

    @cached_property
    def cache(self) -> SurfaceCache:
        return SurfaceCache(clean(self.target.mesh))

    def regions(self, layers: Sequence[Layer]) -> list[Array]:
        """Of the layers that could tell one instance from another."""
        regions = []
        for layer in (each for each in layers if each.on or each.parts):
            # Each pattern alone too, so that it still matches an instance that is textured.
            for each in (layer, *(Layer(material="any", on=[pattern]) for pattern in layer.on)):
                with suppress(InputError):  # the look raises it again, with the layer's name
                    regions.append(region_of(each, self._source.target, self._part_sets))
        return regions

    def _part_sets(self) -> Array:
        shape = shape_of(self.target, self.cache)
        return parts_of(shape, self.cache).sets[shape.surface.home]


class _AmongCopies:
    """A `Method` that works on a whole scene, and is asked only about some of its triangles."""

    def __init__(self, whole: _Whole, triangles: Array) -> None:
        self.name, self.device, self._whole, self._triangles = whole.method.name, whole.method.device, whole, triangles

    def check(self, target: Target) -> None:
        self._whole.method.check(self._whole.target)

    def prepare(self, target: Target, cache: SurfaceCache, area: float, progress: Progress) -> Sampler:
        whole = self._whole
        sampler = whole.method.prepare(whole.target, whole.cache, whole.cache.surface.area, progress)

        def sample(seed: int, device: str, progress: Progress) -> Synthesis:
            made = sampler(seed, device, progress)
            covered = None if made.covered is None else made.covered[self._triangles]
            return replace(made, texture=Renumbered(made.texture, self._triangles), covered=covered)

        return sample


def _with_holes(results: list[Delivered], target: Target) -> list[Delivered]:
    """A leaf or a fence that an image cuts out stays cut out."""
    own, first = target.own, results[0].baked
    assert own is not None
    assert first is not None
    slots = [index for index in np.unique(own.slot_of).tolist() if has_holes(own.slots[index])]
    if own.uv is None or not slots:
        return results
    resolution = len(first.maps["albedo"])
    texture = _Holes(own, own.uv, slots, texel_spacing(target.mesh, first.uv, resolution))
    holes = bake(target.mesh, first.uv, texture, resolution).maps["opacity"]

    def cut(baked: Baked | None) -> Baked:
        assert baked is not None
        return replace(baked, maps=baked.maps | {"opacity": np.minimum(holes, baked.maps.get("opacity", holes))})

    return [replace(each, baked=cut(each.baked)) for each in results]


@dataclass(frozen=True)
class _Holes:
    """The opacity of some slots, as a `SurfaceTexture`."""

    own: Colouring
    uv: Array
    slots: list[int]
    detail_size: float
    relief: float = 0.0

    def filtered(self, spacing: float) -> "_Holes":
        return self

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        opacity, slot_of = np.ones(len(triangles), np.float32), self.own.slot_of[triangles]
        for index in self.slots:
            here = np.flatnonzero(slot_of == index)
            uv = np.einsum("nk,nkd->nd", barycentric[here], self.uv[triangles[here]])
            opacity[here] = bilinear(self.own.slots[index].finish.maps["opacity"](), uv)[:, 0]
        return Samples(np.zeros((len(triangles), 3), np.float32), opacity=opacity)

"""The texturing job, on meshes in memory, whatever the method."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from lichen.baking.baker import repaint
from lichen.base.errors import InputError
from lichen.base.limits import MAX_RESOLUTION
from lichen.base.methods import METHODS
from lichen.base.options import TextureOptions
from lichen.compute.devices import choose_device, with_fallback
from lichen.compute.progress import Progress
from lichen.jobs.texture.delivery import Delivered, choose_uv, deliver
from lichen.materials.colouring import Retouched
from lichen.methods import Method, Synthesis, Target
from lichen.surface.caching import Surfaces
from lichen.surface.cleaning import Surface
from lichen.surface.mesh import check_mesh


def texture_meshes(
    targets: Sequence[Target],
    method: Method,
    options: TextureOptions,
    progress: Progress | None = None,
    *,
    keep_uv: bool = False,
    surfaces: Surfaces | None = None,
) -> Iterator[Delivered]:
    """Texture some meshes at one world scale, yielding each one's variations in turn.

    keep_uv: bake into each mesh's UV map without checking it, because it came from `choose_uv`.
    """
    progress, device = progress or Progress(), choose_device(method.device)
    scale = METHODS[method.name].scale if method.name in METHODS else None
    for target in targets:
        check_mesh(target.mesh)
        method.check(target)
        _check_kept(target)
    # Cleaning drops doubled faces, whose area must not count.
    with progress.stage("Cleaning", 0.0, 0.04):
        caches = (surfaces or Surfaces()).of([target.mesh for target in targets])
    area = max((cache.surface.area for cache in caches), default=1.0)
    for index, (target, cache) in enumerate(zip(targets, caches, strict=True)):
        whole = progress.span(0.04, 1.0).span(index / len(targets), (index + 1) / len(targets))
        sampler = method.prepare(target, cache, area, whole.span(0.0, 0.2))
        if options.output == "bake" and (not keep_uv or target.mesh.uv is None):
            with whole.stage("Unwrapping", 0.2, 0.2):
                target = replace(target, mesh=replace(target.mesh, uv=choose_uv(target.mesh, options.resolution)[0]))
        for turn, seed in enumerate(options.seeds):
            share = whole.span(0.2, 1.0).span(turn / len(options.seeds), (turn + 1) / len(options.seeds))
            made, device, notes = with_fallback(partial(sampler, seed, progress=share.span(0.0, 0.68)), device)
            result = _output(target, cache.surface, made, options, scale, share.span(0.68, 1.0))
            yield replace(
                result,
                warnings=(*notes, *(() if turn else (*made.warnings, *result.warnings))),
                facts=made.facts,
                device=device,
                covered=made.covered,
                look=made.look,
            )


def _output(
    target: Target, surface: Surface, made: Synthesis, options: TextureOptions, scale: str | None, progress: Progress
) -> Delivered:
    mesh, kept = target.mesh, target.kept
    if options.output == "nodes" and made.direct is not None:
        return Delivered(made.texture.relief, direct=made.direct())
    texture = made.texture if kept is None else Retouched(made.texture, kept)
    if options.output != "bake":
        return deliver(mesh, surface, texture, None, scale, progress)
    image = None if kept is None or mesh.uv is None else kept.colouring.only_image(mesh.uv[mesh.triangles])
    resolution = options.resolution if image is None else min(max(image.shape[:2]), MAX_RESOLUTION)
    result = deliver(mesh, surface, texture, resolution, scale, progress)
    if image is None or kept is None or result.baked is None:
        return result
    return replace(result, baked=repaint(mesh, result.baked, image, kept.share), in_place=True)


def _check_kept(target: Target) -> None:
    if (kept := target.kept) is None:
        return
    if kept.is_all:
        raise InputError(f"All of {target.mesh.name} is kept, so there is nothing to generate. Change the selection.")
    if problem := kept.colouring.problem(target.mesh.name, kept.triangles | (kept.mask is not None)):
        raise InputError(problem)

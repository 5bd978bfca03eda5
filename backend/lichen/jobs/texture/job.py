"""The texturing job, on meshes in memory, whatever the method."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from lichen.baking.baker import repaint
from lichen.baking.tiles import is_in_one_tile
from lichen.base.errors import InputError
from lichen.base.limits import MAX_RESOLUTION
from lichen.base.methods import METHODS
from lichen.base.options import TextureOptions
from lichen.compute.devices import attempt, choose_device, take_warnings
from lichen.compute.progress import Progress
from lichen.jobs.texture.delivery import Delivered, choose_uv, deliver, texels_of
from lichen.jobs.texture.previews import previewer
from lichen.materials.colouring import Retouched
from lichen.methods import Method, Synthesis, Target
from lichen.surface.caching import KEPT_BYTES, SurfaceCache, Surfaces
from lichen.surface.mesh import check_mesh


def texture_meshes(
    targets: Sequence[Target],
    method: Method,
    options: TextureOptions,
    progress: Progress | None = None,
    *,
    keep_uv: bool = False,
    surfaces: Surfaces | None = None,
    watched: bool = False,
) -> Iterator[Delivered]:
    """Texture some meshes at one world scale, yielding each one's variations in turn.

    keep_uv: bake into each mesh's UV map without checking it, because it came from `choose_uv`.
    watched: send the progress's viewer previews in the UV maps.
    """
    progress = progress or Progress()
    scale = METHODS[method.name].scale if method.name in METHODS else None
    for target in targets:
        check_mesh(target.mesh)
        method.check(target)
        _check_kept(target)
    device = choose_device(method.device, method.name, progress)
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
            show = previewer(target, cache, index, options, progress.viewer if watched and not turn else None)
            with _rasterising(target, cache, options):
                sampling = replace(share.span(0.0, 0.68), sketcher=show)
                made, device = attempt(partial(sampler, seed, progress=sampling), device)
                if show is not None:
                    show(made.texture, made.covered)
            result = _output(target, cache, made, options, scale, share.span(0.68, 1.0))
            yield replace(
                result,
                warnings=(*take_warnings(), *(() if turn else (*made.warnings, *result.warnings))),
                facts=made.facts,
                device=device,
                covered=made.covered,
                look=made.look,
            )
        if len(targets) > 1:
            cache.trim(KEPT_BYTES // len(targets), set())


@contextmanager
def _rasterising(target: Target, cache: SurfaceCache, options: TextureOptions) -> Iterator[None]:
    """Find the texels meanwhile, as a method has stages that use one core. The bake repeats any failure."""
    with ThreadPoolExecutor(1) as beside:
        if options.output == "bake" and target.kept is None and is_in_one_tile(np.asarray(target.mesh.uv)):
            beside.submit(texels_of, target.mesh, cache, options.resolution)
        yield


def _output(
    target: Target, cache: SurfaceCache, made: Synthesis, options: TextureOptions, scale: str | None, progress: Progress
) -> Delivered:
    mesh, kept = target.mesh, target.kept
    if options.output == "nodes" and made.direct is not None:
        return Delivered(made.texture.relief, direct=made.direct())
    texture = made.texture if kept is None else Retouched(made.texture, kept)
    if options.output != "bake":
        return deliver(mesh, cache, texture, None, scale, progress)
    image = None if kept is None or mesh.uv is None else kept.colouring.only_image(mesh.uv[mesh.triangles])
    resolution = options.resolution if image is None else min(max(image.shape[:2]), MAX_RESOLUTION)
    result = deliver(mesh, cache, texture, resolution, scale, progress)
    if image is None or kept is None or result.baked is None:
        return result
    repainted = repaint(texels_of(mesh, cache, resolution), result.baked, image, kept.share)
    return replace(result, baked=repainted, in_place=True)


def _check_kept(target: Target) -> None:
    if (kept := target.kept) is None:
        return
    if kept.is_all:
        raise InputError(f"All of {target.mesh.name} is kept, so there is nothing to generate. Change the selection.")
    if problem := kept.colouring.problem(target.mesh.name, kept.triangles | (kept.mask is not None)):
        raise InputError(problem)

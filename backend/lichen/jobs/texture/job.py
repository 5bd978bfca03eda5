"""Generate Texture, on meshes in memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from lichen.baking.baker import repaint
from lichen.base.errors import InputError
from lichen.base.limits import MAX_RESOLUTION
from lichen.compute.devices import choose_device, with_fallback
from lichen.compute.progress import Progress
from lichen.jobs.texture.delivery import Delivered, choose_uv, deliver
from lichen.jobs.texture.makers import Hints, load_maker
from lichen.jobs.texture.settings import Settings
from lichen.library.catalogue import find_model
from lichen.library.model_file import read_model
from lichen.materials.colouring import Kept, Retouched
from lichen.methods.nca.automaton import Automaton
from lichen.surface.cleaning import clean
from lichen.surface.mesh import Mesh, check_mesh


@dataclass(frozen=True)
class Textured(Delivered):
    """in_place: the albedo is the mesh's own image, changed only where it was not to be kept."""

    cells: int
    cell_size: float
    device: str
    in_place: bool


def load_automaton(model: str) -> Automaton:
    path = find_model(model)
    return Automaton.from_file(read_model(path), str(path))


def texture_meshes(
    meshes: Sequence[Mesh],
    settings: Settings,
    progress: Progress | None = None,
    *,
    keep_uv: bool = False,
    hints: Sequence[Hints] | None = None,
) -> Iterator[Textured]:
    """Texture some meshes at one world scale, yielding each one's variations in turn. keep_uv: see `deliver`."""
    progress, hints = progress or Progress(), hints or [Hints()] * len(meshes)
    with progress.stage("Loading", 0.0, 0.02):
        maker, device = load_maker(settings), choose_device(settings.device)
    for mesh, own in zip(meshes, hints, strict=True):
        check_mesh(mesh)
        maker.check(mesh, own)
        _check_kept(mesh, own.kept)
    # Cleaning drops doubled faces, whose area must not count.
    with progress.stage("Cleaning", 0.02, 0.04):
        surfaces = [clean(mesh) for mesh in meshes]
    largest = max((surface.area for surface in surfaces), default=1.0)
    for index, (mesh, surface, own) in enumerate(zip(meshes, surfaces, hints, strict=True)):
        whole = progress.span(0.04, 1.0).span(index / len(meshes), (index + 1) / len(meshes))
        make = maker.prepare(mesh, surface, own, largest, whole.span(0.0, 0.1))
        resolution, image = settings.resolution if settings.output == "bake" else None, None
        if resolution is not None and not keep_uv:
            with whole.stage("Unwrapping", 0.1, 0.1):
                mesh = replace(mesh, uv=choose_uv(mesh, resolution)[0])
        if resolution is not None and own.kept is not None and mesh.uv is not None:
            image = own.kept.colouring.only_image(mesh.uv[mesh.triangles])
            resolution = resolution if image is None else min(max(image.shape[:2]), MAX_RESOLUTION)
        for turn in range(settings.variations):
            share = whole.span(0.1, 1.0).span(turn / settings.variations, (turn + 1) / settings.variations)
            work = partial(make, settings.seed + turn, progress=share.span(0.0, 0.72))
            made, device, notes = with_fallback(work, device)
            texture = made.texture if own.kept is None else Retouched(made.texture, own.kept)
            delivered = deliver(mesh, surface, texture, resolution, True, maker.scale_name, share.span(0.72, 1.0))
            if image is not None and delivered.baked is not None and own.kept is not None:
                delivered = replace(delivered, baked=repaint(mesh, delivered.baked, image, ~own.kept.triangles))
            delivered = replace(delivered, warnings=(*notes, *(() if turn else delivered.warnings)))
            yield Textured(
                **vars(delivered), cells=made.cells, cell_size=made.size, device=device, in_place=image is not None
            )


def _check_kept(mesh: Mesh, kept: Kept | None) -> None:
    if kept is None:
        return
    if kept.triangles.all():
        raise InputError(f"All of {mesh.name} is kept, so there is nothing to generate. Change the selection.")
    if problem := kept.colouring.problem(mesh.name, kept.triangles):
        raise InputError(problem)

"""Texturing, from a mesh file to a mesh file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from lichen.base.errors import InputError
from lichen.base.files import check_writable, read_file, write_files
from lichen.base.limits import DEFAULT_STEPS
from lichen.compute.arrays import Array
from lichen.compute.progress import Listener, Progress
from lichen.formats import read_coloured, read_mesh, up_of
from lichen.formats.gltf_writer import encode_glb
from lichen.formats.obj import encode_obj
from lichen.formats.ply import encode_ply
from lichen.jobs.texture.delivery import Delivered
from lichen.jobs.texture.job import texture_meshes
from lichen.jobs.texture.makers import Hints
from lichen.jobs.texture.patching import PatchJob, patch_meshes
from lichen.jobs.texture.settings import Settings
from lichen.library.catalogue import find_model
from lichen.library.model_file import read_model
from lichen.materials.colouring import Colouring, Kept, colour_image
from lichen.materials.images import SUFFIXES
from lichen.materials.texture_set import load_texture_set
from lichen.surface.mesh import Mesh, standardised


@dataclass(frozen=True)
class Summary:
    """What `generate` did. files: everything written. seconds: by stage."""

    output: str
    files: list[str]
    model: str
    device: str
    triangles: int
    cells: int
    seconds: dict[str, float]
    warnings: list[str]


@dataclass(frozen=True)
class PatchSummary:
    """What `patches` did. maps: those that were found in the material."""

    output: str
    files: list[str]
    material: str
    maps: list[str]
    triangles: int
    patches: int
    tile_size: float
    seconds: dict[str, float]
    warnings: list[str]


def generate(
    mesh: str | PathLike[str],
    output: str | PathLike[str],
    *,
    model: str | PathLike[str] = "pebbles",
    feature_scale: float = 1.0,
    resolution: int = 2048,
    seed: int = 0,
    device: str = "auto",
    up: str | None = None,
    flow: str = "down",
    steps: int = DEFAULT_STEPS,
    variations: int = 1,
    keep: Sequence[str] = (),
    mask: str | PathLike[str] | None = None,
    labels: bool = False,
    on_progress: Listener | None = None,
) -> Summary:
    """Texture a mesh file. `.glb` and `.obj` outputs carry baked maps, and `.ply` carries vertex colours.

    up: "x", "y" or "z"; by default z for STL and PLY, and y otherwise.
    steps: of denoising. keep: materials whose colours stay. Both are for diffusion and field models.
    mask: what to generate, while the rest stays: a material's name, or an image in the mesh's UV map, white there.
    labels: guide a field model by the names of the mesh's materials.
    variations: those after the first take the next seeds, and "-2", "-3" and so on after the output's name.
    on_progress: called with the stage's name and the fraction done.
    Raises `InputError` for a file or setting that cannot be used. A failure leaves earlier outputs as they were.
    """
    source, target = Path(mesh), Path(output)
    settings = Settings(
        model=str(model),
        output=output_for(source, target),
        feature_scale=feature_scale,
        resolution=resolution,
        seed=seed,
        device=device,
        up=up or up_of(source),
        flow=flow,
        steps=steps,
        variations=variations,
    )
    targets = [target, *(target.with_stem(f"{target.stem}-{number + 1}") for number in range(1, variations))]
    for each in targets[1:]:
        output_for(source, each)
    read_model(find_model(settings.model))  # before a large mesh is read

    progress = Progress(on_progress)
    with progress.stage("Reading", 0.0, 0.05):
        loaded, hints = read_with_hints(source, [keep] if isinstance(keep, str) else keep, mask, labels)
    results = list(texture_meshes([standardised(loaded)], settings, progress.span(0.05, 0.9), hints=[hints]))
    result = results[-1]
    return Summary(
        output=str(target),
        files=_write(dict(zip(targets, results, strict=True)), loaded, progress),
        model=settings.model,
        device=result.device,
        triangles=len(loaded.triangles),
        cells=result.cells,
        seconds=progress.seconds,
        warnings=[warning for each in results for warning in each.warnings],
    )


def patches(
    mesh: str | PathLike[str],
    output: str | PathLike[str],
    *,
    material: str | PathLike[str],
    mask: str | PathLike[str] | None = None,
    points: str | PathLike[str] | None = None,
    pin: str | None = None,
    on_progress: Listener | None = None,
    **settings: Any,
) -> PatchSummary:
    """Cover a mesh file with patches of a texture set: a folder, a zip or one of its files. Outputs are `generate`'s.

    mask: an image that is black where the material must not be used. points: one with a dot on each interest point.
    pin: the axis that the material's up follows, or "none"; by default z for STL and PLY, and y otherwise.
    settings: tile_size, symmetry, blend, resolution, seed and the others in docs/patches.md.
    """
    source, target = Path(mesh), Path(output)
    job = PatchJob(
        output=output_for(source, target),
        mask=None if mask is None else str(mask),
        points=None if points is None else str(points),
        pin=pin or up_of(source),
        **settings,
    )
    progress = Progress(on_progress)
    with progress.stage("Reading", 0.0, 0.05):
        textures, loaded = load_texture_set(Path(material)), read_mesh(source)
    (result,) = patch_meshes([standardised(loaded)], textures, job, progress.span(0.05, 0.9))
    return PatchSummary(
        output=str(target),
        files=_write({target: result}, loaded, progress),
        material=textures.name,
        maps=list(textures.maps),
        triangles=len(loaded.triangles),
        patches=result.patches,
        tile_size=float(result.tile_size),
        seconds=progress.seconds,
        warnings=list(result.warnings),
    )


def output_for(source: Path, target: Path) -> str:
    """What a file carries, once it is clear that it can be written."""
    if target.suffix.lower() not in (".glb", ".obj", ".ply"):
        raise InputError(f"Cannot write {target}: the output must end in .glb, .obj or .ply.")
    check_writable(target)
    if target.exists() and source.exists() and target.samefile(source):
        raise InputError(f"{target} is the input too. Choose another output, so that the original is kept.")
    return "attribute" if target.suffix.lower() == ".ply" else "bake"


def read_with_hints(
    source: Path, keep: Sequence[str], mask: str | PathLike[str] | None, labels: bool
) -> tuple[Mesh, Hints]:
    if not keep and mask is None and not labels:
        return read_mesh(source), Hints()
    mesh, colouring = read_coloured(source)
    kept = _wearing(source, colouring, keep)
    if mask is not None:
        is_image = Path(mask).suffix.lower() in SUFFIXES and str(mask) not in colouring.labels().names
        kept |= ~(_painted(mesh, Path(mask)) if is_image else _wearing(source, colouring, [str(mask)]))
    keeping = Kept(colouring, kept) if keep or mask is not None else None
    return mesh, Hints(keeping, colouring.labels() if labels else None)


def _painted(mesh: Mesh, mask: Path) -> Array:
    """(triangles,), true on those that are mostly white in an image."""
    if mesh.uv is None:
        raise InputError(f"{mesh.name} has no UV map to read {mask} in. Name a material as the mask instead.")
    count = len(mesh.triangles)
    image = Colouring.of_image(colour_image(str(mask), read_file(mask)), mesh.uv[mesh.triangles])
    places = [*(np.eye(3) / 2 + 1 / 6), np.full(3, 1 / 3)]
    return np.mean([image.at(np.arange(count), np.tile(each, (count, 1))) for each in places], axis=(0, 2)) > 0.5


def _wearing(source: Path, colouring: Colouring, materials: Sequence[str]) -> Array:
    """(triangles,), true on those of the named materials."""
    names = [slot.name for slot in colouring.slots]
    if unknown := [name for name in materials if name not in names]:
        others = ", ".join(filter(None, names)) or "none"
        raise InputError(f"{source} has no material called {unknown[0]!r}. It has {others}.")
    return np.array([name in materials for name in names])[colouring.slot_of]


def encode_result(target: Path, mesh: Mesh, result: Delivered) -> dict[Path, bytes]:
    """The target, after any files that it names."""
    if result.baked is None:
        assert result.vertices is not None
        return {target: encode_ply(mesh, result.vertices.albedo)}
    if target.suffix.lower() == ".glb":
        return {target: encode_glb(mesh, result.baked)}
    return encode_obj(target, mesh, result.baked)


def _write(results: Mapping[Path, Delivered], mesh: Mesh, progress: Progress) -> list[str]:
    files: dict[Path, bytes] = {}
    with progress.stage("Writing", 0.9, 1.0):
        for target, result in results.items():
            files |= encode_result(target, mesh, result)
        write_files(files)
    return [str(path) for path in files]

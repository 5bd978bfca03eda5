"""Texturing, from a mesh file to a mesh file."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from lichen.errors import InputError
from lichen.files import check_writable, write_files
from lichen.jobs.delivery import Delivered
from lichen.jobs.generation import Settings, load_automaton, texture_meshes
from lichen.jobs.patching import PatchJob, patch_meshes
from lichen.materials.texture_set import load_texture_set
from lichen.output.formats import read_mesh
from lichen.output.formats.gltf_writer import encode_glb
from lichen.output.formats.obj import encode_obj
from lichen.output.formats.ply import encode_ply
from lichen.progress import Listener, Progress
from lichen.surface.mesh import Mesh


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
    on_progress: Listener | None = None,
) -> Summary:
    """Texture a mesh file. `.glb` and `.obj` outputs carry baked maps, and `.ply` carries vertex colours.

    up: "x", "y" or "z"; by default z for STL and PLY, and y otherwise.
    on_progress: called with the stage's name and the fraction done.
    Raises `InputError` for a file or setting that cannot be used. A failure leaves earlier outputs as they were.
    """
    source, target = Path(mesh), Path(output)
    settings = Settings(
        model=str(model),
        output=_output_for(source, target),
        feature_scale=feature_scale,
        resolution=resolution,
        seed=seed,
        device=device,
        up=up or _up_of(source),
        flow=flow,
    )
    load_automaton(settings.model)  # before a large mesh is read

    progress = Progress(on_progress)
    with progress.stage("Reading", 0.0, 0.05):
        loaded = read_mesh(source)
    (result,) = texture_meshes([loaded], settings, progress.span(0.05, 0.9))
    return Summary(
        output=str(target),
        files=_write(target, loaded, result, progress),
        model=settings.model,
        device=result.device,
        triangles=len(loaded.triangles),
        cells=result.cells,
        seconds=progress.seconds,
        warnings=list(result.warnings),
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
        output=_output_for(source, target),
        mask=None if mask is None else str(mask),
        points=None if points is None else str(points),
        pin=pin or _up_of(source),
        **settings,
    )
    progress = Progress(on_progress)
    with progress.stage("Reading", 0.0, 0.05):
        textures, loaded = load_texture_set(Path(material)), read_mesh(source)
    (result,) = patch_meshes([loaded], textures, job, progress.span(0.05, 0.9))
    return PatchSummary(
        output=str(target),
        files=_write(target, loaded, result, progress),
        material=textures.name,
        maps=list(textures.maps),
        triangles=len(loaded.triangles),
        patches=result.patches,
        tile_size=float(result.tile_size),
        seconds=progress.seconds,
        warnings=list(result.warnings),
    )


def _up_of(source: Path) -> str:
    return "z" if source.suffix.lower() in (".stl", ".ply") else "y"


def _output_for(source: Path, target: Path) -> str:
    """What a file carries, once it is clear that it can be written."""
    if target.suffix.lower() not in (".glb", ".obj", ".ply"):
        raise InputError(f"Cannot write {target}: the output must end in .glb, .obj or .ply.")
    check_writable(target)
    if target.exists() and source.exists() and target.samefile(source):
        raise InputError(f"{target} is the input too. Choose another output, so that the original is kept.")
    return "attribute" if target.suffix.lower() == ".ply" else "bake"


def _write(target: Path, mesh: Mesh, result: Delivered, progress: Progress) -> list[str]:
    with progress.stage("Writing", 0.9, 1.0):
        if result.baked is None:
            assert result.vertices is not None
            files = {target: encode_ply(mesh, result.vertices.albedo)}
        elif target.suffix.lower() == ".glb":
            files = {target: encode_glb(mesh, result.baked)}
        else:
            files = encode_obj(target, mesh, result.baked)
        write_files(files)
    return [str(path) for path in files]

"""Generate Texture, from a mesh file to a mesh file."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from lichen.errors import InputError
from lichen.files import check_writable, write_files
from lichen.jobs.generation import Settings, load_automaton, texture_meshes
from lichen.output.formats import read_mesh
from lichen.output.formats.gltf_writer import encode_glb
from lichen.output.formats.obj import encode_obj
from lichen.output.formats.ply import encode_ply
from lichen.progress import Listener, Progress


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
    on_progress: Listener | None = None,
) -> Summary:
    """Texture a mesh file. `.glb` and `.obj` outputs carry baked maps, and `.ply` carries vertex colours.

    up: "x", "y" or "z"; by default z for STL and PLY, and y otherwise.
    on_progress: called with the stage's name and the fraction done.
    Raises `InputError` for a file or setting that cannot be used. A failure leaves earlier outputs as they were.
    """
    source, target = Path(mesh), Path(output)
    suffix = target.suffix.lower()
    settings = Settings(
        model=str(model),
        output="attribute" if suffix == ".ply" else "bake",
        feature_scale=feature_scale,
        resolution=resolution,
        seed=seed,
        device=device,
        up=up or ("z" if source.suffix.lower() in (".stl", ".ply") else "y"),
    )
    if suffix not in (".glb", ".obj", ".ply"):
        raise InputError(f"Cannot write {target}: the output must end in .glb, .obj or .ply.")
    check_writable(target)
    if target.exists() and source.exists() and target.samefile(source):
        raise InputError(f"{target} is the input too. Choose another output, so that the original is kept.")
    load_automaton(settings.model)  # before a large mesh is read

    progress = Progress(on_progress)
    with progress.stage("Reading", 0.0, 0.05):
        loaded = read_mesh(source)
    (result,) = texture_meshes([loaded], settings, progress.span(0.05, 0.9))
    with progress.stage("Writing", 0.9, 1.0):
        if result.baked is None:
            assert result.vertices is not None
            files = {target: encode_ply(loaded, result.vertices.albedo)}
        elif suffix == ".glb":
            files = {target: encode_glb(loaded, result.baked)}
        else:
            files = encode_obj(target, loaded, result.baked)
        write_files(files)
    return Summary(
        output=str(target),
        files=[str(path) for path in files],
        model=settings.model,
        device=result.device,
        triangles=len(loaded.triangles),
        cells=result.cells,
        seconds=progress.seconds,
        warnings=list(result.warnings),
    )

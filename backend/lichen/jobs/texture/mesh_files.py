"""Texturing, from a mesh file to a mesh file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from lichen.base.errors import InputError
from lichen.base.files import check_absent, check_writable, read_file, write_files
from lichen.base.look import to_json
from lichen.base.messages import Guides
from lichen.base.options import ModelFileOptions, PatchFileOptions, TextureOptions
from lichen.base.schema import Front, given_to, takes
from lichen.compute.arrays import Array
from lichen.compute.progress import Listener, Progress
from lichen.formats import read_coloured, read_mesh, up_of
from lichen.formats.engines import encode_for_engine, file_names
from lichen.formats.gltf_writer import encode_glb
from lichen.formats.obj import encode_obj
from lichen.formats.ply import encode_ply
from lichen.jobs.sheet import load_material
from lichen.jobs.texture.delivery import Delivered
from lichen.jobs.texture.job import texture_meshes
from lichen.jobs.texture.look_files import look_of, method_for, unit_of
from lichen.materials.colouring import Colouring, Kept, colour_image
from lichen.materials.images import SUFFIXES
from lichen.methods import Method, Target, load_method
from lichen.surface.mesh import standardised

Some = TypeVar("Some", bound=TextureOptions)


@dataclass(frozen=True)
class Summary:
    """What `generate` did. files: everything written. seconds: by stage.

    mended: the share of an automaton's cells that were replaced, wholly or partly, from a flat swatch.
    """

    output: str
    files: list[str]
    model: str
    device: str
    triangles: int
    cells: int
    seconds: dict[str, float]
    warnings: list[str]
    mended: float = 0.0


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


@takes(Front.COMMAND, ModelFileOptions)
def generate(
    mesh: str | PathLike[str], output: str | PathLike[str], *, on_progress: Listener | None = None, **options: Any
) -> Summary:
    """Texture a mesh file. `.glb` and `.obj` outputs carry baked maps, and `.ply` carries vertex colours.

    options: model, feature_scale, resolution, seed and the others in docs/command-line.md.
    on_progress: called with the stage's name and the fraction done.
    Raises `InputError` for a file or option that cannot be used. A failure leaves earlier outputs as they were.
    """
    source, target, progress = Path(mesh), Path(output), Progress(on_progress)
    chosen = with_output(given_to(Front.COMMAND, ModelFileOptions, options), source, target)
    with progress.stage("Loading", 0.0, 0.02):
        method = method_for(chosen)
    results, files, triangles = _texture_file(source, target, method, chosen, progress)
    facts, warnings = results[-1].facts, [warning for each in results for warning in each.warnings]
    return Summary(
        output=str(target),
        files=files,
        model=chosen.model if chosen.look is None else "",
        device=results[-1].device,
        triangles=triangles,
        cells=int(facts.get("cells", 0)),
        seconds=progress.seconds,
        warnings=warnings,
        mended=facts.get("mended", 0.0),
    )


@takes(Front.COMMAND, PatchFileOptions)
def patches(
    mesh: str | PathLike[str],
    output: str | PathLike[str],
    *,
    material: str | PathLike[str],
    on_progress: Listener | None = None,
    **options: Any,
) -> PatchSummary:
    """Cover a mesh file with patches of a texture set: a folder, a zip, one of its files, or a preset's name.

    options: tile_size, symmetry, blend, resolution, seed and the others in docs/patches.md. Outputs are
    `generate`'s.
    """
    source, target, progress = Path(mesh), Path(output), Progress(on_progress)
    chosen = with_output(given_to(Front.COMMAND, PatchFileOptions, options), source, target)
    with progress.stage("Reading", 0.0, 0.02):
        method = load_method(chosen, textures := load_material(material))
    (result,), files, triangles = _texture_file(source, target, method, chosen, progress)
    return PatchSummary(
        output=str(target),
        files=files,
        material=textures.name,
        maps=list(textures.maps),
        triangles=triangles,
        patches=int(result.facts["patches"]),
        tile_size=result.facts["tile_size"],
        seconds=progress.seconds,
        warnings=list(result.warnings),
    )


def _texture_file(
    source: Path,
    output: Path,
    method: Method,
    options: TextureOptions,
    progress: Progress,
) -> tuple[list[Delivered], list[str], int]:
    """The results, the files that were written, and the number of triangles."""
    if options.export is not None and not options.overwrite:
        paths = (each for path in _variations(output, options) for each in _map_paths(path, options.export).values())
        check_absent(paths, "Add --overwrite")
    if isinstance(options, ModelFileOptions) and options.save_look is not None:
        if options.look is None:
            raise InputError("There is no look to save. Choose one, or leave the file out.")
        check_writable(Path(options.save_look))
    with progress.stage("Reading", 0.02, 0.05):
        target = read_target(source, options)
    results = texture_target(target, method, options, progress.span(0.05, 0.9))
    files = _saved_looks(options, results)
    with progress.stage("Writing", 0.9, 1.0):
        for path, result in zip(_variations(output, options), results, strict=True):
            files |= exported_maps(path, result, options) | encode_result(path, target, result)
        write_files(files)
    return results, [str(path) for path in files], len(target.mesh.triangles)


def texture_target(target: Target, method: Method, options: TextureOptions, progress: Progress) -> list[Delivered]:
    notes: list[str] = []
    if isinstance(options, ModelFileOptions) and options.look is not None:
        metres, notes = unit_of(Path(target.mesh.name), target.mesh, options.unit)
        target = replace(target, metres=metres)
    first, *others = texture_meshes([replace(target, mesh=standardised(target.mesh))], method, options, progress)
    return [replace(first, warnings=(*notes, *first.warnings)), *others]


def _saved_looks(options: TextureOptions, results: Sequence[Delivered]) -> dict[Path, bytes]:
    """A file for each design, or one for a look that was given."""
    if not isinstance(options, ModelFileOptions) or options.save_look is None:
        return {}
    looks = [each.look for each in results if each.look is not None] or [look_of(str(options.look))]
    return {
        path: to_json(replace(look, wear=look.wear if options.wear is None else options.wear), path.parent).encode()
        for path, look in zip(_variations(Path(options.save_look), options), looks, strict=False)
    }


def _variations(output: Path, options: TextureOptions) -> list[Path]:
    return [output, *(output.with_stem(f"{output.stem}-{number + 1}") for number in range(1, len(options.seeds)))]


def with_output(options: Some, source: Path, output: Path) -> Some:
    """With what the output's format carries, once it is clear that it can be written."""
    if output.suffix.lower() not in (".glb", ".obj", ".ply"):
        raise InputError(f"Cannot write {output}: the output must end in .glb, .obj or .ply.")
    for path in _variations(output, options):
        check_writable(path)
        if path.exists() and source.exists() and path.samefile(source):
            raise InputError(f"{path} is the input too. Choose another output, so that the original is kept.")
    return replace(options, output="attribute" if output.suffix.lower() == ".ply" else "bake")


def read_target(source: Path, options: TextureOptions) -> Target:
    """A mesh file, with what the options choose in it."""
    if isinstance(options, PatchFileOptions) and options.redraw:
        mesh, colouring = read_coloured(source)
        redraws = [np.bincount(mesh.polygons, _wearing(source, colouring, [name])) > 0 for name in options.redraw]
        return Target(mesh, up_of(source), Guides(redraws=redraws))
    if not isinstance(options, ModelFileOptions):
        return Target(read_mesh(source), up_of(source))
    up, mask, keeps = options.up or up_of(source), options.mask, bool(options.keep) or options.mask is not None
    if not keeps and not options.labels and options.look is None:
        return Target(read_mesh(source), up)
    mesh, colouring = read_coloured(source)
    kept = Kept(colouring, _wearing(source, colouring, options.keep))
    if mask is not None and Path(mask).suffix.lower() in SUFFIXES and mask not in colouring.labels().names:
        if mesh.uv is None:
            raise InputError(f"{mesh.name} has no UV map to read {mask} in. Name a material as the mask instead.")
        kept = replace(
            kept, mask=Colouring.of_image(colour_image(mask, read_file(Path(mask))), mesh.uv[mesh.triangles])
        )
    elif mask is not None:
        kept = replace(kept, triangles=kept.triangles | ~_wearing(source, colouring, [mask]))
    labels = colouring.labels() if options.labels else None
    return Target(mesh, up, kept=kept if keeps else None, labels=labels, own=colouring, objects=colouring.objects)


def _wearing(source: Path, colouring: Colouring, materials: Sequence[str]) -> Array:
    """(triangles,), true on those of the named materials."""
    names = [slot.name for slot in colouring.slots]
    if unknown := [name for name in materials if name not in names]:
        others = ", ".join(filter(None, names)) or "none"
        raise InputError(f"{source} has no material called {unknown[0]!r}. It has {others}.")
    return np.array([name in materials for name in names])[colouring.slot_of]


def _map_paths(output: Path, engine: str) -> dict[str, Path]:
    """In a folder of their own, as an OBJ has maps of its own beside it."""
    folder = output.with_name(f"{output.stem}_{engine}")
    return {kind: folder / name for kind, name in file_names(engine, output.stem).items()}


def exported_maps(output: Path, result: Delivered, options: TextureOptions) -> dict[Path, bytes]:
    """The files for the engine that the options name, if any."""
    if options.export is None or result.baked is None:
        return {}
    paths, pngs = (
        _map_paths(output, options.export),
        encode_for_engine(result.baked.maps, options.export, options.height_16bit),
    )
    return {paths[kind]: png for kind, png in pngs.items()}


def encode_result(output: Path, target: Target, result: Delivered) -> dict[Path, bytes]:
    """The output, after any files that it names."""
    if result.baked is None:
        assert result.vertices is not None
        return {output: encode_ply(target.mesh, result.vertices.albedo)}
    own = None if result.covered is None else target.own
    if output.suffix.lower() == ".glb":
        return {output: encode_glb(target.mesh, result.baked, own, result.covered)}
    return encode_obj(output, target.mesh, result.baked, own, result.covered)

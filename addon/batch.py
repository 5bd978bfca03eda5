"""Texture files without the UI: `blender -b --python addon/batch.py -- PATH... -o DIR --model NAME`.

Each input becomes a .blend in DIR, with its maps packed. Exits 0, or 2 if any input could not be textured.
"""

import argparse
import importlib.util
import os
import sys
from pathlib import Path

import bpy

_IMPORTERS = {
    ".obj": "wm.obj_import",
    ".ply": "wm.ply_import",
    ".stl": "wm.stl_import",
    ".gltf": "import_scene.gltf",
    ".glb": "import_scene.gltf",
    ".fbx": "import_scene.fbx",
}
_SUFFIXES = {".blend", *_IMPORTERS}


def main(arguments: list[str]) -> int:
    options = _parser().parse_args(arguments)
    try:
        jobs = _plan(options.paths, options.output_folder)
    except ValueError as error:
        print(f"lichen: {error}", file=sys.stderr)
        return 2
    _ensure_addon()
    failures = 0
    for number, (source, target) in enumerate(jobs, 1):
        print(f"lichen: [{number}/{len(jobs)}] {source}", flush=True)
        try:
            _texture(source, target, options)
        except (RuntimeError, OSError) as error:
            failures += 1
            cause = str(error).strip().splitlines()[-1].removeprefix("Error: ")
            print(f"lichen: {source}: {cause}", file=sys.stderr, flush=True)
    print(f"lichen: textured {len(jobs) - failures} of {len(jobs)} into {options.output_folder}", flush=True)
    return 2 if failures else 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="blender -b --python batch.py --", description=__doc__, allow_abbrev=False)
    parser.add_argument(
        "paths", nargs="+", type=Path, metavar="PATH", help="mesh files, .blend files, or folders of them"
    )
    parser.add_argument("-o", dest="output_folder", required=True, type=Path, metavar="DIR")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--model", default="pebbles", metavar="NAME|FILE")
    source.add_argument("--material", metavar="PATH", help="a texture set, for patch synthesis")
    parser.add_argument("--tile-size", type=float, default=0.0, metavar="X")
    parser.add_argument("--feature-scale", type=float, default=1.0, metavar="X")
    parser.add_argument("--resolution", type=int, default=2048, metavar="N")
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.add_argument("--attributes", action="store_true", help="colour the vertices instead of baking maps")
    return parser


def _plan(paths: list[Path], folder: Path) -> list[tuple[Path, Path]]:
    """Each input with its output. A folder's tree is mirrored, and no output is an input or another's output."""
    folder = folder.resolve()
    found: dict[Path, Path] = {}
    for path in (each.resolve() for each in paths):
        if not path.is_dir():
            found.setdefault(path, Path(path.name))
            continue
        for file in sorted(path.rglob("*")):
            earlier_output = folder != path and folder.is_relative_to(path) and file.is_relative_to(folder)
            if file.suffix.lower() in _SUFFIXES and file.is_file() and not earlier_output:
                found.setdefault(file, file.relative_to(path))
    if not found:
        raise ValueError(f"There are no mesh files in {', '.join(map(str, paths))}.")
    jobs, taken = [], set()
    for source, relative in found.items():
        target, number = folder / relative.with_suffix(".blend"), 1
        if target in found:
            raise ValueError(f"{target} is an input, and would be overwritten. Choose another output folder.")
        while str(target).casefold() in taken or target in found:
            number += 1
            target = folder / relative.with_name(f"{relative.stem}-{number}.blend")
        taken.add(str(target).casefold())
        jobs.append((source, target))
    return jobs


def _ensure_addon() -> None:
    """Use the add-on if Blender has it enabled. Otherwise register the one that this script is part of."""
    if hasattr(bpy.types.Scene, "lichen"):
        return
    spec = importlib.util.spec_from_file_location("lichen_addon", Path(__file__).resolve().with_name("__init__.py"))
    assert spec is not None
    assert spec.loader is not None
    addon = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(addon)
    addon.register()


def _texture(source: Path, target: Path, options: argparse.Namespace) -> None:
    suffix = source.suffix.lower()
    if not source.is_file():
        raise RuntimeError("It does not exist. Check the path.")
    if suffix not in _SUFFIXES:
        raise RuntimeError(f"It is not one of {', '.join(sorted(_SUFFIXES))}.")
    target.parent.mkdir(parents=True, exist_ok=True)
    if suffix == ".blend":
        bpy.ops.wm.open_mainfile(filepath=str(source), load_ui=False)
    else:
        bpy.ops.wm.read_homefile(use_empty=True)
        group, name = _IMPORTERS[suffix].split(".")
        getattr(getattr(bpy.ops, group), name)(filepath=str(source))

    meshes = [obj for obj in bpy.context.scene.objects if obj.type == "MESH" and not (obj.library or obj.data.library)]
    for obj in meshes:
        obj.update_from_editmode()
    meshes = [obj for obj in meshes if len(obj.data.polygons)]
    if not meshes:
        raise RuntimeError("It has no faces, or could not be read.")
    shared = {
        "output": "ATTRIBUTE" if options.attributes else "BAKE",
        "resolution": options.resolution,
        "seed": options.seed,
    }
    with bpy.context.temp_override(selected_objects=meshes):
        if options.material:
            bpy.ops.lichen.patch_synthesis(material=options.material, tile_size=options.tile_size, **shared)
        else:
            bpy.ops.lichen.generate(model=options.model, feature_scale=options.feature_scale, **shared)
    partial = target.with_name(f".lichen-{os.getpid()}.blend")
    try:
        bpy.ops.wm.save_as_mainfile(filepath=str(partial), copy=True)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


if __name__ == "__main__":
    sys.exit(main(sys.argv[sys.argv.index("--") + 1 :] if "--" in sys.argv else []))

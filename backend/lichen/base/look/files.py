"""Finding a look's file, and reading it together with the looks that its layers name."""

import os
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..files import read_file
from .layer import Layer, is_path
from .model import AUTO, Look, is_auto
from .parsing import from_json

SUFFIX = ".json"
_MAX_BYTES = 32 << 20


def look_files(*folders: Path) -> dict[str, Path]:
    return {path.stem.lower(): path for folder in folders for path in sorted(folder.glob(f"*{SUFFIX}"))}


def find_look(name: str, *folders: Path) -> Path:
    """The file for a path, or for the name of a look in some folders."""
    known = look_files(*folders)
    if name.lower() not in known and not is_path(name) and not os.path.isfile(name):
        raise InputError(
            f"There is no look called {name!r}. Choose one of {', '.join([AUTO, *known])}, or a look's file."
        )
    return known.get(name.lower(), Path(name))


def read_look(path: Path, *folders: Path) -> Look:
    """Read a look, with absolute paths. A layer that names a look, in the folders or beside it, becomes a group."""
    return _read(path, folders, ())


def _read(path: Path, folders: tuple[Path, ...], within: tuple[str, ...]) -> Look:
    """within: the files that have led to this one."""

    def beside(name: str) -> Path:
        return Path(os.path.normpath(path.absolute().parent / os.path.expanduser(name.replace("\\", "/"))))

    def resolved(layer: Layer) -> Layer:
        has_file = layer.material and not layer.from_blender
        if has_file and (is_path(layer.material) or beside(layer.material).is_dir()):
            layer = replace(layer, material=str(beside(layer.material)))
        if is_path(layer.pattern):
            layer = replace(layer, pattern=str(beside(layer.pattern)))
        if layer.decal:
            layer = replace(layer, decal=str(beside(layer.decal)))
        if is_path(layer.font):
            layer = replace(layer, font=str(beside(layer.font)))
        if layer.patches is not None:
            images = {key: str(beside(layer.patches[key])) for key in ("mask", "points") if key in layer.patches}
            layer = replace(layer, patches={**layer.patches, **images})
        if not layer.look:
            return layer
        if is_auto(layer.look):
            raise InputError("Auto designs a whole object, and cannot be one layer. Name another look.")
        file = beside(layer.look) if is_path(layer.look) else find_look(layer.look, path.parent, *folders)
        inner = _read(file, folders, (*within, os.path.realpath(path)))
        wear = min(2 * layer.wear * inner.wear, 1.0)
        name = layer.name or ("" if layer.is_decal else inner.name)
        return replace(layer, look="", layers=inner.layers, name=name, wear=wear)

    if os.path.realpath(path) in within:
        raise InputError(f"{path} contains itself. Remove the layer that names it.")
    if path.is_file() and path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path} is too large to be a look.")
    look = from_json(read_file(path), str(path))
    if not look.layers:
        raise InputError(f"{path} has no layers.")
    return replace(look.with_each(resolved), name=look.name or path.stem.replace("_", " ").title())

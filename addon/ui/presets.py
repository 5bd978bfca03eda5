"""The bundled models and those that the artist has taught Lichen, as items of a thumbnail grid."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import bpy.utils.previews

from ..bundle import MODELS, LichenError, look, user_folder

CUSTOM = "FILE"

Item = tuple[str, str, str, int | str, int]


def library() -> Path:
    return user_folder() / "library"


def _files() -> dict[str, Path]:
    paths = (path for folder in (MODELS, library()) for path in sorted(folder.glob("*.safetensors")))
    return {path.stem.lower(): path for path in paths}


def is_taken(name: str) -> bool:
    return name.lower() in _files() or name.upper() == CUSTOM


def path_of(model: str) -> Path:
    """The file for a name in the grid, or for a path."""
    if not model:
        raise LichenError("No model is chosen. Pick a material, or a model file.")
    if model.lower() not in _files() and not Path(model).suffix:
        raise LichenError(f"There is no model called {model!r}. Choose one of {', '.join(_files())}, or a model file.")
    return _files().get(model.lower()) or Path(bpy.path.abspath(model)).expanduser().absolute()


def for_layer(material: str) -> str:
    """As a layer stores it: a name in the library, or a whole path."""
    if material and not look.is_path(material):
        return material.lower()
    return str(path_of(material) if not material else Path(bpy.path.abspath(material)).expanduser().absolute())


def outside_blender(material: str) -> str:
    """What the artist has taught Lichen has a name only here."""
    path = _files().get(material.lower())
    return material if path is None or path.parent == MODELS else str(path)


def looks_library() -> Path:
    return user_folder() / "looks"


def read_look(name: str) -> look.Look:
    """By its name in the grid, or by its path."""
    if not name:
        raise LichenError("No look is chosen. Pick one, or a look's file.")
    return look.read_look(look.find_look(for_layer(name), MODELS / "looks", looks_library()))


def facts_of(model: str) -> dict[str, Any]:
    """A model's method and configuration, or nothing if it cannot be read, which the backend will explain."""
    try:
        path = path_of(model)
        return _facts(path, path.stat().st_mtime_ns)
    except (LichenError, OSError, ValueError, KeyError, TypeError):
        return {}


@cache
def _facts(path: Path, _changed: int) -> dict[str, Any]:
    with path.open("rb") as file:
        metadata = json.loads(file.read(min(int.from_bytes(file.read(8), "little"), 1 << 24)))["__metadata__"]
    return dict(json.loads(metadata["config"])) | {"method": metadata["method"]}


@cache
def _previews() -> Any:
    return bpy.utils.previews.new()


@cache  # Blender does not keep the strings of dynamic items alive, so this must
def items() -> list[Item]:
    return _grid(_files(), "Model File", "A model that you trained")


@cache
def look_items() -> list[Item]:
    return _grid(look.look_files(MODELS / "looks", looks_library()), "Look File", "A look that was saved elsewhere")


def _grid(files: dict[str, Path], *other: str) -> list[Item]:
    found: list[Item] = []
    for number, path in enumerate(files.values()):
        thumbnail = path.with_suffix(".png")
        icon = _previews().load(str(path), str(thumbnail), "IMAGE").icon_id if thumbnail.exists() else "MATERIAL"
        found.append((path.stem, path.stem.replace("_", " ").title(), "", icon, number))
    return [*found, (CUSTOM, other[0], other[1], "FILE_FOLDER", len(found))]


def release() -> None:
    """Forget the grid, which is made again when it is next drawn."""
    bpy.utils.previews.remove(_previews())
    _previews.cache_clear()
    items.cache_clear()
    look_items.cache_clear()

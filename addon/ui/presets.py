"""The bundled models and those that the artist has taught Lichen, as items of a thumbnail grid."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import bpy.utils.previews

from ..bundle import MODELS, LichenError, user_folder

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
    found: list[Item] = []
    for number, path in enumerate(_files().values()):
        thumbnail = path.with_suffix(".png")
        icon = _previews().load(path.stem, str(thumbnail), "IMAGE").icon_id if thumbnail.exists() else "MATERIAL"
        found.append((path.stem, path.stem.replace("_", " ").title(), "", icon, number))
    return [*found, (CUSTOM, "Model File", "A model that you trained", "FILE_FOLDER", len(found))]


@cache
def graftable() -> list[Item]:
    return [item for item in items() if facts_of(item[0]).get("method", "nca") == "nca"]


def release() -> None:
    """Forget the grid, which is made again when it is next drawn."""
    bpy.utils.previews.remove(_previews())
    _previews.cache_clear()
    items.cache_clear()
    graftable.cache_clear()

"""Where the backend and the models are, and the backend files that Blender's side shares."""

import importlib.util
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import bpy

PACKAGE = __package__ or ""
_HERE = Path(__file__).resolve().parent
ROOT = _HERE if (_HERE / "backend").is_dir() else _HERE.parent  # the installed zip, or a checkout
MODELS = ROOT / "models"


def user_folder() -> Path:
    """What is kept here outlives an update."""
    if PACKAGE.startswith("bl_ext."):
        return Path(bpy.utils.extension_path_user(PACKAGE))
    return Path(bpy.utils.user_resource("CONFIG", path="lichen"))


def _shared(name: str) -> ModuleType:
    """Load one file by its path, so that the backend's package never enters Blender's process."""
    spec = importlib.util.spec_from_file_location(f"{PACKAGE}.{name}", ROOT / "backend" / "lichen" / f"{name}.py")
    assert spec is not None
    assert spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


if TYPE_CHECKING:
    from lichen import limits as limits
    from lichen import starting_points as starting_points
    from lichen import wire as wire
else:
    limits, starting_points, wire = _shared("limits"), _shared("starting_points"), _shared("wire")


class Refusal(Exception):
    """Something that stops a job. The message is for the artist."""

"""The bundled models, as items of a thumbnail grid."""

from functools import cache
from typing import Any

import bpy.utils.previews

from .bundle import MODELS

CUSTOM = "FILE"

Item = tuple[str, str, str, int | str, int]


@cache
def _previews() -> Any:
    return bpy.utils.previews.new()


@cache  # Blender does not keep the strings of dynamic items alive, so this must
def items() -> list[Item]:
    found: list[Item] = []
    for number, path in enumerate(sorted(MODELS.glob("*.safetensors"))):
        thumbnail = path.with_suffix(".png")
        icon = _previews().load(path.stem, str(thumbnail), "IMAGE").icon_id if thumbnail.exists() else "MATERIAL"
        found.append((path.stem, path.stem.replace("_", " ").title(), "", icon, number))
    return [*found, (CUSTOM, "Model File", "A model that you trained", "FILE_FOLDER", len(found))]


def release() -> None:
    bpy.utils.previews.remove(_previews())
    _previews.cache_clear()
    items.cache_clear()

"""Telling what Lichen made from what the artist made. See docs/formats.md."""

from typing import Any

from ..bundle import LichenError
from ..ui.properties import DATA_VERSION

KEY = "lichen_generated"
PAINTING, REVISION = "lichen_painting", ".lichen_revision"


def mark(block: Any, **facts: Any) -> None:
    """Record facts on a mesh, material or image."""
    block[KEY] = {**facts_of(block), "version": DATA_VERSION, **facts}


def facts_of(block: Any) -> dict[str, Any]:
    facts: dict[str, Any] = block[KEY].to_dict() if block is not None and KEY in block else {}
    if facts.get("version", 0) > DATA_VERSION:
        raise LichenError(f"{block.name} was textured by a newer Lichen. Update Lichen to change it.")
    return facts


def claim(block: Any) -> None:
    """Mark a material or an image as ours, for as long as it keeps its name."""
    mark(block, name=block.name)


def is_ours(block: Any) -> bool:
    """A copy inherits the mark but not the name, so what the artist copies or renames becomes theirs."""
    return block is not None and KEY in block and block[KEY].get("name") == block.name

"""Telling what Lichen made from what the artist made. See docs/formats.md."""

from typing import Any

from ..bundle import Refusal
from ..properties import DATA_VERSION

KEY = "lichen_generated"


def mark(block: Any, **facts: Any) -> None:
    """Record facts on a mesh, material or image, which also marks the last two as ours."""
    block[KEY] = {**facts_of(block), "version": DATA_VERSION, **facts}


def facts_of(block: Any) -> dict[str, Any]:
    facts: dict[str, Any] = block[KEY].to_dict() if block is not None and KEY in block else {}
    if facts.get("version", 0) > DATA_VERSION:
        raise Refusal(f"{block.name} was textured by a newer Lichen. Update Lichen to change it.")
    return facts


def is_ours(block: Any) -> bool:
    return block is not None and KEY in block

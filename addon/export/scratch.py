"""Datablocks that exist only during an export."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

_KINDS = ("objects", "meshes", "armatures", "materials", "images", "node_groups")


class Scratch:
    """Lends the names of the scene's datablocks to their copies, as exporters write those names into files."""

    def __init__(self) -> None:
        self.lent: list[tuple[Any, str]] = []

    def lend_name(self, original: Any, copy: Any) -> None:
        name = original.name
        if original.library is None:  # a linked block's name is no obstacle
            self.lent.append((original, name))
            original.name = f"Lichen export {len(self.lent)}"
        copy.name = name


@contextmanager
def scratch_space() -> Iterator[Scratch]:
    """Deletes the objects, meshes, materials and images that are made meanwhile, and gives back the lent names."""
    before = _datablocks()
    scratch = Scratch()
    try:
        yield scratch
    finally:
        lent = [(block, name) for block, name in scratch.lent if block in before]
        bpy.data.batch_remove(_datablocks() - before)
        for block, name in lent:
            block.name = name


def _datablocks() -> set[Any]:
    return {block for kind in _KINDS for block in getattr(bpy.data, kind)}

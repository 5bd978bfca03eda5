"""The sculpts of a batch's file: among its own objects, or imported from other files."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bpy

from ..bundle import LichenError, files, sculpt_names
from ..scene import sculpts
from .formats import FORMATS, call


@dataclass(frozen=True)
class FoundSculpts:
    """option: the operator's `high`. pieces: the file's own objects that are sculpts. imported: all that came in.

    reads: the digests of the files that were imported, by path.
    """

    option: str
    pieces: set[Any] = field(default_factory=set)
    imported: list[Any] = field(default_factory=list)
    reads: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def find_sculpts(source: Path, objects: list[Any], high: str | None) -> FoundSculpts:
    """objects: the meshes that are to be textured. high: the batch's option."""
    if sculpt_names.is_off(high):
        return FoundSculpts(sculpt_names.NO_SCULPT)
    pieces = sculpts.among(objects)
    paths = sculpt_names.sculpt_files(source, high, FORMATS)
    if not paths:
        warnings = [] if high is None or pieces else [sculpt_names.none_in(high, source)]
        return FoundSculpts("", pieces, warnings=warnings)
    imported = [obj for path in paths for obj in _import(path)]
    reads = {str(path.absolute()): files.digest_of(path) for path in paths}
    lows = [obj for obj in objects if obj not in pieces]
    if len(lows) > 1 and all(map(sculpts.named_pieces, lows)):  # each is baked from its own
        return FoundSculpts("", pieces, imported, reads)
    root = bpy.data.objects.new(paths[0].name, None)
    bpy.context.scene.collection.objects.link(root)
    if high is None:
        root[sculpts.GUESSED] = True
    for obj in (each for each in imported if each.parent is None):
        obj.parent = root
    return FoundSculpts(root.name, pieces, [root, *imported], reads)


def put_away(found: FoundSculpts, is_kept: bool) -> None:
    """A .blend keeps its sculpts, for Update, and hides those that were imported. Any other file leaves them out."""
    if is_kept:
        for obj in found.imported:
            obj.hide_viewport = obj.hide_render = True
        return
    gone = {*found.pieces, *found.imported}
    for child in (each for obj in gone for each in obj.children if each not in gone):
        place = child.matrix_world.copy()
        child.parent = None
        child.matrix_world = place
    bpy.data.batch_remove(gone)


def _import(path: Path) -> list[Any]:
    before = set(bpy.data.objects)
    suffix = path.suffix.lower()
    if suffix not in FORMATS:
        raise LichenError(f"{path} is not a mesh file. Lichen reads {', '.join(FORMATS)}.")
    if suffix == ".blend":
        with bpy.data.libraries.load(str(path)) as (theirs, ours):
            ours.objects = theirs.objects
        for obj in filter(None, ours.objects):
            bpy.context.scene.collection.objects.link(obj)
    else:
        call(FORMATS[suffix].importer, filepath=str(path), **FORMATS[suffix].reading)
    imported = [obj for obj in bpy.data.objects if obj not in before]
    if not any(obj.type == "MESH" for obj in imported):
        raise LichenError(f"{path} has no mesh with faces, or could not be read.")
    return imported

"""Keeping a look's names and paths right when slots or objects are renamed, or the project's folder is moved."""

import os
from dataclasses import replace
from functools import partial
from itertools import takewhile
from pathlib import Path, PureWindowsPath
from typing import Any

import bpy

from ..bundle import look
from ..scene.ownership import LOOK
from . import packing, record


def follow_names(material: Any, asset: list[Any]) -> None:
    objects = record.object_names(material)
    renamed_objects = {}
    for obj in asset:
        member = record.member_of(obj.data)
        if member is not None and member.object not in ("", obj.name):
            renamed_objects[member.object] = obj.name
            record.store_member(obj.data, material, replace(member, object=obj.name))
    slots = record.slot_names(material)
    before = [*objects, *(name for _, name in slots)]
    objects = [renamed_objects.get(name, name) for name in objects]
    slots = [(each, each.name if each else name) for each, name in slots]
    after = [*objects, *(name for _, name in slots)]
    if before == after:
        return
    renamed_slots = dict(zip(before[len(objects) :], after[len(objects) :], strict=True))

    def followed(pattern: str) -> list[str]:
        """The pattern, if it still matches anything, and the new names of all that it no longer matches."""
        matches_now = look.matching(pattern, after)
        matches = zip(after, look.matching(pattern, before), matches_now, strict=True)
        lost = [name for name, was, now in matches if was and not now]
        return [pattern, *lost] if any(matches_now) or not lost else lost

    def change_layer(layer: look.Layer) -> look.Layer:
        on = dict.fromkeys(name for pattern in layer.on for name in followed(pattern))
        return replace(layer, on=list(on), slots=[renamed_slots.get(name, name) for name in layer.slots])

    def change(given: look.Look) -> look.Look:
        wear = {name: value for pattern, value in given.object_wear.items() for name in followed(pattern)}
        return replace(given.with_each(change_layer), object_wear=wear)

    record.rewrite(material, change)
    record.store_names(material, objects, slots)


def follow_paths(material: Any, library: Any = None) -> None:
    """library: the file that the material came from, if that is not the open one."""
    folder = os.path.dirname(bpy.path.abspath(library.filepath)) if library else record.blend_folder()
    earlier = material[LOOK].get("folder", "")
    if not folder or earlier == folder:
        return

    def change_layer(layer: look.Layer) -> look.Layer:
        if layer.patches is None:
            return layer
        images = {
            key: _moved(layer.patches[key], earlier, folder) for key in ("mask", "points") if key in layer.patches
        }
        return replace(layer, patches={**layer.patches, **images})

    def change(given: look.Look) -> look.Look:
        moved = partial(_moved, earlier=earlier, folder=folder)
        return given.with_materials(moved).with_pattern_files(moved).with_decal_files(moved).with_each(change_layer)

    if change(record.look_of(material)) != record.look_of(material):
        record.rewrite(material, change)
        packing.rename(material, partial(_moved, earlier=earlier, folder=folder))
    material[LOOK]["folder"] = record.blend_folder()


def _moved(path: str, earlier: str, folder: str) -> str:
    """Where a file is, now that the .blend is in `folder` and was in `earlier`, perhaps on another system."""
    if not look.is_path(path):
        return path
    parts = PureWindowsPath(path).parts  # which takes either kind of slash
    old = PureWindowsPath(earlier).parts
    shared = len(list(takewhile(lambda pair: pair[0] == pair[1], zip(parts, old, strict=False))))
    beside = Path(os.path.normpath(Path(folder, *[".."] * (len(old) - shared), *parts[shared:])))
    was_inside = bool(old) and shared == len(old)
    candidates = [beside] * was_inside + [Path(path)] + [beside] * bool(old)
    candidates += [Path(folder, *parts[first:]) for first in range(1, len(parts))]
    return str(next((each for each in candidates if os.path.exists(each)), path))

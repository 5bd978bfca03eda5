"""Opening a batch's input, and finding the other files that are part of it."""

import json
import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

import bpy

from ..bundle import files
from .formats import FORMATS, call


def open_file(source: Path) -> dict[str, str]:
    """Returns the digests of the file and its parts, by path."""
    suffix = source.suffix.lower()
    reads = {str(source): files.digest_of(source)}
    if suffix != ".blend":
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        bpy.context.scene.frame_end = bpy.context.scene.frame_start  # until the file says otherwise
    call(FORMATS[suffix].importer, filepath=str(source), **FORMATS[suffix].reading)
    if suffix != ".blend" and bpy.data.actions:
        starts, ends = zip(*(action.frame_range for action in bpy.data.actions), strict=True)
        bpy.context.scene.frame_start = math.floor(min(starts))
        bpy.context.scene.frame_end = math.ceil(max(ends))
    if suffix == ".fbx":
        _keep_takes()
    parts = (*bpy.utils.blend_paths(absolute=True, packed=False), *_named_in(source))
    return {
        path: files.digest_of(Path(path)) for path in (os.path.abspath(source.parent / each) for each in parts)
    } | reads


def _keep_takes() -> None:
    """The importer names an action "object|take", and leaves all takes but the first unused, to be lost on saving."""
    takes = {}
    for action in bpy.data.actions:
        action.use_fake_user = True
        owners = [obj for obj in bpy.data.objects if action.name.startswith(f"{obj.name}|")]
        if owner := max(owners, key=lambda obj: len(obj.name), default=None):
            takes[action] = owner, action.name.removeprefix(f"{owner.name}|")
    names = {name for _, name in takes.values()}
    if len(names) == 1:
        bpy.context.scene.name = names.pop()  # which the exporter calls the only take
        return
    for action, (owner, name) in takes.items():
        track = (owner.animation_data or owner.animation_data_create()).nla_tracks.new()
        track.name = track.strips.new(name, int(action.frame_range[0]), action).name = name


def _named_in(source: Path) -> Iterator[str]:
    """What the importer has read and Blender keeps no path of."""
    suffix = source.suffix.lower()
    if suffix == ".obj":
        with source.open("rb") as lines:
            found = [name[1] for line in lines if (name := re.match(rb"\s*mtllib\s+(.*\S)", line))]
        yield from (os.fsdecode(name.strip(b'"')) for name in found)
    elif suffix == ".gltf":
        with suppress(ValueError):
            tree = json.loads(source.read_bytes())
            uris = (each.get("uri", "data:") for each in (*tree.get("buffers", []), *tree.get("images", [])))
            yield from (unquote(uri) for uri in uris if not uri.startswith("data:"))
    elif suffix in (".usd", ".usda", ".usdc"):
        with suppress(ImportError):
            getattr(bpy.utils, "expose_bundled_modules", lambda: None)()
            from pxr import UsdUtils

            layers, assets, _ = UsdUtils.ComputeAllDependencies(str(source))
            yield from (*(layer.realPath for layer in layers), *assets)

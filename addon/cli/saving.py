"""Saving a batch's result, whole or not at all."""

import os
import re
import shutil
from collections.abc import Collection
from pathlib import Path
from typing import Any

import bpy

from ..bundle import errors, staging
from ..export.portable import uv_first, write_images
from ..scene.originals import TABLE
from ..scene.ownership import KEY
from .formats import FORMATS, call

_NEARLY_FULL = 100 << 20  # bytes


def save_file(target: Path, textured: list[Any], inputs: Collection[str], beside: dict[Path, bytes]) -> list[Path]:
    """Returns the files that were written. None of them replaces one of the inputs.

    beside: further files, by their paths from the target's folder.
    """
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with staging.staging(target.parent) as stage:
            if target.suffix.lower() == ".blend":
                # Beside the folder and not in it, so that relative paths hold where the file ends up.
                bpy.ops.wm.save_as_mainfile(filepath=f"{stage}.blend", copy=True)
                os.replace(f"{stage}.blend", stage / target.name)
            else:
                with uv_first(textured, "st" if "usd" in target.suffix.lower() else None):
                    _drop_marks()
                    _export(stage / target.name)
            for path, content in beside.items():
                (stage / path).parent.mkdir(exist_ok=True)
                (stage / path).write_bytes(content)
            protected = {os.path.realpath(path) for path in inputs if os.path.exists(path)}
            for file in staging.contents(stage):
                if os.path.realpath(target.parent / file) in protected:
                    raise errors.InputError(
                        f"{target.parent / file} is an input, and would be overwritten. Choose another output folder."
                    )
            return staging.move_contents(stage, last=target.name)
    except RuntimeError as error:  # Blender seldom names this cause
        if shutil.disk_usage(target.parent).free < _NEARLY_FULL:
            raise errors.InputError(f"Cannot write {target}: No space left on device.") from error
        raise
    except OSError as error:
        raise errors.InputError(f"Cannot write {target}: {error.strerror or error}.") from error


def _drop_marks() -> None:
    """The exporters write custom properties, for the artist's sake, and Lichen's mean nothing in another format."""
    for block in (*bpy.data.materials, *bpy.data.meshes):
        for key in (KEY, TABLE) if block.library is None else ():
            block.pop(key, None)


def _export(file: Path) -> None:
    suffix, options = file.suffix.lower(), dict(FORMATS[file.suffix.lower()].writing)
    maps = re.sub(r"[\s#\\@\[\]]|^-", "_", file.name.replace(".", "_")) + "_maps"  # safe in an .mtl or a USD path
    for number, image in enumerate(each for each in bpy.data.images if each.library is None):
        image.name = bpy.path.clean_name(image.name).strip("_") or str(number)  # exporters name files after it
    if suffix in (".glb", ".gltf"):
        modified = any(each.type != "ARMATURE" for obj in bpy.data.objects for each in obj.modifiers)
        options |= {"export_texture_dir": maps, "export_apply": modified}
    else:  # FBX and USDZ take the maps in
        write_images(Path(bpy.app.tempdir, "maps") if suffix in (".fbx", ".usdz") else file.with_name(maps))
    if suffix == ".fbx":  # takes are strips if there are any, and otherwise the scene is the only one
        stripped = any(obj.animation_data.nla_tracks for obj in bpy.data.objects if obj.animation_data)
        options |= {"bake_anim": bool(bpy.data.actions or bpy.data.cache_files), "bake_anim_use_nla_strips": stripped}
        options["bake_anim_use_all_actions"] = False
    written = file.with_suffix(suffix)  # exporters know their suffixes in lower case only
    if suffix == ".usdz" and not file.name.isascii():  # on Windows, USD's packer would garble the name
        written = file.with_name("scene.usdz")
    call(FORMATS[suffix].exporter, filepath=str(written), **options)
    written.rename(file)
    # Some exporters report success on a full disk.
    (file.parent / "probe").write_bytes(os.urandom(1 << 16))
    (file.parent / "probe").unlink()

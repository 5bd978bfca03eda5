"""Textured objects as one file, through Blender's exporters, with the scene left as it was."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import bpy

from ..bundle import LichenError, staging
from ..cli.formats import call
from ..scene.images import load_tiles, tiles_of
from .maps import baked_materials
from .portable import changed, uv_first

SUFFIXES = {"glb": ".glb", "fbx": ".fbx", "usd": ".usdz"}
_EXPORTERS: dict[str, tuple[str, dict[str, Any]]] = {
    "glb": ("export_scene.gltf", {"export_format": "GLB", "use_selection": True, "export_tangents": True}),
    "fbx": ("export_scene.fbx", {"use_selection": True, "add_leaf_bones": False, "bake_anim": False}),
    "usd": ("wm.usd_export", {"selected_objects_only": True, "convert_world_material": False}),
}


def encode_objects(objects: list[Any], kind: str, path: Path, beside: dict[int, dict[str, Path]]) -> bytes:
    """The file that is to be at `path`. beside: by a material's session_uid, its files by kind, which FBX names."""
    operator, options = _EXPORTERS[kind]
    if kind == "glb":  # applying modifiers drops shape keys
        modified = any(each.type != "ARMATURE" for obj in objects for each in obj.modifiers)
        options = options | {"export_apply": modified, "export_animations": False, "use_active_scene": True}
    rigs = {rig for obj in objects if (rig := obj.find_armature()) is not None}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            # Beside the staging folder and not in it, so that relative paths hold where the file ends up.
            stage = stack.enter_context(staging.staging(path.parent))
            file = Path(f"{stage}{path.suffix}")
            stack.enter_context(_selected({*objects, *rigs}))
            stack.enter_context(uv_first(objects, "st" if kind == "usd" else None))
            stack.enter_context(_reading(objects, beside) if kind == "fbx" else _tiles_unpacked(objects, stage))
            call(operator, filepath=str(file), **options)
            file.with_suffix(".probe").write_bytes(os.urandom(1 << 16))  # some exporters report success on a full disk
            return file.read_bytes()
    except OSError as error:
        raise LichenError(f"Cannot write {path}: {error.strerror or error}.") from error
    except (RuntimeError, LichenError) as error:
        lines = [line for line in str(error).strip().splitlines() if not line.startswith("Location:")]
        raise LichenError(f"Cannot write {path}: {''.join(lines[-1:])}") from error


@contextmanager
def _selected(objects: set[Any]) -> Iterator[None]:
    view = bpy.context.view_layer.objects
    swapped = [obj for obj in view if obj.select_get() != (obj in objects)]
    for obj in swapped:
        obj.select_set(obj in objects)
    try:
        yield
    finally:
        for obj in swapped:
            obj.select_set(obj not in objects)


@contextmanager
def _reading(objects: list[Any], beside: dict[int, dict[str, Path]]) -> Iterator[None]:
    """Point our materials at the exported colour, normal and emission maps. FBX has no place for the packed one."""
    with ExitStack() as stack:
        for material in {each for obj in objects for each in baked_materials(obj)}:
            files = beside.get(material.session_uid, {})
            for node in (each for each in material.node_tree.nodes if each.type == "TEX_IMAGE" and each.image):
                image = None
                if (kind := _kind_of(node)) in files:
                    image = bpy.data.images.new(files[kind].stem, 1, 1)
                    stack.callback(bpy.data.images.remove, image)
                    image.filepath_raw = str(files[kind])
                stack.enter_context(changed(node, "image", image))
        yield


@contextmanager
def _tiles_unpacked(objects: list[Any], folder: Path) -> Iterator[None]:
    """The glTF exporter reads UDIM tiles only from files, and so does the USD exporter of Blender 4.2."""
    materials = {each for obj in objects for each in baked_materials(obj)}
    with ExitStack() as stack:
        for node in (node for each in materials for node in each.node_tree.nodes if node.type == "TEX_IMAGE"):
            if node.image is not None and node.image.source == "TILED":
                tiles = {number: content.tobytes() for number, content in tiles_of(node.image).items()}
                stem = folder / bpy.path.clean_name(node.image.name)
                image = load_tiles(stem, tiles, node.image.colorspace_settings.is_data)
                stack.callback(bpy.data.images.remove, image)
                stack.enter_context(changed(node, "image", image))
        yield


def _kind_of(node: Any) -> str:
    feeds = {(link.to_node.type, link.to_socket.name) for link in node.outputs["Color"].links}
    if ("NORMAL_MAP", "Color") in feeds:
        return "normal"
    inputs = {"Base Color": "albedo", "Emission Color": "emission", "Alpha": "albedo"}  # its alpha is the opacity
    return next((kind for name, kind in inputs.items() if ("BSDF_PRINCIPLED", name) in feeds), "")

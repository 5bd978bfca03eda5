"""What other programs need of a scene, beyond what Blender's exporters do by themselves."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..scene import geometry, slots
from ..scene.images import UDIM, tiles_of
from ..scene.originals import TABLE
from ..scene.ownership import KEY, LOOK, OLD_PAINTING, PAINTINGS, is_marked


@contextmanager
def changed(owner: Any, name: str, value: Any) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


@contextmanager
def uv_first(objects: list[Any], uv_name: str | None) -> Iterator[None]:
    """Most programs read maps in the first UV map, whatever the file says. So the objects get meshes where it is.

    uv_name: what the format calls the main UV map.
    """
    with ExitStack() as stack:
        worn = {obj.data: [slot.material for slot in obj.material_slots] for obj in reversed(objects)}
        read = {mesh: [_uv_read_by(each) for each in materials] for mesh, materials in worn.items()}
        ours = {each for materials in worn.values() for each in materials if _uv_read_by(each)}
        for node in (node for each in ours for node in each.node_tree.nodes if getattr(node, "uv_map", "")):
            stack.enter_context(changed(node, "uv_map", ""))
        for mesh, names in read.items():
            if not any(name in mesh.uv_layers for name in names):
                continue
            copy, name = mesh.copy(), mesh.name
            stack.callback(_discard, copy, mesh, name)
            if mesh.library is None:
                mesh.name, copy.name = f"{name[:50]} before", name
            _arrange(copy, worn[mesh], names, uv_name)
            for obj in slots.wearers(mesh):
                stack.enter_context(changed(obj, "data", copy))
        yield


def _discard(copy: Any, mesh: Any, name: str) -> None:
    bpy.data.meshes.remove(copy)
    if mesh.library is None:
        mesh.name = name


def _uv_read_by(material: Any) -> str:
    nodes = material.node_tree.nodes if is_marked(material) else ()
    return next((str(node.uv_map) for node in nodes if node.type == "UVMAP"), "")


def _arrange(mesh: Any, materials: list[Any], names: list[str], uv_name: str | None) -> None:
    """materials, names: by slot, with the UV map that each of ours reads. Joined objects may read several."""
    for key in (KEY, TABLE, OLD_PAINTING, PAINTINGS, LOOK):
        mesh.pop(key, None)
    layers = {layer.name: geometry.read_uv(mesh, layer.name) for layer in mesh.uv_layers}
    default = next(layer.name for layer in mesh.uv_layers if layer.active_render)
    slot_of = geometry.read(mesh.polygons, "material_index", np.int32).clip(0, len(names) - 1)
    first, corner_slots = next(name for name in names if name in layers), geometry.at_corners(mesh, "FACE", slot_of)
    merged = layers[first].copy()
    for index, name in enumerate(names):
        merged[corner_slots == index] = layers.get(name, layers[default])[corner_slots == index]
    del layers[first]
    while mesh.uv_layers:
        mesh.uv_layers.remove(mesh.uv_layers[0])
    for number, (name, uv) in enumerate([(uv_name or first, merged), *layers.items()]):
        layer = mesh.uv_layers.new(name=f"{name}_old" if number and name == uv_name else name, do_init=False)
        layer.uv.foreach_set("vector", uv.reshape(-1))
    mesh.uv_layers.active_index, mesh.uv_layers[0].active_render = 0, True
    # Slots that wear one material would each be a draw call.
    mesh.polygons.foreach_set("material_index", np.array([*map(materials.index, materials)], np.int32)[slot_of])


def write_images(folder: Path) -> None:
    """In a scene that is about to be thrown away: put the images in use into a folder, and point them there."""
    used = {slot.material for obj in bpy.data.objects for slot in obj.material_slots if slot.material}
    images = {getattr(node, "image", None) for each in used if each.node_tree for node in each.node_tree.nodes}
    shutil.rmtree(folder, ignore_errors=True)
    taken: set[str] = set()
    for image in sorted((each for each in images if each and each.library is None), key=lambda each: each.name):
        source = Path(bpy.path.abspath(image.filepath_raw))
        if image.source == "TILED" and image.packed_files:
            contents = {f".{number}": content.tobytes() for number, content in tiles_of(image).items()}
        elif image.source == "FILE" and (image.packed_file or source.is_file()):
            contents = {"": image.packed_file.data if image.packed_file else source.read_bytes()}
        else:
            continue
        stem, suffix = bpy.path.clean_name(image.name), bpy.path.clean_name(source.suffix[1:])
        while stem.lower() in taken:
            stem += "_"
        taken.add(stem.lower())
        suffix = suffix or image.file_format.lower()
        folder.mkdir(exist_ok=True)
        for tile, content in contents.items():
            (folder / f"{stem}{tile}.{suffix}").write_bytes(content)
        image.filepath_raw = path = str(folder / f"{stem}{'' if '' in contents else f'.{UDIM}'}.{suffix}")
        if image.packed_file:
            image.unpack(method="REMOVE")
            image.filepath_raw = path

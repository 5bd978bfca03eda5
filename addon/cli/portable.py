"""Simplifying a scene, which is about to be thrown away, to what exporters understand."""

import shutil
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..scene import geometry, slots
from ..scene.nodes import add


def make_portable(worn: dict[Any, Any], uv_name: str | None) -> None:
    """worn: our material, by object. uv_name: what the format calls the main UV map."""
    for mesh, material in {obj.data: material for obj, material in worn.items()}.items():
        mesh.materials.clear()
        mesh.materials.append(material)
        for obj in slots.wearers(mesh):
            obj.material_slots[0].link = "DATA"
        _feed_directly(material.node_tree)
        if readers := [node for node in material.node_tree.nodes if getattr(node, "uv_map", "")]:
            name = _put_first(mesh, readers[0].uv_map, uv_name or readers[0].uv_map)
            for node in readers:
                node.uv_map = name
    for number, image in enumerate(each for each in bpy.data.images if each.library is None):
        image.name = bpy.path.clean_name(image.name).strip("_") or str(number)  # exporters name files after it


def _feed_directly(tree: Any) -> None:
    """They follow no Mix or Bump node. glTF has a place for the occlusion."""
    nodes = {node.type: node for node in tree.nodes}
    shader = nodes["BSDF_PRINCIPLED"]
    if "NORMAL_MAP" in nodes and nodes["NORMAL_MAP"].space == "TANGENT":
        tree.links.new(nodes["NORMAL_MAP"].outputs["Normal"], shader.inputs["Normal"])
    if "MIX" in nodes:
        albedo, occlusion = (socket.links[0].from_socket for socket in nodes["MIX"].inputs if socket.is_linked)
        tree.links.new(albedo, shader.inputs["Base Color"])
        tree.links.new(occlusion, add(tree, "ShaderNodeGroup", 0, 0, node_tree=_gltf_group()).inputs["Occlusion"])


def _gltf_group() -> Any:
    group = bpy.data.node_groups.get("glTF Material Output")
    group = group or bpy.data.node_groups.new("glTF Material Output", "ShaderNodeTree")
    if "Occlusion" not in group.interface.items_tree:
        group.interface.new_socket("Occlusion", socket_type="NodeSocketFloat")
    return group


def _put_first(mesh: Any, name: str, new_name: str) -> str:
    """Most programs read maps in the first UV map, whatever the file says. The others follow it, in their order."""
    others = {
        layer.name: geometry.read(layer.uv, "vector", np.float32, 2) for layer in mesh.uv_layers if layer.name != name
    }
    for other in others:
        mesh.uv_layers.remove(mesh.uv_layers[other])
    mesh.uv_layers[name].name = new_name
    for other, values in others.items():
        mesh.uv_layers.new(name=f"{other}_old" if other == new_name else other, do_init=False).uv.foreach_set(
            "vector", values.reshape(-1)
        )
    mesh.uv_layers.active_index, mesh.uv_layers[0].active_render = 0, True
    return str(mesh.uv_layers[0].name)


def write_images(folder: Path) -> None:
    """Put the images that materials in use read into a folder, and point them there."""
    used = {slot.material for obj in bpy.data.objects for slot in obj.material_slots if slot.material}
    images = {getattr(node, "image", None) for each in used if each.node_tree for node in each.node_tree.nodes}
    shutil.rmtree(folder, ignore_errors=True)
    for image in (each for each in images if each and each.source == "FILE" and each.library is None):
        source = Path(bpy.path.abspath(image.filepath_raw))
        if image.packed_file or source.is_file():
            suffix = bpy.path.clean_name(source.suffix[1:]) or image.file_format.lower()
            file = folder / f"{bpy.path.clean_name(image.name)}.{suffix}"
            while file.exists():
                file = file.with_stem(f"{file.stem}_")
            folder.mkdir(exist_ok=True)
            file.write_bytes(image.packed_file.data if image.packed_file else source.read_bytes())
            image.filepath_raw = str(file)
            if image.packed_file:
                image.unpack(method="REMOVE")
                image.filepath_raw = str(file)

"""Nodes that change no render, and let Blender's exporters find a baked material's maps."""

from typing import Any

import bpy
import numpy as np

from ..bundle import opacity
from .nodes import add
from .ownership import claim

_GLTF_GROUP = "glTF Material Output"
_EXPORTED = "Exported BSDF"
_ROUNDING = "Cut Out"


def add_exporter_nodes(tree: Any) -> None:
    """The FBX, OBJ and USD exporters read a tree's first Principled shader, and follow no Mix or Bump node.

    So that one is fed directly and moves to an output that is not active, and a twin takes its place in the render.
    """
    nodes = {node.type: node for node in reversed(tree.nodes)}
    link = tree.links.new
    maps = {node.label: node.outputs["Color"] for node in tree.nodes if node.type == "TEX_IMAGE"}
    plain = nodes.get("BSDF_PRINCIPLED")
    output = tree.get_output_node("ALL")
    if "Albedo" not in maps or plain is None or output is None or tree.animation_data:
        return
    shader = _take_place_of(tree, plain)
    frame = add(tree, "NodeFrame", 0, 0, label="For Exporters")
    plain.parent = frame
    plain.location = (-100, -700)
    plain.hide = True
    link(plain.outputs["BSDF"], add(tree, "ShaderNodeOutputMaterial", 220, -700, hide=True, parent=frame).inputs[0])
    output.is_active_output = True
    link(maps["Albedo"], plain.inputs["Base Color"])
    if "Occlusion" in maps:
        group = add(tree, "ShaderNodeGroup", -100, -800, node_tree=_gltf_group(), parent=frame)
        link(maps["Occlusion"], group.inputs["Occlusion"])
    for each in plain.inputs["Normal"].links:
        tree.links.remove(each)
    if normal_map := nodes.get("NORMAL_MAP"):
        link(normal_map.outputs["Normal"], plain.inputs["Normal"])
        _put_before_bump(tree, normal_map, shader)


def clip_cut_out(tree: Any, shaders: list[Any]) -> None:
    """Round a cut-out's opacity, which the exporters write as a mask and not as blending. A veil's stays as it is."""
    images = (node for node in tree.nodes if node.type == "TEX_IMAGE" and node.label == "Opacity" and node.image)
    texture = next(images, None)
    if texture is None:
        return
    pixels = np.empty(len(texture.image.pixels), np.float32)
    texture.image.pixels.foreach_get(pixels)
    is_veil = opacity.is_veil(255 * pixels[:: texture.image.channels or 1])
    rounding = tree.nodes.get(_ROUNDING)
    if rounding is None and not is_veil:
        rounding = add(tree, "ShaderNodeMath", -380, 0, operation="ROUND", name=_ROUNDING, label=_ROUNDING, hide=True)
        tree.links.new(texture.outputs["Color"], rounding.inputs[0])
    for alpha in (shader.inputs["Alpha"] for shader in shaders):
        if alpha.links and alpha.links[0].from_node in (texture, rounding):
            tree.links.new(texture.outputs["Color"] if is_veil else rounding.outputs[0], alpha)


def rendered_shaders(tree: Any) -> list[Any]:
    return [node for node in tree.nodes if node.type == "BSDF_PRINCIPLED" and node.name != _EXPORTED]


def _take_place_of(tree: Any, old: Any) -> Any:
    """A new shader with another's name, settings and links."""
    settings = {name: getattr(old, name) for name in ("parent", "location", "distribution", "subsurface_method")}
    name = old.name
    old.name = _EXPORTED
    new = add(tree, old.bl_idname, 0, 0, name=name, **settings)
    for source, socket in zip(old.inputs, new.inputs, strict=True):
        socket.default_value = source.default_value
        for each in source.links:
            tree.links.new(each.from_socket, socket)
    for socket in [each.to_socket for each in old.outputs["BSDF"].links]:
        tree.links.new(new.outputs["BSDF"], socket)
    return new


def _put_before_bump(tree: Any, normal_map: Any, shader: Any) -> None:
    """The glTF exporter takes the first image behind Normal for the normal map, even a Bump node's height."""
    bumps = [each.from_socket for each in shader.inputs["Normal"].links if each.from_node.type == "BUMP"]
    if bumps:
        mix = add(tree, "ShaderNodeMix", -200, -200, data_type="VECTOR", label="Normal Map or Bump", hide=True)
        sockets = {socket.identifier: socket for socket in (*mix.inputs, *mix.outputs)}
        sockets["Factor_Float"].default_value = 1.0
        tree.links.new(normal_map.outputs["Normal"], sockets["A_Vector"])
        tree.links.new(bumps[0], sockets["B_Vector"])
        tree.links.new(sockets["Result_Vector"], shader.inputs["Normal"])


def _gltf_group() -> Any:
    """The glTF exporter reads the occlusion from a group whose name begins like this."""
    groups = (each for each in bpy.data.node_groups if each.name.startswith(_GLTF_GROUP) and each.library is None)
    group = next((each for each in groups if each.type == "SHADER" and "Occlusion" in each.interface.items_tree), None)
    if group is None:
        group = bpy.data.node_groups.new(_GLTF_GROUP, "ShaderNodeTree")
        group.interface.new_socket("Occlusion", socket_type="NodeSocketFloat")
        claim(group)
    return group

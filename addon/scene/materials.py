"""Principled materials from baked maps or attributes. They use stock nodes only, so they render without the add-on."""

from typing import Any

import bpy

from .geometry import Array
from .ownership import claim

_CHANNELS = ("albedo", "occlusion", "roughness", "normal", "height")
_RELIEF_CELLS = 4.0  # the height map's range, in cells


def baked_material(name: str, pngs: dict[str, Array], uv_name: str, cell_size: float, use_bump: bool) -> Any:
    """use_bump: take the relief from the height map, because an uneven scale bends a normal map."""
    material, tree = _new_material(name)
    uv = _add(tree, "ShaderNodeUVMap", -1000, 0, uv_map=uv_name)
    sockets = {}
    for row, channel in enumerate(each for each in _CHANNELS if each in pngs):
        image = _packed_image(f"{name} {channel}", pngs[channel].tobytes(), is_data=channel != "albedo")
        node = _add(
            tree, "ShaderNodeTexImage", -750, 560 - 280 * row, image=image, extension="EXTEND", label=channel.title()
        )
        tree.links.new(uv.outputs["UV"], node.inputs["Vector"])
        sockets[channel] = node.outputs["Color"]
        if channel == "albedo":
            tree.nodes.active = node  # the one that Solid view shows
        elif channel == "height":
            node.interpolation = "Cubic"
    _connect(tree, sockets, cell_size, use_bump, uv_map=uv_name)
    return material


def attribute_material(name: str, attributes: dict[str, str], cell_size: float) -> Any:
    """The relief comes from the height, because a normal stored on vertices would not follow a deformation."""
    material, tree = _new_material(name)
    sockets = {
        channel: _add(tree, "ShaderNodeVertexColor", -700, 400 - 180 * row, layer_name=attributes[channel]).outputs[
            "Color"
        ]
        for row, channel in enumerate(each for each in _CHANNELS if each in attributes)
    }
    _connect(tree, sockets, cell_size, use_bump=True, space="OBJECT")
    return material


def _new_material(name: str) -> tuple[Any, Any]:
    material = bpy.data.materials.new(name)
    if bpy.app.version < (5, 0, 0):
        material.use_nodes = True
    material.node_tree.nodes.clear()
    claim(material)
    return material, material.node_tree


def _add(tree: Any, kind: str, x: int, y: int, **settings: Any) -> Any:
    node = tree.nodes.new(kind)
    node.location = x, y
    for name, value in settings.items():
        setattr(node, name, value)
    return node


def _packed_image(name: str, png: bytes, is_data: bool) -> Any:
    image = bpy.data.images.new(name, 1, 1, is_data=is_data)
    image.pack(data=png, data_len=len(png))
    image.filepath_raw = f"//textures/{bpy.path.clean_name(image.name)}.png"  # where Unpack Resources puts it
    image.source = "FILE"
    claim(image)
    return image


def _connect(tree: Any, sockets: dict[str, Any], cell_size: float, use_bump: bool, **normal_map: str) -> None:
    link = tree.links.new
    shader = _add(tree, "ShaderNodeBsdfPrincipled", -100, 300)
    link(shader.outputs["BSDF"], _add(tree, "ShaderNodeOutputMaterial", 220, 300).inputs["Surface"])
    colour = sockets["albedo"]
    if "occlusion" in sockets:
        mix = _add(tree, "ShaderNodeMix", -380, 480, data_type="RGBA", blend_type="MULTIPLY", label="Occlusion")
        inputs = {socket.identifier: socket for socket in mix.inputs}
        inputs["Factor_Float"].default_value = 1.0
        link(colour, inputs["A_Color"])
        link(sockets["occlusion"], inputs["B_Color"])
        colour = next(socket for socket in mix.outputs if socket.identifier == "Result_Color")
    link(colour, shader.inputs["Base Color"])
    if "roughness" in sockets:
        link(sockets["roughness"], shader.inputs["Roughness"])
    # Both kinds of relief are built, so that the artist can swap them. Together they would double it.
    reliefs = []
    if "normal" in sockets:
        reliefs.append(_add(tree, "ShaderNodeNormalMap", -380, -150, **normal_map))
        link(sockets["normal"], reliefs[-1].inputs["Color"])
    if "height" in sockets:
        reliefs.append(_add(tree, "ShaderNodeBump", -380, -400))
        reliefs[-1].inputs["Distance"].default_value = _RELIEF_CELLS * cell_size
        link(sockets["height"], reliefs[-1].inputs["Height"])
    if reliefs:
        link(reliefs[-1 if use_bump else 0].outputs["Normal"], shader.inputs["Normal"])

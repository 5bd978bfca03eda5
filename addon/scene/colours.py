"""Reading the base colour that an object shows, and its labels, face for face as its mesh is sent."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bundle import material_messages, messages
from . import geometry, layers, slots
from .colour_spaces import from_working
from .finishes import is_read
from .geometry import Array, read
from .images import content_of, packed_image, tiles_of
from .originals import TABLE
from .ownership import KEY, LOOK, PAINTINGS, claim
from .texture_sets import base_colour_of, image_nodes_of


def read_colours(
    obj: Any, mesh: Any, artists: bool = False, images: bool = True, instead: Any = None
) -> material_messages.Colours:
    """Linear colours, image files and UVs by material slot.

    mesh: the object's own, or an evaluated one. artists: those under our result, by `slots.artists_slots`.
    instead: one material, in place of them all.
    """
    materials = [slot.material for slot in obj.material_slots] or [None]
    hidden = layers.ours(obj.data) if artists else set()
    slot_of = read(mesh.polygons, "material_index", np.int32).clip(0, len(materials) - 1)
    if instead is not None:
        materials = [instead]
        slot_of = 0 * slot_of
    elif artists:
        materials, slot_of = slots.artists_slots(obj, mesh)
    corner_slots = np.repeat(slot_of, read(mesh.polygons, "loop_total", np.int32))
    uv = np.zeros((len(mesh.loops), 2), np.float32)
    tints = None
    apart: list[tuple[str, Array, Array]] = []  # the maps that are not read where the colour is
    found: list[material_messages.SlotColour] = []
    tiles: list[material_messages.SlotColour] = []  # each UDIM tile is a further slot
    for index, material in enumerate(materials):
        own = corner_slots == index
        name = getattr(material, "name", "")
        source = _Source.of(material if own.any() else None)
        image = None if source.texture is None else source.texture.image
        picture = getattr(image, "name", "")
        placed = _uv_of_each_map(mesh, material if own.any() else None, images)
        if image is not None:
            uv[own] = _placed_uv(mesh, source.texture)[own]
        elif placed:
            uv[own] = next(iter(placed.values()))[own]
        apart += [(kind, own, each[own]) for kind, each in placed.items() if not np.array_equal(each[own], uv[own])]
        image = image if images else None
        if image is not None and image.source == "TILED":
            numbers = geometry.tile_numbers(mesh, uv)
            image = None
            for number, content in tiles_of(source.texture.image).items():
                slot_of[(slot_of == index) & (numbers == number)] = len(materials) + len(tiles)
                tiles.append(material_messages.SlotColour(name, source.colour, content))
        found.append(
            material_messages.SlotColour(
                name, source.colour, image and content_of(image, is_colour=True), picture=picture
            )
        )
        if (colours := _corner_colours(mesh, source.attribute, hidden)) is not None:
            tints = np.ones_like(colours) if tints is None else tints
            tints[own] = from_working(colours[own])
    map_uvs = {kind: uv.copy() for kind, _, _ in apart}
    for kind, own, values in apart:
        map_uvs[kind][own] = values
    return material_messages.Colours(found + tiles, slot_of, uv, tints, map_uvs)


def _uv_of_each_map(mesh: Any, material: Any, images: bool) -> dict[str, Array]:
    """(corners, 2) by kind, and under "tangents" those that a normal map's directions follow."""
    nodes = {} if material is None else image_nodes_of(material)
    wanted = {kind: each for kind, each in nodes.items() if is_read(material, kind, images)}
    placed = {kind: _placed_uv(mesh, node) for kind, (node, _) in wanted.items()}
    return placed | ({"tangents": _uv_called(mesh, nodes["normal"][1].tangents)} if "normal" in placed else {})


def read_labels(obj: Any, mesh: Any, source: str) -> messages.PolygonLabels:
    """Names, and each polygon's place among them: its material, or the vertex group that weighs most on it."""
    if source == "materials":
        materials, slot_of = slots.artists_slots(obj, mesh)
        return messages.PolygonLabels([getattr(material, "name", "") for material in materials], slot_of)
    weights = np.zeros((len(mesh.vertices), len(obj.vertex_groups) + 1), np.float32)
    weights[:, -1] = 0.4  # a face that is mostly outside every group has no label
    for vertex in mesh.vertices:
        for each in (each for each in vertex.groups if each.group < len(obj.vertex_groups)):
            weights[vertex.index, each.group] = each.weight
    corners = read(mesh.loops, "vertex_index", np.int32)
    starts = read(mesh.polygons, "loop_start", np.int32)
    return messages.PolygonLabels(
        [*obj.vertex_groups.keys(), ""], np.add.reduceat(weights[corners], starts).argmax(axis=1)
    )


def with_new_image(obj: Any, name: str, png: Array) -> Any:
    """A copy of the object's one material with another base colour image, so that its other maps stay; or None."""
    worn = {slot.material for slot in obj.material_slots} - {None}
    texture = _Source.of(next(iter(worn))).texture if len(worn) == 1 else None
    if texture is None or texture.id_data != (material := worn.pop()).node_tree or material.library:
        return None
    copy = material.copy()
    copy.name = name
    copy.node_tree.nodes[texture.name].image = packed_image(f"{name} albedo", png.tobytes(), is_data=False)
    for key in (KEY, TABLE, LOOK, PAINTINGS):
        copy.pop(key, None)
    claim(copy)
    return copy


@dataclass(frozen=True)
class _Source:
    """The product of these is a material's base colour. attribute: its name, with "" for the mesh's default."""

    colour: list[float] | None = None
    texture: Any = None
    attribute: str | None = None

    @staticmethod
    def of(material: Any) -> "_Source":
        if material is None:
            return _Source(attribute="")
        plain, nodes = base_colour_of(material)
        texture = next((node for node in nodes if node.type == "TEX_IMAGE" and node.image is not None), None)
        names = (getattr(node, "layer_name", getattr(node, "attribute_name", None)) for node in nodes)
        attribute = next((name for name in names if name is not None), None)
        if texture is not None or attribute is not None:
            return _Source(None if texture is None else [1.0] * 3, texture, attribute)
        colour = next((list(node.outputs[0].default_value)[:3] for node in nodes if node.type == "RGB"), plain)
        return _Source(from_working(colour).tolist())


def _placed_uv(mesh: Any, texture: Any) -> Array:
    """Follow an image's vector back through Mapping nodes to a UV map."""
    matrix = np.eye(3)
    name = ""
    socket = texture.inputs["Vector"]
    while socket is not None and socket.is_linked:
        node = socket.links[0].from_node
        socket = None
        if node.type == "MAPPING":
            shift, turn, scale = (node.inputs[each].default_value for each in ("Location", "Rotation", "Scale"))
            cos = np.cos(turn[2])
            sin = np.sin(turn[2])
            step = np.array([[cos, -sin, shift[0]], [sin, cos, shift[1]], [0, 0, 1]]) * (scale[0], scale[1], 1)
            matrix = matrix @ (np.linalg.pinv(step) if node.vector_type == "TEXTURE" else step)
        socket = node.inputs[0] if node.type in ("MAPPING", "REROUTE") else None
        name = getattr(node, "uv_map", getattr(node, "attribute_name", name))
    return (_uv_called(mesh, name) @ matrix[:2, :2].T + matrix[:2, 2]).astype(np.float32)


def _uv_called(mesh: Any, name: str) -> Array:
    """A node that names no UV map reads the one that is active for rendering."""
    name = name if name in mesh.uv_layers else next((each.name for each in mesh.uv_layers if each.active_render), "")
    return geometry.read_uv(mesh, name) if name else np.zeros((len(mesh.loops), 2), np.float32)


def _corner_colours(mesh: Any, name: str | None, hidden: set[str]) -> Array | None:
    """hidden: attributes that do not count as the mesh's default."""
    usable = {each.name: each for each in mesh.color_attributes if each.name == name or each.name not in hidden}
    if name is None or not usable:
        return None
    layer = usable.get(name or mesh.color_attributes.default_color_name) or next(iter(usable.values()))
    colours = read(layer.data, "color", np.float32, 4)[:, :3]
    return colours[read(mesh.loops, "vertex_index", np.int32)] if layer.domain == "POINT" else colours

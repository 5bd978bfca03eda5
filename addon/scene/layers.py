"""The UV map and the attributes that Lichen adds to a mesh."""

from typing import Any

import numpy as np

from ..bundle import LichenError, messages
from .geometry import Array
from .ownership import facts_of, mark
from .slots import artists_materials

_MAX_UV_MAPS = 8


def _read_by_the_artist(mesh: Any) -> set[str]:
    """The layers that the artist's materials name. A kept copy of our material keeps our layers with it."""
    nodes = (node for material in artists_materials(mesh) if material.node_tree for node in material.node_tree.nodes)
    return {getattr(node, field, "") for node in nodes for field in ("uv_map", "layer_name", "attribute_name")}


def _our_uv(mesh: Any) -> str:
    name = facts_of(mesh).get("uv", "")
    return "" if name in _read_by_the_artist(mesh) else name


def artists_uv(mesh: Any) -> str | None:
    """The name of the active UV map, unless that is ours, which is made anew for the mesh as it is now."""
    active = mesh.uv_layers.active
    return None if active is None or active.name == _our_uv(mesh) else str(active.name)


def check_room_for_uv(obj: Any) -> None:
    layers = obj.data.uv_layers
    if len(layers) >= _MAX_UV_MAPS and _our_uv(obj.data) not in layers:
        raise LichenError(
            f"{obj.name} has no room for another UV map, and its active one is not fit. Remove one of its eight."
        )


def write_uv(mesh: Any, uv: Array) -> str:
    """Add or replace our UV map, and return its name. The artist's stays the active one."""
    layer = mesh.uv_layers.get(_our_uv(mesh)) or mesh.uv_layers.new(name="Lichen", do_init=False)
    layer.uv.foreach_set("vector", uv.reshape(-1))
    mark(mesh, uv=layer.name)
    return str(layer.name)


def remove_uv(mesh: Any) -> None:
    if layer := mesh.uv_layers.get(_our_uv(mesh)):
        mesh.uv_layers.remove(layer)
    mark(mesh, uv="")


def write_attributes(mesh: Any, channels: dict[str, Array]) -> dict[str, str]:
    """Add a colour attribute for each channel of linear values at the vertices. Returns their names, by channel."""
    had_colours = len(mesh.color_attributes) > 0
    names = {}
    for channel, values in channels.items():
        colours = np.ones((len(values), 4), np.float32)
        colours[:, :3] = values.reshape(len(values), -1)
        attribute = mesh.color_attributes.new(f"lichen_{channel}", "FLOAT_COLOR", "POINT")
        attribute.data.foreach_set("color", colours.reshape(-1))
        names[channel] = attribute.name
    if not had_colours:
        mesh.color_attributes.active_color_name = mesh.color_attributes.default_color_name = names["albedo"]
    mark(mesh, attributes=names)
    return names


def remove_attributes(mesh: Any) -> None:
    for name in set(facts_of(mesh).get("attributes", {}).values()) - _read_by_the_artist(mesh):
        if name in mesh.attributes:
            mesh.attributes.remove(mesh.attributes[name])
    mark(mesh, attributes={})


def object_normals(obj: Any, own: messages.MeshData, tilt: Array) -> Array:
    """(vertices, 3) colours of an object-space normal map, from the world-space tilt at each vertex."""
    assert own.normals is not None
    normals = np.zeros_like(tilt)
    np.add.at(normals, own.corner_vertices, own.normals)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-20
    bumped = tilt + normals * np.sqrt(1 - np.square(tilt).sum(axis=1, keepdims=True))
    local = bumped @ np.array(obj.matrix_world)[:3, :3]
    return np.asarray(0.5 + 0.5 * local / (np.linalg.norm(local, axis=1, keepdims=True) + 1e-30), np.float32)

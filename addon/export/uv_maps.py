"""Ordering an exported mesh's UV maps. Engines read textures in the first, and lightmaps in the second."""

from typing import Any

import numpy as np

from ..scene import geometry
from ..scene.geometry import Array
from ..scene.ownership import is_marked

_MOST_UV_MAPS = 8


def uv_map_read_by(material: Any) -> str:
    """Returns the name of the UV map of one of our materials, and "" for any other."""
    nodes = material.node_tree.nodes if is_marked(material) else ()
    return next((str(node.uv_map) for node in nodes if node.type == "UVMAP"), "")


def put_textures_first(mesh: Any, read_by_slot: list[str], added: set[str], first_name: str | None) -> None:
    """Makes the first UV map hold the UVs that each face's material reads. The artist's later maps keep their places.

    read_by_slot: from `uv_map_read_by`. Joined objects may read several. added: the maps that Lichen added.
    first_name: what the format calls the main UV map, if it has a name for it.
    """
    layers = {layer.name: geometry.read_uv(mesh, layer.name) for layer in mesh.uv_layers}
    main = next((name for name in read_by_slot if name in layers), None)
    if main is None:
        return
    others = _other_maps(list(layers), main, added)
    first_name = first_name or ("Lichen" if main in others else main)
    ordered = [(first_name, _uv_of_each_slot(mesh, layers, read_by_slot))]
    ordered += [(f"{name}_old" if name == first_name else name, layers[name]) for name in others]
    while mesh.uv_layers:
        mesh.uv_layers.remove(mesh.uv_layers[0])
    for name, uv in ordered:
        mesh.uv_layers.new(name=name, do_init=False).uv.foreach_set("vector", uv.reshape(-1))
    mesh.uv_layers.active_index = 0
    mesh.uv_layers[0].active_render = True


def _other_maps(names: list[str], main: str, added: set[str]) -> list[str]:
    """Returns the maps that follow the first, in order. The artist's first one makes way, and goes after their last."""
    if names[0] == main:
        return names[1:]
    artists = [name for name in names if name not in added]
    others = [*artists[1:], *artists[:1], *(name for name in names if name in added and name != main)]
    if len(others) == _MOST_UV_MAPS:
        others.remove(main)
    return others


def _uv_of_each_slot(mesh: Any, layers: dict[str, Array], read_by_slot: list[str]) -> Array:
    default = next((layer.name for layer in mesh.uv_layers if layer.active_render), next(iter(layers)))
    slot_of = geometry.read(mesh.polygons, "material_index", np.int32).clip(0, len(read_by_slot) - 1)
    corner_slots = geometry.at_corners(mesh, "FACE", slot_of)
    merged = layers[default].copy()
    for slot, name in enumerate(read_by_slot):
        if name in layers:
            merged[corner_slots == slot] = layers[name][corner_slots == slot]
    return merged

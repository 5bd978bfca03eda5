"""Keeping results whole while the artist works: on opening, appending, renaming and saving."""

from typing import Any

import bpy
from bpy.app.handlers import persistent

from .. import hooks
from . import layers, slots
from .exporter_nodes import add_exporter_nodes
from .images import clean_names
from .ownership import KEY, is_marked, is_newer, is_ours, mark, settle


def refresh() -> None:
    """Bring all of the file's results up to date. Operators call it too, as not every change has a handler."""
    for mesh in filter(_is_textured, bpy.data.meshes):
        _refresh_mesh(mesh)
    for material in bpy.data.materials:
        if material.library is None and is_ours(material) and material[KEY].get("version", 1) == 1:
            add_exporter_nodes(material.node_tree)
            mark(material, name=material.name)
    settle()
    clean_names()


def _is_textured(mesh: Any) -> bool:
    if mesh.library or mesh.override_library or any(is_newer(each) for each in (mesh, *mesh.materials) if each):
        return False
    return is_marked(mesh) or any(map(is_ours, mesh.materials))


def _refresh_mesh(mesh: Any) -> None:
    if is_marked(mesh) and mesh[KEY].get("version", 1) == 1:
        slots.move_to_mesh(mesh)
    layers.follow_renames(mesh)


@persistent
def _refresh(*_: Any) -> None:
    refresh()


@persistent
def _after_change(_scene: Any, depsgraph: Any) -> None:
    if depsgraph.id_type_updated("MATERIAL"):
        settle()
    if depsgraph.id_type_updated("MESH"):
        for block in [update.id.original for update in depsgraph.updates]:
            if isinstance(block, bpy.types.Mesh) and _is_textured(block):
                _refresh_mesh(block)


_HANDLERS = {
    "load_post": _refresh,
    "blend_import_post": _refresh,  # from Blender 4.3
    "save_pre": _refresh,
    "depsgraph_update_post": _after_change,
}


def register() -> None:
    hooks.add(_HANDLERS)
    bpy.app.timers.register(refresh)  # for the file that is open, which cannot be read while add-ons are enabled


def unregister() -> None:
    hooks.remove(_HANDLERS, refresh)

"""Applying a modifier stack as Blender cannot: with the shape keys kept, and instances made real."""

from typing import Any

import bmesh
import bpy
import numpy as np

from .geometry import Array, read
from .modifiers import OUR_MODIFIER, realise_instances


def apply_modifiers(obj: Any) -> list[str]:
    """Gives an object a new mesh, shaped as the viewport shows it but at rest. Only Armature modifiers stay.

    The object must be in the view layer. Returns warnings.
    """
    for modifier in list(obj.modifiers):
        if modifier.name == OUR_MODIFIER or not (modifier.show_viewport or modifier.type == "ARMATURE"):
            obj.modifiers.remove(modifier)
    obj.data = obj.data.copy()
    names = [modifier.name for modifier in obj.modifiers if modifier.type != "ARMATURE"]
    if not names:
        return []
    shown_rigs = [modifier for modifier in obj.modifiers if modifier.type == "ARMATURE" and modifier.show_viewport]
    for modifier in shown_rigs:
        modifier.show_viewport = False
    realising = realise_instances(obj)
    warnings = []
    if obj.data.shape_keys is None or not _apply_to_each_key(obj):
        if obj.data.shape_keys is not None:
            warnings.append(
                f"{obj.name} lost its shape keys, because its modifiers ({', '.join(names)}) give each of them "
                "another number of vertices. Apply those before making the shape keys, or limit them by weight."
            )
        _replace_mesh(obj, _evaluated_mesh(obj))
    for modifier in [each for each in obj.modifiers if each.type != "ARMATURE"]:
        obj.modifiers.remove(modifier)
    for modifier in shown_rigs:
        modifier.show_viewport = True
    if realising is not None:
        bpy.data.node_groups.remove(realising)
    return warnings


def _evaluated_mesh(obj: Any) -> Any:
    depsgraph = bpy.context.evaluated_depsgraph_get()
    return bpy.data.meshes.new_from_object(
        obj.evaluated_get(depsgraph), preserve_all_data_layers=True, depsgraph=depsgraph
    )


def _replace_mesh(obj: Any, mesh: Any) -> None:
    old = obj.data
    for key in old.keys():  # noqa: SIM118 - a datablock cannot be iterated
        mesh[key] = old[key]
    obj.data = mesh
    bpy.data.meshes.remove(old)


def _apply_to_each_key(obj: Any) -> bool:
    """Returns False, and changes nothing, if the stack gives the keys different numbers of vertices."""
    mesh = obj.data
    keys = obj.data.shape_keys.key_blocks
    was_pinned = obj.show_only_shape_key
    was_active = obj.active_shape_key_index
    obj.show_only_shape_key = True
    shapes = [_positions_of_key(obj, index) for index in range(len(keys))]
    obj.active_shape_key_index = 0
    basis = _evaluated_mesh(obj)
    obj.show_only_shape_key = was_pinned
    obj.active_shape_key_index = was_active
    fits = all(len(positions) == len(basis.vertices) for positions in shapes)
    if fits:
        # Only the faces are replaced, so the keys keep their sliders, drivers and animation.
        faces = bmesh.new()
        faces.from_mesh(basis)
        faces.to_mesh(mesh)
        faces.free()
        for material in basis.materials[len(mesh.materials) :]:
            mesh.materials.append(material)
        for key, positions in zip(keys, shapes, strict=True):
            key.data.foreach_set("co", positions.reshape(-1))
            key.vertex_group = ""  # its weights are in the positions now
        mesh.vertices.foreach_set("co", shapes[0].reshape(-1))
        mesh.update()
    bpy.data.meshes.remove(basis)
    return fits


def _positions_of_key(obj: Any, index: int) -> Array:
    """Returns the (vertices, 3) positions that the stack makes of one shape key, which must be pinned."""
    key = obj.data.shape_keys.key_blocks[index]
    was_muted = key.mute
    key.mute = False
    obj.active_shape_key_index = index
    obj.update_tag(refresh={"DATA"})
    positions = read(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices, "co", np.float32, 3)
    key.mute = was_muted
    return positions

"""Which objects are exported, and copies of them that are visible, unconstrained and in metres."""

from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ..bundle import asset_roles
from .scratch import Scratch


def companions_of(textured: list[Any], selected: Iterable[Any]) -> list[Any]:
    """Finds what goes with some meshes, even if it is hidden: rigs, collision meshes, sockets and chosen empties."""
    chosen = set(selected)
    found = [obj for obj in chosen if obj.type == "EMPTY" and obj.instance_type == "NONE"]
    owners = {*textured, *found, *_rigs_of(textured)}
    for obj in bpy.context.scene.objects:
        if obj.type in ("MESH", "EMPTY") and asset_roles.is_never_drawn(obj.name):
            is_named_after_one = any(asset_roles.belongs_to(obj.name, each.name) for each in textured)
            if obj in chosen or is_named_after_one or _nearest_ancestor(obj, owners) is not None:
                found.append(obj)
    return sorted({*found, *_rigs_of([*textured, *found])} - set(textured), key=lambda obj: obj.name)


def _rigs_of(objects: list[Any]) -> set[Any]:
    rigs = {each.object for obj in objects for each in obj.modifiers if each.type == "ARMATURE"}
    rigs |= {obj.parent for obj in objects}
    return {rig for rig in rigs if rig is not None and rig.type == "ARMATURE"}


def _nearest_ancestor(obj: Any, among: Iterable[Any]) -> Any:
    ancestor = obj.parent
    while ancestor is not None and ancestor not in among:
        ancestor = ancestor.parent
    return ancestor


def copy_objects(objects: list[Any], scratch: Scratch) -> dict[Any, Any]:
    """Returns each object's copy, which has its name and is in the view layer. It still depends on the originals."""
    copies = {}
    for obj in objects:
        copy = copies[obj] = obj.copy()
        scratch.lend_name(obj, copy)
        if obj.type == "ARMATURE":
            copy.data = obj.data.copy()
            scratch.lend_name(obj.data, copy.data)
        copy.hide_viewport = copy.hide_render = copy.hide_select = False
        bpy.context.scene.collection.objects.link(copy)
    bpy.context.view_layer.update()
    return copies


def detach(copies: dict[Any, Any], scale: float) -> None:
    """Makes copies follow only each other, and scales their meshes, bones and places. They must own their data."""
    bpy.context.view_layer.update()
    places = {copy: copy.matrix_world.copy() for copy in copies.values()}
    for obj, copy in copies.items():
        copy.animation_data_clear()
        copy.constraints.clear()
        for modifier in copy.modifiers:
            if modifier.type == "ARMATURE":
                modifier.object = copies.get(modifier.object)
        copy.parent = copies.get(_nearest_ancestor(obj, copies))
        if obj.parent in copies and obj.parent_type in ("BONE", "ARMATURE"):
            copy.parent_type = obj.parent_type
            copy.parent_bone = obj.parent_bone
        else:
            copy.parent_type = "OBJECT"
    if scale != 1:
        _scale_data(places, scale)
    waiting = set(places)
    while waiting:
        bpy.context.view_layer.update()
        for copy in [each for each in waiting if each.parent not in waiting]:
            places[copy].translation *= scale
            if not np.allclose(copy.matrix_world, places[copy], rtol=1e-6, atol=1e-7):
                copy.matrix_world = places[copy]
            waiting.remove(copy)
    bpy.context.view_layer.update()


def _scale_data(objects: Iterable[Any], scale: float) -> None:
    for mesh in {obj.data for obj in objects if obj.type == "MESH"}:
        mesh.transform(Matrix.Scale(scale, 4), shape_keys=True)
        mesh.update()
    for rig in (obj for obj in objects if obj.type == "ARMATURE"):
        rig.data.transform(Matrix.Scale(scale, 4))
        for bone in rig.pose.bones:
            bone.location *= scale


def metres_per_unit(scene: Any) -> float:
    """Returns the length of the scene's unit, as the FBX exporter takes it."""
    return 1.0 if scene.unit_settings.system == "NONE" else float(scene.unit_settings.scale_length)

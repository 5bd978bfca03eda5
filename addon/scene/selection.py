"""Which objects an operator acts on."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ..bundle import LichenError, asset_roles
from . import sculpts
from .copies import original_of

_CONVERTIBLE = {"FONT": "a text object", "CURVE": "a curve", "SURFACE": "a NURBS surface", "META": "a metaball"}


def selected_objects(context: Any) -> list[Any]:
    return list(getattr(context, "selected_objects", context.view_layer.objects.selected))


def selected_meshes(context: Any, each_object: bool = False, with_sculpts: bool = False) -> list[Any]:
    """The selected mesh objects and those being edited, active first. A copy of ours counts as its original.

    Collision meshes are left out, and so are the sculpts of the others.
    each_object: otherwise there is one object for each shared mesh.
    """
    active = context.view_layer.objects.active
    chosen = {*selected_objects(context), *(getattr(context, "objects_in_mode", None) or ())}
    meshes = (obj for obj in chosen if obj.type == "MESH" and not asset_roles.is_never_drawn(obj.name))
    ordered = sorted(meshes, key=lambda obj: (obj != active, obj.name))
    originals = [original_of(obj) for obj in reversed(ordered)]
    left_out = set() if with_sculpts else sculpts.among(originals)
    originals = [obj for obj in originals if obj not in left_out]
    return list({obj if each_object else obj.data: obj for obj in originals}.values())[::-1]


def require_meshes(context: Any, each_object: bool = False, with_sculpts: bool = False) -> list[Any]:
    if not (objects := selected_meshes(context, each_object, with_sculpts)):
        unseen = [obj.name for obj in selected_objects(context) if obj.type == "MESH"]
        if unseen:
            raise LichenError(f"{unseen[0]} is named as a collision mesh or a socket, which is never drawn. Rename it.")
        raise LichenError(" ".join(["No mesh is selected.", *(skipped(context)[:1] or ["Select a mesh with faces."])]))
    return objects


def by_asset(objects: Iterable[Any]) -> list[list[Any]]:
    """Each object alone, but the levels of detail of one asset together, the finest first."""
    families: dict[str, list[Any]] = {}
    for obj in objects:
        families.setdefault(asset_roles.level_of(obj.name).family, []).append(obj)
    return [sorted(each, key=lambda obj: asset_roles.level_of(obj.name).level) for each in families.values()]


def skipped(context: Any) -> list[str]:
    """Warnings for the selected objects that look as if they could be textured, and are not meshes."""
    return not_meshes(selected_objects(context))


def not_meshes(objects: Iterable[Any]) -> list[str]:
    found = []
    for obj in sorted(objects, key=lambda each: each.name):
        if obj.type == "EMPTY" and obj.instance_type == "COLLECTION" and obj.instance_collection:
            found.append(f"{obj.name} is an instance, and was skipped. Texture the meshes of its collection.")
        elif obj.type in _CONVERTIBLE and _has_faces(obj):
            found.append(f"{obj.name} is {_CONVERTIBLE[obj.type]}, and was skipped. Use Object > Convert > Mesh first.")
    return found


def _has_faces(obj: Any) -> bool:
    """A curve that is only a path has none."""
    if obj.type != "CURVE":
        return True
    depsgraph = bpy.context.evaluated_depsgraph_get()
    meshes = (
        each.object.data
        for each in depsgraph.object_instances
        if (each.parent if each.is_instance else each.object).original == obj and each.object.type == "MESH"
    )
    return any(len(mesh.polygons) for mesh in meshes)


def active_mesh(context: Any) -> Any:
    obj = context.view_layer.objects.active
    return original_of(obj) if obj is not None and obj.type == "MESH" else require_meshes(context)[0]


@contextmanager
def object_mode() -> Iterator[None]:
    """Leave Edit or Sculpt mode for a moment: while they last, a mesh's arrays are stale or empty."""
    active = bpy.context.view_layer.objects.active
    mode = active.mode if active is not None and active.type == "MESH" else "OBJECT"
    if mode not in ("EDIT", "SCULPT"):
        yield
        return
    # Edit mode comes back for the selected meshes, so select exactly those that were in it.
    objects = [obj for obj in bpy.context.view_layer.objects if obj.type == "MESH"]
    uid = active.session_uid
    swapped_ids = {obj.session_uid for obj in objects if obj.select_get() != (obj.mode == mode)}
    bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        now = bpy.context.view_layer.objects.active
        if now is not None and now.session_uid == uid:  # otherwise a copy and its original have changed places
            swapped = [obj for obj in bpy.context.view_layer.objects if obj.session_uid in swapped_ids]
            for obj in swapped:
                obj.select_set(not obj.select_get())
            bpy.ops.object.mode_set(mode=mode)
            for obj in swapped:
                obj.select_set(not obj.select_get())

"""Changes to an object's look that may also be its first: a new layer, or a material for some faces."""

import secrets
from collections.abc import Generator
from dataclasses import replace
from typing import Any

import bpy

from ..backend.client import Step
from ..bundle import look
from ..scene import slots
from ..scene.geometry import Array
from ..scene.ownership import SELECTIONS, facts_of
from ..scene.selection import object_mode, selected_meshes
from . import baking, reading, record
from .baking import Notes
from .updating import UPDATER, rebake


def current_look(obj: Any) -> look.Look:
    material = record.material_of(obj)
    return look.Look([]) if material is None else record.look_of(material)


def group_of(context: Any, obj: Any) -> list[Any]:
    """The objects that share an object's look, or would: those selected with it that have no texture of ours."""
    if (material := record.material_of(obj)) is not None:
        return record.wearers(material)
    plain = [
        each
        for each in selected_meshes(context)
        if slots.our_material(each) is None and record.material_of(each) is None
    ]
    return plain if obj in plain and context.scene.lichen.share else [obj]


def change(context: Any, obj: Any, changed: look.Look, active: int, preview: bool) -> Generator[Step, Any, Notes]:
    """Give an object this look. Any other result of ours stays, under the layers. preview: finish later."""
    UPDATER.stop()
    uid = obj.session_uid
    if record.material_of(obj) is not None:
        UPDATER.note_revision(obj, first=True)
        notes = yield from rebake(obj, changed, preview)
    else:
        panel, underlay = context.scene.lichen, slots.our_material(obj)
        settings = record.Settings(
            panel.seed, int(panel.resolution), "bake", panel.unit or context.scene.unit_settings.scale_length
        )
        uv_name = facts_of(obj.data).get("uv") if underlay is not None else None
        notes = (yield from baking.dress([group_of(context, obj)], changed, settings, underlay, uv_name, preview)) * (
            not preview
        )
    obj = next(each for each in bpy.data.objects if each.session_uid == uid)
    record.activate(obj, active)
    UPDATER.note_revision(obj)
    UPDATER.shown[obj.data.session_uid] = record.text_of(record.material_of(obj))
    if preview:
        UPDATER.follow(obj)
    return notes


def assign(
    context: Any, obj: Any, material: str, chosen: dict[Any, Array], preview: bool
) -> Generator[Step, Any, Notes]:
    """Give a material to some (polygons,) of each mesh. They leave the layers that other clicks gave them to."""
    layers = list(current_look(obj).layers)
    solid = [index for index, layer in enumerate(layers) if layer.faces and not layer.is_masked]
    index = next((index for index in solid if layers[index].material == material), None)
    if index is None:
        # Above the other materials and their chips, and below what settles on them all.
        below = [n for n, each in enumerate(layers) if not each.is_masked or each.invert or each.mask == "edges"]
        index = max(below, default=-1) + 1
        layers.insert(index, look.Layer(material=material, faces=f"{SELECTIONS}{secrets.token_hex(3)}"))
    names = {each.faces for each in layers if each.faces and not each.is_masked}
    with object_mode():
        before = {(mesh.session_uid, name): reading.read_faces(mesh, name) for mesh in chosen for name in names}
    after = {
        (mesh.session_uid, name): before[mesh.session_uid, name] | faces
        if name == layers[index].faces
        else before[mesh.session_uid, name] & ~faces
        for mesh, faces in chosen.items()
        for name in names
    }
    # A layer that has lost its last face goes.
    emptied = {name for (_, name), faces in before.items() if faces.any()} - {
        name for (_, name), faces in after.items() if faces.any()
    }
    given, layers = layers[index], [each for each in layers if each.faces not in emptied or each.on or each.parts]
    index = layers.index(given)
    _write(after)
    try:
        return (yield from change(context, obj, replace(current_look(obj), layers=layers), index, preview))
    except BaseException:
        _write(before)
        raise


def _write(selections: dict[tuple[int, str], Array]) -> None:
    UPDATER.kept = None
    with object_mode():
        meshes = {mesh.session_uid: mesh for mesh in bpy.data.meshes}
        for (uid, name), faces in selections.items():
            if uid in meshes and len(meshes[uid].polygons) == len(faces):
                if faces.any():
                    reading.write_faces(meshes[uid], name, faces)
                elif name in meshes[uid].attributes:
                    meshes[uid].attributes.remove(meshes[uid].attributes[name])

"""Texture Applied Copy: for modifiers that the object's own UV map cannot follow."""

from typing import Any

import bpy

from ..bundle import LichenError
from ..looks import record
from ..looks.updating import UPDATER
from ..scene import copies, geometry, layers, modifiers, slots
from ..scene.applied_stack import apply_modifiers
from ..scene.selection import active_mesh, object_mode
from ..ui.status import warnings_as_notes
from .running import Job
from .texturing import TexturingOperator


class LICHEN_OT_texture_applied_copy(TexturingOperator, bpy.types.Operator):
    """Put the active object's look on a copy whose modifiers are applied. The original is hidden, and stays as it is"""

    bl_idname = "lichen.texture_applied_copy"
    bl_label = "Texture Applied Copy"
    panel = "lichen.generate"

    def job(self, context: Any) -> Job:
        obj = active_mesh(context)
        geometry.check_local(obj)
        material = record.material_of(obj)
        if material is None:
            raise LichenError(f"{obj.name} has no look to put on a copy. Generate one first.")
        originals = record.wearers(material)
        if not any(map(modifiers.shaping, originals)):
            raise LichenError(f"{obj.name} has no modifiers to apply.")
        UPDATER.make_way()
        warnings = []
        with object_mode():
            made = [copies.copy_beside(each, f"{each.name} Applied") for each in originals]
            for original, copy in zip(originals, made, strict=True):
                warnings += apply_modifiers(copy)
                _drop_moved_layers(copy.data, original.data)
                if material not in copy.data.materials[:]:  # Geometry Nodes have made all its faces anew
                    slots.put_on(copy.data, material)
        pairs = [(original.session_uid, copy.session_uid) for original, copy in zip(originals, made, strict=True)]
        first = made[[each.data for each in originals].index(obj.data)]
        try:
            notes = yield from UPDATER.rebake(first, afresh=True)
        except BaseException:
            bpy.data.batch_remove([each for _, copy in _found(pairs) for each in (copy, copy.data)])
            raise
        with object_mode():
            for original, copy in _found(pairs):
                copies.swap(original, copy)
                original.hide_render = True
        return [("INFO", "Textured a copy with the modifiers applied."), *warnings_as_notes(warnings), *notes]


def _drop_moved_layers(mesh: Any, original: Any) -> None:
    """Geometry Nodes may carry our attributes from faces to points, where they mean nothing."""
    ours = layers.ours(original)
    for before in original.attributes:
        now = mesh.attributes.get(before.name)
        is_ours = before.name in ours or before.name.startswith(".lichen")
        if is_ours and now is not None and now.domain != before.domain:
            mesh.attributes.remove(now)


def _found(pairs: list[tuple[int, int]]) -> list[tuple[Any, Any]]:
    """Undo replaces every datablock, so they are found again."""
    objects = {obj.session_uid: obj for obj in bpy.data.objects}
    return [(objects[original], objects[copy]) for original, copy in pairs if original in objects and copy in objects]

"""Remove Texture."""

from typing import Any

import bpy

from ..bundle import Refusal
from ..scene import results
from ..scene.ownership import KEY, facts_of
from ..scene.selection import object_mode, selected_meshes
from ..status import STATUS


class LICHEN_OT_remove(bpy.types.Operator):
    """Take Lichen's result off the selected meshes, and bring their own materials back"""

    bl_idname = "lichen.remove"
    bl_label = "Remove Texture"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(_textured(context))

    def execute(self, context: Any) -> set[str]:
        meshes = _textured(context)
        try:
            for mesh in meshes:
                facts_of(mesh)  # refuses a newer Lichen's
        except Refusal as refusal:
            self.report({"ERROR"}, str(refusal))
            return {"CANCELLED"}
        with object_mode():
            for mesh in meshes:
                results.remove(mesh)
        STATUS.notes = []
        return {"FINISHED"}


def _textured(context: Any) -> list[Any]:
    return [obj.data for obj in selected_meshes(context) if KEY in obj.data and obj.data.library is None]

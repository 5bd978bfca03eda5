"""Remove Texture."""

from typing import Any

import bpy

from ..bundle import LichenError
from ..looks.updating import UPDATER
from ..scene import index, results, upkeep
from ..scene.ownership import facts_of
from ..scene.selection import object_mode, selected_meshes
from ..ui.status import STATUS


class LICHEN_OT_remove(bpy.types.Operator):
    """Take Lichen's result off the selected meshes, and bring their own materials back"""

    bl_idname = "lichen.remove"
    bl_label = "Remove Texture"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(_textured(context))

    def execute(self, context: Any) -> set[str]:
        objects = _textured(context)
        try:
            for obj in objects:
                facts_of(obj.data)  # refuses a newer Lichen's
        except LichenError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        UPDATER.make_way()
        with object_mode(), index.indexed():
            upkeep.refresh()
            for obj in objects:
                results.remove(obj)
        STATUS.notes = []
        return {"FINISHED"}


def _textured(context: Any) -> list[Any]:
    return results.textured(selected_meshes(context, each_object=True))

"""The handles on the chosen decal: a white one moves it, an orange one sizes it, and a green one turns it."""

from contextlib import suppress
from typing import Any

import bpy
from mathutils import Matrix, Vector

from ..bundle import LichenError
from ..looks import sticking

# Each handle's place in halves of the decal's width, its size on the screen, and its colour.
_HANDLES = {
    "MOVE": ((0, 0, 0), 0.17, (1.0, 1.0, 1.0)),
    "SIZE": ((1, 0, 0), 0.1, (1.0, 0.45, 0.3)),
    "TURN": ((0, 1, 0), 0.1, (0.55, 0.9, 0.3)),
}


class LICHEN_GGT_decal(bpy.types.GizmoGroup):
    bl_idname = "LICHEN_GGT_decal"
    bl_label = "Decal"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"3D", "PERSISTENT", "SHOW_MODAL_ALL"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        obj = context.object
        if context.mode == "OBJECT" and obj is not None and obj.select_get() and obj.library is None:
            with suppress(LichenError):  # the panel says why
                return sticking.chosen_decal(obj) is not None
        return False

    def setup(self, _context: Any) -> None:
        self._ring = self.gizmos.new("GIZMO_GT_dial_3d")
        self._ring.use_draw_scale = False
        self._ring.hide_select = True
        self._ring.color = 1, 1, 1
        self._ring.alpha = 0.5
        self._handles = {}
        for action, (_, scale, colour) in _HANDLES.items():
            handle = self._handles[action] = self.gizmos.new("GIZMO_GT_move_3d")
            handle.draw_options = {"FILL", "FILL_SELECT", "ALIGN_VIEW"}
            handle.scale_basis = scale
            handle.color = handle.color_highlight = colour
            handle.alpha = 0.75
            handle.alpha_highlight = 0.95
            handle.use_draw_modal = True
            handle.target_set_operator("lichen.drag_decal").action = action

    def draw_prepare(self, context: Any) -> None:
        chosen = sticking.chosen_decal(context.object)
        if chosen is None:
            return
        frame = sticking.frame_of(chosen[1], context.object)
        self._ring.matrix_basis = frame
        for action, handle in self._handles.items():
            handle.matrix_basis = Matrix.Translation(frame @ Vector(_HANDLES[action][0]))

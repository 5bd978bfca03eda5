"""The graft brush in Edit mode's toolbar."""

from typing import Any

import bpy

from .panels.graft import draw_brush


def _key(operator: str, key: str, shift: bool = False, **properties: Any) -> tuple[str, Any, Any]:
    return operator, {"type": key, "value": "PRESS", "shift": shift}, {"properties": list(properties.items())}


class GraftBrush(bpy.types.WorkSpaceTool):
    bl_space_type = "VIEW_3D"
    bl_context_mode = "EDIT_MESH"
    bl_idname = "lichen.graft_brush"
    bl_label = "Graft Brush"
    bl_description = "Paint one material into another, and watch them grow together"
    bl_icon = "brush.particle.add"
    bl_cursor = "PAINT_CROSS"
    bl_keymap = (
        ("lichen.graft_stroke", {"type": "LEFTMOUSE", "value": "PRESS"}, None),
        ("lichen.graft_stroke", {"type": "LEFTMOUSE", "value": "PRESS", "ctrl": True}, None),
        _key("wm.radial_control", "F", data_path_primary="scene.lichen_brush.size"),
        _key("wm.radial_control", "F", shift=True, data_path_primary="scene.lichen_brush.strength"),
        _key("wm.context_scale_int", "LEFT_BRACKET", data_path="scene.lichen_brush.size", value=0.85),
        _key("wm.context_scale_int", "RIGHT_BRACKET", data_path="scene.lichen_brush.size", value=1 / 0.85),
    )

    @staticmethod
    def draw_settings(context: Any, layout: Any, _tool: Any) -> None:
        draw_brush(layout, context, compact=context.region.type == "TOOL_HEADER")

    @staticmethod
    def draw_cursor(context: Any, _tool: Any, xy: tuple[int, int]) -> None:
        from gpu_extras.presets import draw_circle_2d

        for colour, extra in (((0, 0, 0, 1), 1), ((0.75, 1, 0.55, 1), 0)):
            draw_circle_2d(xy, colour, context.scene.lichen_brush.size + extra, segments=64)

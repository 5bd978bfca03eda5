"""The Lichen tab of the 3D viewport's sidebar."""

from contextlib import suppress
from functools import cache
from typing import Any

import bpy

from .. import preferences, presets
from ..bundle import Refusal
from ..client import BACKEND
from ..scene.selection import selected_meshes
from ..status import STATUS


@cache
def _warm_up() -> None:
    """Start the backend and load its kernels while the artist is still choosing. The first click reports any fault."""
    with suppress(Refusal):
        BACKEND.request(preferences.launch(), {"type": "doctor"})


class LICHEN_PT_generate(bpy.types.Panel):
    bl_label = "Lichen"
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Lichen"

    def draw(self, context: Any) -> None:
        _warm_up()
        settings, layout = context.scene.lichen, self.layout
        picker = layout.column(align=True)
        picker.template_icon_view(settings, "preset", show_labels=True, scale=7, scale_popup=6)
        picker.prop(settings, "preset", text="")
        if settings.model == presets.CUSTOM:
            picker.prop(settings, "model_file", text="")

        fields = layout.column()
        fields.use_property_split, fields.use_property_decorate = True, False
        for name in ("feature_scale", "seed", "output"):
            fields.prop(settings, name)
        row = fields.row()
        row.active = settings.output == "BAKE"
        row.prop(settings, "resolution")

        layout.separator()
        # The progress takes the button's place: a button that is disabled under the pointer stays so.
        if not STATUS.busy:
            row = layout.row(align=True)
            row.scale_y, row.active = 1.6, bool(selected_meshes(context))
            row.operator("lichen.generate", icon="TEXTURE")
            row.operator("lichen.remove", text="", icon="X")
            if not row.active:
                layout.label(text="Select a mesh", icon="INFO")
        STATUS.draw(layout, context)

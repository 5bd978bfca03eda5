"""The Lichen tab of the 3D viewport's sidebar."""

from typing import Any

import bpy

from .. import presets
from .parts import InSidebar, fields, main_button, warm_up


class LICHEN_PT_generate(InSidebar, bpy.types.Panel):
    bl_label = "Lichen"

    def draw(self, context: Any) -> None:
        warm_up("nca")
        settings, layout = context.scene.lichen, self.layout
        picker = layout.column(align=True)
        picker.template_icon_view(settings, "preset", show_labels=True, scale=7, scale_popup=6)
        picker.prop(settings, "preset", text="")
        if settings.model == presets.CUSTOM:
            picker.prop(settings, "model_file", text="")

        fields(layout, settings, "feature_scale", "seed", "output")
        fields(layout, settings, "resolution", active=settings.output == "BAKE")
        main_button(layout, context, "lichen.generate", "TEXTURE")

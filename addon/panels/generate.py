"""The Lichen tab of the 3D viewport's sidebar."""

from typing import Any

import bpy

from .parts import InSidebar, fields, main_button, model_picker, warm_up


class LICHEN_PT_generate(InSidebar, bpy.types.Panel):
    bl_label = "Lichen"

    def draw(self, context: Any) -> None:
        warm_up("nca")
        settings, layout = context.scene.lichen, self.layout
        model_picker(layout, settings, 7)

        fields(layout, settings, "feature_scale", "seed", "flow", "output")
        fields(layout, settings, "resolution", active=settings.output == "BAKE")
        main_button(layout, context, "lichen.generate", "TEXTURE")

"""The Lichen tab of the 3D viewport's sidebar."""

from typing import Any

import bpy

from ...bundle import methods
from .. import presets, properties
from .parts import InSidebar, fields, main_button, model_picker, offer_torch, pattern_fields, warm_up


class LICHEN_PT_generate(InSidebar, bpy.types.Panel):
    bl_label = "Lichen"

    def draw(self, context: Any) -> None:
        settings, layout = context.scene.lichen, self.layout
        method = presets.facts_of(settings.chosen_model()).get("method", "nca")
        warm_up(method)
        model_picker(layout, settings, 7)

        pattern_fields(layout, context, *properties.settings_for(settings.chosen_model()), "output")
        fields(layout, settings, "resolution", active=settings.output == "BAKE")
        if "torch" not in getattr(methods.METHODS.get(method), "packages", ()) or not offer_torch(layout, context):
            main_button(layout, context, "lichen.generate", "TEXTURE")

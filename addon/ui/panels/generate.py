"""The Lichen tab of the 3D viewport's sidebar."""

from typing import Any

import bpy

from ...bundle import methods
from .. import presets, properties
from .parts import InSidebar, fields, main_button, model_picker, offer_torch, pattern_fields, section, warm_up


class LICHEN_PT_generate(InSidebar, bpy.types.Panel):
    bl_label = "Lichen"

    def draw(self, context: Any) -> None:
        settings, layout = context.scene.lichen, self.layout
        layout.row().prop(settings, "source", expand=True)
        choice = {"LOOK": context.scene.lichen_look, "MATERIAL": context.scene.lichen_material}.get(
            settings.source, settings
        )
        method = "nca" if settings.source == "LOOK" else presets.facts_of(choice.chosen_model()).get("method", "nca")
        warm_up(method if settings.source == "GROW" else "look")
        model_picker(layout, choice, 7)

        if settings.source == "GROW":
            pattern_fields(layout, context, *properties.settings_for(settings.chosen_model()), "output")
            fields(layout, settings, "resolution", active=settings.output == "BAKE")
        elif body := section(layout, "Options"):
            fields(body, settings, "seed", "resolution", "unit", "share")
        if "torch" not in getattr(methods.METHODS.get(method), "packages", ()) or not offer_torch(layout, context):
            main_button(layout, context, "lichen.generate", "TEXTURE")

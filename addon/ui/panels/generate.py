"""The Lichen tab of the 3D viewport's sidebar."""

from typing import Any

import bpy

from ...bundle import look, methods
from ...operators.designs import PROPOSALS
from ...scene.selection import selected_meshes
from .. import presets, previews, properties
from ..status import STATUS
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
        is_auto = settings.source == "LOOK" and look.is_auto(choice.model)
        tool = presets.tool_for(choice.chosen_model()) if settings.source == "GROW" else "look"
        warm_up(tool, "" if settings.source == "LOOK" else choice.model)
        model_picker(layout, choice, 7)

        if settings.source == "GROW":
            pattern_fields(layout, context, *properties.settings_for(settings.chosen_model()), "output")
            fields(layout, settings, "resolution", active=settings.output == "BAKE")
        elif body := section(layout, "Options"):
            fields(body, settings, "seed", "resolution", "unit", "share", *["ignore_materials"] * is_auto)
        if "torch" not in getattr(methods.METHODS.get(method), "packages", ()) or not offer_torch(layout, context):
            main_button(layout, context, "lichen.generate", "TEXTURE")
        if is_auto and not STATUS.busy and (objects := selected_meshes(context)):
            _draw_designs(layout, settings.seed, {obj.session_uid for obj in objects})


def _draw_designs(layout: Any, seed: int, objects: set[int]) -> None:
    def button(where: Any, seed: int, **looks: str) -> None:
        operator = where.operator("lichen.generate", **looks)
        operator.look, operator.seed = look.AUTO, seed

    row = layout.row(align=True)
    button(row, seed + 1, text="Another", icon="FILE_REFRESH")
    row.operator("lichen.propose_designs", icon="IMGDISPLAY")
    grid = layout.grid_flow(row_major=True, columns=2, even_columns=True)
    for number, each in enumerate(PROPOSALS.seeds if PROPOSALS.objects == objects else ()):
        column = grid.column(align=True)
        column.template_icon(previews.icon(f"design {number}"), scale=5)
        button(column, each, text=f"Use {each}")

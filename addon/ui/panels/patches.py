"""The Patch Synthesis panel."""

from typing import Any

import bpy

from .parts import InSidebar, fields, main_button, model_picker, section, warm_up


class LICHEN_PT_patches(InSidebar, bpy.types.Panel):
    bl_label = "Patch Synthesis"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        warm_up("patches")
        settings = context.scene.lichen_patches
        layout = self.layout
        layout.row().prop(settings, "source", expand=True)
        if settings.source == "LIBRARY":
            model_picker(layout, context.scene.lichen_material, 4)
        else:
            layout.prop(settings, "material" if settings.source == "FILES" else "source_material", text="")
        fields(layout, settings, "kind")
        row = fields(layout, settings).row()
        row.prop(settings, "tile_size", text="Tile Size" if settings.tile_size else "Tile (auto)")
        fields(layout, settings, "seed", "view", "output")
        fields(layout, settings, "resolution", active=settings.output == "BAKE")
        main_button(layout, context, "lichen.patch_synthesis", "MOD_BUILD")
        if context.mode == "EDIT_MESH":
            layout.operator("lichen.redraw_patches", icon="FILE_REFRESH")

        if body := section(layout, "Patches"):
            fields(body, settings, "patch_size", "overlap", "feature_angle", "use_sharp")
        if body := section(layout, "Direction"):
            fields(body, settings, "symmetry")
            fields(body, settings, "pin", "rotation", "max_deviation", "use_seams", active=settings.symmetry > 0)
        if body := section(layout, "Placement"):
            fields(body, settings, "tileable", "mask", "match")
            fields(body, settings, "snap", "points", active=settings.match)
        if body := section(layout, "Blending"):
            fields(body, settings, "blend")
            fields(body, settings, "grace", active=settings.blend in ("MIN", "MAX"))

"""The active object's list of layers."""

from typing import Any

import bpy

from ...bundle import LichenError
from ...looks import record
from ...looks.updating import UPDATER
from ..layer_properties import layer_of
from ..status import STATUS
from .parts import InSidebar, fields, model_picker, section

_ICONS = {"none": "MATERIAL", "edges": "EDGESEL", "crevices": "SHARPCURVE", "up": "SORT_DESC", "ground": "IMPORT"}
_ICONS |= {"blotches": "STICKY_UVS_DISABLE", "painted": "BRUSH_DATA"}


class LICHEN_UL_layers(bpy.types.UIList):
    def draw_item(self, _context: Any, layout: Any, _data: Any, row: Any, _icon: int, _active: Any, _name: str) -> None:
        layer, line = layer_of(row), layout.row(align=True)
        line.prop(row, "title", text="", emboss=False, icon=_ICONS[layer.mask])
        if layer.colour is not None:
            swatch = line.row(align=True)
            swatch.ui_units_x = 1.2
            swatch.prop(row, "colour", text="")
        line.prop(row, "locked", text="", emboss=False, icon="LOCKED" if layer.locked else "UNLOCKED")
        line.prop(row, "hidden", text="", emboss=False, icon="HIDE_ON" if layer.hidden else "HIDE_OFF")


class LICHEN_PT_layers(InSidebar, bpy.types.Panel):
    bl_label = "Layers"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(context.object is not None and context.object.type == "MESH")

    def draw(self, context: Any) -> None:
        layout, obj = self.layout, context.object
        material, layers = record.material_of(obj), obj.data.lichen_layers
        try:
            count = 0 if material is None else len(record.look_of(material).layers)
        except LichenError as error:
            layout.label(text=str(error), icon="CANCEL", translate=False)
            return
        if context.scene.lichen.source != "MATERIAL":
            model_picker(layout, context.scene.lichen_material, 0)
        row = layout.row(align=True)
        if context.mode == "EDIT_MESH":
            row.operator("lichen.assign_faces", text="To Selected Faces", icon="FACESEL")
        else:
            row.operator("wm.tool_set_by_id", text="Click Parts", icon="RESTRICT_SELECT_OFF").name = "lichen.part_tool"
        row.operator_menu_enum("lichen.add_layer", "mask", text="Add", icon="ADD")
        if material is not None:
            _draw_list(layout, layers)
        if UPDATER.label:
            layout.label(text=UPDATER.label, icon="TIME")
        if STATUS.owner == "lichen.look":
            STATUS.draw(layout, context)
        if count and layers.active < len(layers.rows) == count:
            _draw_layer(layout, obj, layers.rows[layers.active])


def _draw_list(layout: Any, layers: Any) -> None:
    row = layout.row()
    row.template_list("LICHEN_UL_layers", "", layers, "rows", layers, "active", rows=4)
    buttons = row.column(align=True)
    for action, icon in (("REMOVE", "REMOVE"), ("UP", "TRIA_UP"), ("DOWN", "TRIA_DOWN"), ("MATERIAL", "MATERIAL")):
        buttons.operator("lichen.change_layer", text="", icon=icon).action = action
    row = layout.row(align=True)
    row.prop(layers, "wear", slider=True)
    row.operator("lichen.update_look", text="", icon="FILE_REFRESH").placement = True
    row.operator("lichen.save_look", text="", icon="FILE_TICK")


def _draw_layer(layout: Any, obj: Any, row: Any) -> None:
    layer = layer_of(row)
    for name in ("colour", "roughness", "metallic"):
        line = fields(layout, row).row(heading=name.title(), align=True)
        line.prop(row, f"use_{name}", text="")
        value = line.row(align=True)
        value.active = getattr(row, f"use_{name}")
        value.prop(row, name, text="")
    fields(layout, row, "on", "mask", *["amount"] * (layer.mask not in ("none", "painted")))
    if body := section(layout, "Material"):
        fields(body, row, "size", "grain", "relief", "show_through", "opacity", "seed")
    if body := section(layout, "Mask"):
        fields(body, row).prop_search(row, "group", obj, "vertex_groups")
        fields(body, row, "width", "softness", "invert", active=layer.is_masked)
        if layer.dabs:
            body.operator("lichen.change_layer", text="Clear Painting").action = "CLEAR"

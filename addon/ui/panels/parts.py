"""What the panels of the Lichen tab have in common."""

from typing import Any

import bpy

from ...backend import torch_install
from ...backend.compiling import COMPILER
from ...scene.selection import selected_meshes
from .. import preferences, presets
from ..own_sets import OWN_SETS
from ..status import STATUS, draw_notes


class InSidebar:
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Lichen"


def warm_up(tool: str, model: str = "") -> None:
    """Start the backend and get it ready while the artist is still choosing."""
    COMPILER.warm_up(preferences.launch(), tool, str(presets.model_files().get(model, "")) if model else "")


def offer_torch(layout: Any, context: Any) -> bool:
    """Draw the button that installs torch, if it is missing. Returns whether it is."""
    launch = preferences.launch()
    if launch.own_packages or torch_install.is_installed(launch):
        return False
    box = layout.box()
    installing = STATUS.owner == "lichen.install_torch"
    box.label(text="This needs torch", icon="INFO")
    if not (installing and STATUS.busy):
        box.operator("lichen.install_torch", icon="IMPORT")
    if installing:
        STATUS.draw(box, context)
    return True


def fields(layout: Any, settings: Any, *names: str, active: bool = True) -> Any:
    column = layout.column()
    column.use_property_split = True
    column.use_property_decorate = False
    column.active = active
    for name in names:
        column.prop(settings, name)
    return column


def pattern_fields(layout: Any, context: Any, *names: str) -> None:
    """Some of the main panel's settings. The flow's attribute shows only when it is followed."""
    settings = context.scene.lichen
    for name in names:
        if name != "flow_attribute":
            fields(layout, settings, name)
        elif settings.flow == "ATTRIBUTE" and getattr(context.object, "type", "") == "MESH":
            fields(layout, settings).prop_search(settings, name, context.object.data, "attributes")


def model_picker(layout: Any, choice: Any, scale: float, filtered: bool = True) -> None:
    """scale: of the thumbnail; 0 for none."""
    if choice.offer == "materials":
        OWN_SETS.follow(preferences.set_folders(), preferences.launch())
    column = layout.column(align=True) if filtered else layout.row(align=True)
    if filtered:
        row = column.row(align=True)
        if choice.offer != "looks":
            row.prop(choice, "group", text="")
        row.prop(choice, "search", text="", icon="VIEWZOOM")
        if choice.offer == "materials":
            row.operator("lichen.add_set_folder", text="", icon="NEWFOLDER")
    if scale:
        column.template_icon_view(choice, "preset", show_labels=True, scale=scale, scale_popup=4)
    column.prop(choice, "preset", text="")
    if choice.model == presets.CUSTOM:
        column.prop(choice, "model_file", text="")
    if filtered and (more := choice.grid().left_out):
        layout.label(text=f"Search to find {more:,} more", icon="INFO")
    if scale and choice.offer == "materials" and OWN_SETS.problems:
        box = layout.box()
        draw_notes(box, bpy.context, [("WARNING", text) for text in OWN_SETS.problems[-3:]])
        box.operator("lichen.refresh_library", icon="FILE_REFRESH")


def section(layout: Any, name: str) -> Any:
    """A part that starts closed. Returns its body, or None while it is closed."""
    header, body = layout.panel(f"lichen_{name.lower()}", default_closed=True)
    header.label(text=name)
    return body


def main_button(layout: Any, context: Any, operator: str, icon: str, removable: bool = True) -> None:
    layout.separator()
    mine = STATUS.owner == operator
    # The progress takes the button's place: a button that is disabled under the pointer stays so.
    if not (STATUS.busy and mine):
        row = layout.row(align=True)
        row.scale_y = 1.6
        row.active = bool(selected_meshes(context))
        row.operator(operator, icon=icon)
        if removable:
            row.operator("lichen.remove", text="", icon="X")
        if not row.active:
            layout.label(text="Select a mesh", icon="INFO")
    if mine:
        STATUS.draw(layout, context)

"""Describe a Material: some words become a layer at once."""

from dataclasses import replace
from typing import Any

import bpy
from bpy.props import StringProperty

from ..backend.client import BACKEND
from ..bundle import LichenError, describing_messages, look
from ..looks import editing
from ..scene.selection import active_mesh
from ..ui import preferences
from ..ui.status import warnings_as_notes
from .running import Job
from .texturing import TexturingOperator


class LICHEN_OT_describe_material(TexturingOperator, bpy.types.Operator):
    """Cover the active mesh with the material that is nearest to these words, in their colours"""

    bl_idname = "lichen.describe_material"
    bl_label = "Describe a Material"

    prompt: StringProperty(name="Words", description="A material in words, such as: green dragon scales")
    is_preview = False

    def from_panel(self, context: Any) -> dict[str, Any]:
        return {"prompt": context.scene.lichen_learn.prompt}

    def invoke(self, context: Any, event: Any) -> set[str]:
        self.is_preview = not bpy.app.background
        return TexturingOperator.invoke(self, context, event)

    def job(self, context: Any) -> Job:
        words = " ".join(self.prompt.split())
        if not words:
            raise LichenError("There is nothing to describe. Type a few words, such as: green dragon scales.")
        active_mesh(context)
        found = yield BACKEND.request(preferences.launch(), describing_messages.Describe(words)), 0.0, 0.1
        keys = {name: getattr(found, name) for name in ("material", "colour", "roughness", "metallic")}
        obj = yield from editing.open_look(active_mesh(context))
        now = editing.current_look(obj)
        below = now.layers[:-1] if now.layers and _is_described(now.layers[-1]) else now.layers
        changed = replace(now, layers=[*below, look.Layer(name=f"“{words}”", **keys)])
        notes = yield from editing.change(context, obj, changed, len(changed.entries) - 1, self.is_preview)
        nearest = ("INFO", f"The nearest material is {found.material.replace('_', ' ')}.")
        return [*([] if found.warnings else [nearest]), *warnings_as_notes(found.warnings), *notes]


def _is_described(layer: look.Layer) -> bool:
    """Other words take the place of the last ones, unless the artist has worked on their layer."""
    keys = {name: getattr(layer, name) for name in ("name", "material", "colour", "roughness", "metallic")}
    return layer.name.startswith("“") and layer == look.Layer(**keys)

"""The Learn panels."""

from pathlib import Path
from typing import Any

import bpy

from .. import previews
from ..learning import LESSON
from ..operators.learn import arguments, checkpoint_of, object_checkpoint_of
from .parts import InSidebar, fields, offer_torch


class LICHEN_PT_learn(InSidebar, bpy.types.Panel):
    bl_label = "Learn from My Image"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings, layout = context.scene.lichen_learn, self.layout
        if _show_lesson(layout, "lichen.learn"):
            return
        layout.row().prop(settings, "source", expand=True)
        if settings.source == "IMAGE":
            layout.prop(settings, "material", text="")
            fields(layout, settings, "cells_across", "regularity")
        else:
            fields(layout, settings, "prompt", "clip")
        fields(layout, settings, "title", "minutes", "motion")
        _button(layout, context, "lichen.learn", checkpoint_of(arguments(settings)))


class LICHEN_PT_learn_object(InSidebar, bpy.types.Panel):
    bl_label = "Learn from Object"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings, layout, obj = context.scene.lichen_object, self.layout, context.active_object
        if _show_lesson(layout, "lichen.learn_object"):
            return
        if obj is None or obj.type != "MESH":
            layout.label(text="Select a textured mesh", icon="INFO")
            return
        fields(layout, settings, "labels", "title", "minutes")
        _button(layout, context, "lichen.learn_object", object_checkpoint_of(obj, settings.labels))


def _show_lesson(layout: Any, operator: str) -> bool:
    """Returns whether one is under way."""
    if LESSON.task is None:
        return False
    layout.label(text=f"Learning {LESSON.name}", translate=False)
    if LESSON.status.owner != operator:
        return True
    if LESSON.shown is not None:
        row, losses = layout.row(), LESSON.shown["losses"]
        for name in ("sample", "loss"):
            row.template_icon(previews.icon(name), scale=5)
        layout.label(text=f"Iteration {len(losses):,}, loss {losses[-20:].mean():.2f}")
    layout.progress(factor=LESSON.task.fraction, text=LESSON.task.label)
    layout.operator("lichen.stop_learning", icon="PAUSE")
    return True


def _button(layout: Any, context: Any, operator: str, checkpoint: Path) -> None:
    if offer_torch(layout, context):
        return
    row = layout.row()
    row.scale_y = 1.6
    row.operator(operator, text="Resume" if checkpoint.exists() else "Learn", icon="LIGHT")
    if LESSON.status.owner == operator:
        LESSON.status.draw(layout, context)

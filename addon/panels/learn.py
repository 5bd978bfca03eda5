"""The Learn panel."""

from typing import Any

import bpy

from .. import previews
from ..learning import LESSON
from ..operators.learn import arguments, checkpoint_of
from .parts import InSidebar, fields, offer_torch


class LICHEN_PT_learn(InSidebar, bpy.types.Panel):
    bl_label = "Learn from My Image"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings, layout = context.scene.lichen_learn, self.layout
        if LESSON.task is not None:
            layout.label(text=f"Learning {LESSON.name}", translate=False)
            if LESSON.shown is not None:
                row = layout.row()
                for name in ("sample", "loss"):
                    row.template_icon(previews.icon(name), scale=5)
                layout.label(
                    text=f"Iteration {len(LESSON.shown['losses']):,}, loss {LESSON.shown['losses'][-20:].mean():.2f}"
                )
            layout.progress(factor=LESSON.task.fraction, text=LESSON.task.label)
            layout.operator("lichen.stop_learning", icon="PAUSE")
            return
        layout.row().prop(settings, "source", expand=True)
        if settings.source == "IMAGE":
            layout.prop(settings, "material", text="")
            fields(layout, settings, "cells_across", "regularity")
        else:
            fields(layout, settings, "prompt", "clip")
        fields(layout, settings, "title", "minutes", "motion")
        row = layout.row()
        row.scale_y = 1.6
        row.operator(
            "lichen.learn", text="Resume" if checkpoint_of(arguments(settings)).exists() else "Learn", icon="LIGHT"
        )
        LESSON.status.draw(layout, context)
        offer_torch(layout, context)

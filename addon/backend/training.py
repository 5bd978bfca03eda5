"""Training in a backend of its own, so that Blender and the other tools stay usable, and the pictures of it."""

from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ..bundle import LichenError
from ..ui import presets, previews
from ..ui.properties import labels_property
from ..ui.status import Status, redraw
from .client import CANCELLED, Backend, Message, Task

TRAINER = Backend()
_PLOT = 128  # pixels a side


def declare() -> dict[str, Any]:
    """What the panel stores and the operator takes."""
    return {
        "material": StringProperty(name="Image", description="A photo, or a texture set", subtype="FILE_PATH"),
        "prompt": StringProperty(name="Prompt", description="A material in words, such as: green moss"),
        "title": StringProperty(name="Name", description="Its name in your library. Empty takes the image's"),
        "minutes": FloatProperty(name="Minutes", default=5, soft_min=1, soft_max=60, step=100, precision=1),
        "cells_across": IntProperty(
            name="Cells Across", description="Aim for shapes 8 to 16 cells wide", default=128, soft_min=32, soft_max=512
        ),
        "regularity": FloatProperty(
            name="Regularity", description="0 for varied shapes, 2 for neat", default=0.6, soft_min=0, soft_max=2
        ),
        "motion": BoolProperty(name="Flowing", description="Learn to flow, like lava"),
        "clip": StringProperty(
            name="CLIP", description="Its name, or a folder", default="openai/clip-vit-base-patch32"
        ),
    }


def declare_for_object() -> dict[str, Any]:
    return {
        "title": StringProperty(name="Name", description="Its name in your library. Empty takes the object's"),
        "minutes": FloatProperty(name="Minutes", default=20, soft_min=1, soft_max=240, step=100, precision=1),
        "labels": labels_property(),
    }


class LichenObjectSettings(bpy.types.PropertyGroup):
    """On the scene."""

    __annotations__ = declare_for_object() | {"version": IntProperty(default=1)}


class LichenLearnSettings(bpy.types.PropertyGroup):
    """On the scene."""

    __annotations__ = declare() | {
        "version": IntProperty(default=1),
        "source": EnumProperty(name="From", items=[("IMAGE", "Image", "", 0), ("PROMPT", "Prompt", "", 1)]),
    }


@dataclass
class TrainingRun:
    """The training that is under way, or the last. shown: the preview that is in the icons."""

    task: Task | None = None
    name: str = ""
    status: Status = field(default_factory=Status)
    shown: Message | None = None

    def begin(self, task: Task, name: str) -> None:
        self.task, self.name, self.shown, self.status.notes = task, name, None, []

    def look(self) -> float | None:
        """A timer. It ends when the training has."""
        if self.task is None:
            return None
        if self.task.preview is not self.shown and self.task.preview is not None:
            self.shown = self.task.preview
            previews.fill("sample", self.shown["image"][::-1] / 255)
            previews.fill("loss", plot(self.shown["losses"]))
        redraw()
        if not self.task.finished.is_set():
            return 0.5
        try:
            self.end(self.task)
        except LichenError as error:
            stopped = str(error) == CANCELLED
            self.status.notes = [("INFO", "Stopped. Resume goes on from here.") if stopped else ("ERROR", str(error))]
        return None

    def end(self, task: Task) -> None:
        self.task = None
        TRAINER.stop()  # torch holds a gigabyte
        task.result()
        presets.release()
        bpy.context.scene.lichen.model = self.name
        self.status.notes = [("INFO", f"{self.name} is in your library.")]


RUN = TrainingRun()


def release() -> None:
    TRAINER.stop()
    RUN.task = RUN.shown = None


def plot(losses: Any) -> Any:
    """(rows, columns, 3), bottom row first: the loss on a logarithmic scale, as a filled curve."""
    edges = np.linspace(0, len(losses), _PLOT, endpoint=False).astype(int)
    means = np.log(np.add.reduceat(losses, edges) / np.maximum(np.diff(edges, append=len(losses)), 1) + 1e-6)
    heights = _PLOT * (0.1 + 0.8 * (means - means.min()) / (np.ptp(means) + 1e-6))
    return np.where((np.arange(_PLOT)[:, None] < heights)[..., None], (0.5, 0.7, 0.35), (0.13, 0.13, 0.13))

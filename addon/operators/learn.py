"""Learn a material from an image or a prompt."""

import hashlib
import re
from pathlib import Path
from typing import Any

import bpy

from .. import learning, preferences, presets
from ..bundle import Refusal
from ..learning import LESSON, TRAINER
from .texturing import absolute


def arguments(settings: Any) -> dict[str, Any]:
    """The operator's, from the panel's settings."""
    given = {name: getattr(settings, name) for name in learning.declare()}
    return given | {"prompt" if settings.source == "IMAGE" else "material": ""}


def checkpoint_of(given: dict[str, Any]) -> Path:
    """Where a run with these arguments keeps its progress. The minutes and the name may change between its parts."""
    shaping = {name: value for name, value in given.items() if name not in ("minutes", "title")}
    shaping["material"] = given["material"] and absolute(given["material"])
    return presets.library() / "unfinished" / f"{hashlib.sha256(repr(shaping).encode()).hexdigest()[:16]}.checkpoint"


def _free_name(text: str) -> str:
    stem = "_".join(re.findall(r"[^\W_]+", text.lower()))[:40] or "material"
    stem += "_material" * bool(re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem))  # devices, on Windows
    names = (f"{stem}_{number}" if number > 1 else stem for number in range(1, 10**6))
    return next(name for name in names if not presets.is_taken(name))


class LICHEN_OT_learn(bpy.types.Operator):
    """Teach Lichen this material in the background. It joins your library, and grafts with the presets"""

    bl_idname = "lichen.learn"
    bl_label = "Learn"

    __annotations__ = learning.declare()

    def execute(self, _context: Any) -> set[str]:
        try:
            task = self._start({name: getattr(self, name) for name in learning.declare()})
            task.finished.wait()
            LESSON.end(task)
        except Refusal as refusal:
            self.report({"ERROR"}, str(refusal))
            return {"CANCELLED"}
        return {"FINISHED"}

    def invoke(self, context: Any, _event: Any) -> set[str]:
        try:
            self._start(arguments(context.scene.lichen_learn))
        except Refusal as refusal:
            LESSON.status.notes = [("ERROR", str(refusal))]
            return {"CANCELLED"}
        bpy.app.timers.register(lambda: LESSON.look(), persistent=True)
        return {"FINISHED"}

    def _start(self, given: dict[str, Any]) -> Any:
        if LESSON.task is not None:
            raise Refusal(f"Lichen is still learning {LESSON.name}. Wait, or stop it.")
        if not given["material"] and not given["prompt"].strip():
            raise Refusal("There is nothing to learn. Choose an image, or describe a material.")
        material = absolute(given["material"]) if given["material"] else None
        name = _free_name(given["title"] or (Path(material).stem if material else given["prompt"]))
        options = {each: given[each] for each in ("minutes", "cells_across", "motion")}
        options |= {"regularity": round(given["regularity"], 3), "device": preferences.device()}
        if given["prompt"]:
            is_folder = Path(absolute(given["clip"])).is_dir()
            options |= {"prompt": given["prompt"], "clip": absolute(given["clip"]) if is_folder else given["clip"]}
        request = {"type": "train", "material": material, "options": options, "online": bpy.app.online_access}
        request |= {"output": str(presets.library() / f"{name}.safetensors"), "checkpoint": str(checkpoint_of(given))}
        LESSON.begin(TRAINER.request(preferences.launch(), request), name)
        return LESSON.task


class LICHEN_OT_stop_learning(bpy.types.Operator):
    """Stop for now. Learning the same material again goes on from here"""

    bl_idname = "lichen.stop_learning"
    bl_label = "Stop"

    @classmethod
    def poll(cls, _context: Any) -> bool:
        return LESSON.task is not None

    def execute(self, _context: Any) -> set[str]:
        assert LESSON.task is not None
        LESSON.task.cancel()
        return {"FINISHED"}

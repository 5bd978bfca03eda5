"""Generate Texture."""

from pathlib import Path
from typing import Any

import bpy

from .. import preferences, presets, properties
from ..bundle import Refusal, limits
from ..client import BACKEND
from .running import Job
from .texturing import Texturing, TexturingOperator


class LICHEN_OT_generate(TexturingOperator, bpy.types.Operator):
    """Grow a seamless material over the selected meshes"""

    bl_idname = "lichen.generate"
    bl_label = "Generate Texture"

    # The numbers have no hard bounds here: Blender would clamp a script's value silently, where we refuse it.
    model: bpy.props.StringProperty(name="Model", description="A preset's name, or a model file", default="pebbles")
    output: properties.output_property()
    resolution: bpy.props.IntProperty(name="Resolution", default=2048)
    seed: properties.seed_property()
    feature_scale: properties.feature_scale_property()
    flow: properties.flow_property()

    def from_panel(self, context: Any) -> dict[str, Any]:
        panel = context.scene.lichen
        chosen = {"model": panel.chosen_model(), "resolution": int(panel.resolution)}
        return chosen | {name: getattr(panel, name) for name in ("output", "seed", "feature_scale", "flow")}

    def job(self, context: Any) -> Job:
        launch = preferences.launch()
        if problem := limits.settings_problem(self.feature_scale, self.resolution, self.seed):
            raise Refusal(problem)
        settings = {
            "model": str(presets.path_of(self.model)),
            "output": self.output.lower(),
            "feature_scale": self.feature_scale,
            "resolution": self.resolution,
            "seed": self.seed,
            "flow": self.flow.lower(),
            "device": preferences.device(),
        }
        run = Texturing(context)
        if self.output == "BAKE":
            yield from run.unwrap(launch, settings)
        reply = yield BACKEND.request(launch, {"type": "generate", "settings": settings, "meshes": run.meshes}), 0.08, 1
        label = Path(self.model).stem.replace("_", " ").title()
        file = {"file": str(settings["model"])} if Path(self.model).suffix else {}
        return run.finish(reply, label, settings | {"model": Path(self.model).name}, **file)

"""Generate Texture."""

from pathlib import Path
from typing import Any

import bpy

from ..backend.client import BACKEND
from ..bundle import LichenError, limits
from ..scene import colours, geometry
from ..scene.selection import object_mode
from ..ui import preferences, presets, properties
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
    __annotations__ |= properties.sampling_properties(bounded=False)

    def from_panel(self, context: Any) -> dict[str, Any]:
        panel = context.scene.lichen
        chosen = {"model": panel.chosen_model(), "resolution": int(panel.resolution)}
        model = self.model if self.properties.is_property_set("model") else chosen["model"]
        return chosen | {name: getattr(panel, name) for name in ("output", *properties.settings_for(model))}

    def job(self, context: Any) -> Job:
        launch = preferences.launch()
        problem = limits.settings_problem(self.feature_scale, self.resolution, self.seed)
        if problem := problem or limits.sampling_problem(self.steps, self.variations):
            raise LichenError(problem)
        settings = {
            "model": str(presets.path_of(self.model)),
            "output": self.output.lower(),
            "feature_scale": self.feature_scale,
            "resolution": self.resolution,
            "seed": self.seed,
            "flow": self.flow.lower(),
            "device": preferences.device(),
            "steps": self.steps,
            "variations": self.variations,
        }
        run = Texturing(context)
        with object_mode():
            hints = [self._hints(target.find()) for target in run.targets]
        if self.output == "BAKE":
            yield from run.unwrap(launch, settings)
        meshes = [mesh | own for mesh, own in zip(run.meshes, hints, strict=True)]
        reply = yield BACKEND.request(launch, {"type": "generate", "settings": settings, "meshes": meshes}), 0.08, 1
        label = Path(self.model).stem.replace("_", " ").title()
        file = {"file": str(settings["model"])} if Path(self.model).suffix else {}
        return run.finish(reply, label, settings | {"model": Path(self.model).name}, **file)

    def _hints(self, obj: Any) -> dict[str, Any]:
        shaped = self.output == "BAKE" and geometry.is_shaped(obj)
        hints = {} if self.labels == "NONE" else {"labels": colours.read_labels(obj, shaped, self.labels)}
        if self.faces == "IGNORE":
            return hints
        selected = colours.read_selection(obj, shaped)
        if not selected.any():
            raise LichenError(f"No faces of {obj.name} are selected. Select some in Edit mode, or choose Generate All.")
        kept = selected if self.faces == "KEEP" else ~selected
        return hints | {"colours": colours.read_colours(obj, shaped), "kept": kept}

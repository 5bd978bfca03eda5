"""Generate Texture."""

import time
from pathlib import Path
from typing import Any

import bpy

from .. import preferences, properties
from ..bundle import Refusal, limits
from ..client import BACKEND
from ..scene import geometry, results
from ..scene.selection import object_mode, require_meshes
from .running import Job, JobOperator


class LICHEN_OT_generate(JobOperator, bpy.types.Operator):
    """Grow a seamless material over the selected meshes"""

    bl_idname = "lichen.generate"
    bl_label = "Generate Texture"
    # Without REGISTER there is no Adjust Last Operation panel, whose every tweak would block the UI.
    bl_options = {"UNDO"}

    # The numbers have no hard bounds here: Blender would clamp a script's value silently, where we refuse it.
    model: bpy.props.StringProperty(name="Model", description="A preset's name, or a model file", default="pebbles")
    output: properties.output_property()
    resolution: bpy.props.IntProperty(name="Resolution", default=2048)
    seed: properties.seed_property()
    feature_scale: properties.feature_scale_property()

    def invoke(self, context: Any, event: Any) -> set[str]:
        """From the UI, whatever the caller left out comes from the panel."""
        panel = context.scene.lichen
        chosen = {"model": panel.chosen_model(), "resolution": int(panel.resolution)}
        chosen |= {name: getattr(panel, name) for name in ("output", "seed", "feature_scale")}
        for name, value in chosen.items():
            if not self.properties.is_property_set(name):
                setattr(self, name, value)
        return JobOperator.invoke(self, context, event)

    def job(self, context: Any) -> Job:
        began, launch = time.monotonic(), preferences.launch()
        if problem := limits.settings_problem(self.feature_scale, self.resolution, self.seed):
            raise Refusal(problem)
        if not self.model:
            raise Refusal("No model is chosen. Pick a material, or a model file.")
        is_file = Path(self.model).suffix != ""
        settings = {
            "model": str(Path(bpy.path.abspath(self.model)).absolute()) if is_file else self.model,
            "output": self.output.lower(),
            "feature_scale": self.feature_scale,
            "resolution": self.resolution,
            "seed": self.seed,
            "device": preferences.device(),
        }
        objects = require_meshes(context)
        with object_mode():
            context.view_layer.update()  # a script may have just changed a transform
            for obj in objects:
                geometry.check(obj)
            targets = [results.Target.of(obj) for obj in objects]
        notes = [("WARNING", text) for obj in objects for text in geometry.warnings(obj)]
        meshes = [target.own for target in targets]

        if self.output == "BAKE":
            reply = yield BACKEND.request(launch, {"type": "unwrap", "settings": settings, "meshes": meshes}), 0.0, 0.08
            for target, answer in zip(targets, reply["meshes"], strict=True):
                target.new_uv = answer["uv"]
                if answer["fault"] and target.uv_name:
                    notes.append(("INFO", f"{target.name} got a second UV map, as {target.uv_name} {answer['fault']}."))
            with object_mode():
                meshes = [target.for_baking() for target in targets]
        reply = yield BACKEND.request(launch, {"type": "generate", "settings": settings, "meshes": meshes}), 0.08, 1.0

        label = Path(self.model).stem.replace("_", " ").title()
        with object_mode():
            objects = [target.find() for target in targets]  # all of them, before any is changed
            for target, obj, result in zip(targets, objects, reply["meshes"], strict=True):
                results.apply(target, obj, result, label, settings | {"model": Path(self.model).name})
                notes += [("WARNING", text) for text in result["warnings"]]
        what = objects[0].name if len(objects) == 1 else f"{len(objects)} meshes"
        return [("INFO", f"Textured {what} in {time.monotonic() - began:.1f} s."), *notes]

    def finished_in_ui(self, context: Any) -> None:
        """Solid view shows a plain grey, as if nothing had happened."""
        space = context.space_data
        if space is None or space.type != "VIEW_3D" or space.shading.type != "SOLID":
            return
        if space.shading.color_type in ("MATERIAL", "TEXTURE", "VERTEX"):
            space.shading.color_type = "TEXTURE" if self.output == "BAKE" else "VERTEX"

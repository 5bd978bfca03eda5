"""Generate Texture."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from ..backend.client import BACKEND
from ..bundle import LichenError, messages, options
from ..scene import colours, geometry
from ..scene.flow import read_flow
from ..scene.selection import object_mode
from ..ui import declaring, preferences, presets, properties
from .running import Job
from .texturing import Texturing, TexturingOperator


class LICHEN_OT_generate(TexturingOperator, bpy.types.Operator):
    """Grow a seamless material over the selected meshes"""

    bl_idname = "lichen.generate"
    bl_label = "Generate Texture"

    __annotations__ = declaring.declare(options.ModelSceneOptions, stored=False)

    def from_panel(self, context: Any) -> dict[str, Any]:
        panel = context.scene.lichen
        model = self.model if self.properties.is_property_set("model") else panel.chosen_model()
        return declaring.from_panel(panel, ("output", "resolution", *properties.settings_for(model))) | {"model": model}

    def job(self, context: Any) -> Job:
        launch, given = preferences.launch(), declaring.values_of(self, options.ModelSceneOptions)
        given |= {"model": str(presets.path_of(self.model)), "device": preferences.device()}
        chosen, run = options.ModelSceneOptions(**given), Texturing(context)
        with object_mode():
            objects = [
                (obj := target.find(), chosen.output == "bake" and geometry.is_shaped(obj)) for target in run.targets
            ]
            inputs = [_read_inputs(obj, shaped, chosen) for obj, shaped in objects]
            guides = [read_flow(obj, chosen, shaped) for obj, shaped in objects]
        if chosen.output == "bake":
            yield from run.unwrap(launch, chosen)
        meshes = [replace(mesh, **own) for mesh, own in zip(run.meshes, inputs, strict=True)]
        reply = yield BACKEND.request(launch, messages.Generate(meshes, chosen, guides)), 0.08, 1
        label = Path(self.model).stem.replace("_", " ").title()
        file = {"file": chosen.model} if Path(self.model).suffix else {}
        return run.finish(reply, label, replace(chosen, model=Path(self.model).name), **file)


def _read_inputs(obj: Any, shaped: bool, chosen: options.ModelSceneOptions) -> dict[str, Any]:
    """The fields that the options add to an object's `MeshData`."""
    inputs = {} if chosen.labels == "none" else {"labels": colours.read_labels(obj, shaped, chosen.labels)}
    if chosen.faces == "ignore":
        return inputs
    selected = colours.read_selection(obj, shaped)
    if not selected.any():
        raise LichenError(f"No faces of {obj.name} are selected. Select some in Edit mode, or choose Generate All.")
    return {**inputs, "colours": colours.read_colours(obj, shaped), "kept": selected == (chosen.faces == "keep")}

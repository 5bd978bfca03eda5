"""Generate Texture."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.props import StringProperty

from ..backend.compiling import COMPILER
from ..bundle import LichenError, look, messages, options
from ..looks import baking, record
from ..looks.updating import UPDATER
from ..scene import colours, geometry
from ..scene.flow import read_flow
from ..scene.selection import object_mode, require_meshes, skipped
from ..ui import declaring, preferences, presets, properties
from .running import Job
from .texturing import Texturing, TexturingOperator, told_of


class LICHEN_OT_generate(TexturingOperator, bpy.types.Operator):
    """Texture the selected meshes with the chosen look or material"""

    bl_idname = "lichen.generate"
    bl_label = "Generate Texture"

    __annotations__ = declaring.declare(options.ModelSceneOptions, stored=False) | {
        "material": StringProperty(name="Material", description="A look of this one material", options={"SKIP_SAVE"}),
        "look": declaring.property_for(declaring.offered(options.ModelOptions)["look"], False, options={"SKIP_SAVE"}),
    }

    def from_panel(self, context: Any) -> dict[str, Any]:
        panel = context.scene.lichen
        named = [name for name in ("look", "material", "model") if self.properties.is_property_set(name)]
        grows = any(map(self.properties.is_property_set, (*properties.ONLY_FOR_MODELS, "orientation")))
        if (source := next(iter(named), "model" if grows else panel.source.lower())) in ("look", "material"):
            chosen = {source: getattr(context.scene, f"lichen_{source}").chosen_model()}
            is_auto = source == "look" and look.is_auto(self.look if named else chosen[source])
            return (
                declaring.from_panel(panel, ("seed", "resolution", "unit", "share", *["ignore_materials"] * is_auto))
                | chosen
            )
        model = self.model if named else panel.chosen_model()
        return declaring.from_panel(panel, ("output", "resolution", *properties.settings_for(model))) | {"model": model}

    def job(self, context: Any) -> Job:
        launch, given = preferences.launch(), declaring.values_of(self, options.ModelSceneOptions)
        if self.properties.is_property_set("look") or self.properties.is_property_set("material"):
            return (yield from self._dress(context, options.ModelSceneOptions(**given | {"look": self.look})))
        COMPILER.make_way(launch, presets.tool_for(self.model))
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
        reply = yield run.texture(launch, messages.Generate(meshes, chosen, guides))
        label = Path(self.model).stem.replace("_", " ").title()
        file = {"file": chosen.model} if Path(self.model).suffix else {}
        return run.finish(reply, label, replace(chosen, model=Path(self.model).name), **file)

    def finished_in_ui(self, context: Any) -> None:
        TexturingOperator.finished_in_ui(self, context)
        context.scene.lichen.seed = self.seed  # which a design's button has chosen

    def _dress(self, context: Any, chosen: options.ModelSceneOptions) -> Job:
        began, objects = time.monotonic(), require_meshes(context)
        names, passed_over = [obj.name for obj in objects], [("WARNING", text) for text in skipped(context)]
        if chosen.variations > 1 or chosen.faces != "ignore" or chosen.labels != "none":
            raise LichenError("A look takes no variations, kept faces or labels. Use another seed, or its layers.")
        if self.properties.is_property_set("material"):
            given = look.Look([layer := look.Layer(material=presets.for_layer(self.material))], name=layer.title)
        else:
            given = look.Look([]) if look.is_auto(self.look) else presets.read_look(self.look)
        design = None if given.layers else baking.Design(chosen.seed, chosen.ignore_materials)
        metres = chosen.unit or context.scene.unit_settings.scale_length
        settings = record.Settings(chosen.seed, chosen.resolution, chosen.output, metres)
        groups = [objects] if chosen.share else [[obj] for obj in objects]
        UPDATER.stop()
        notes = yield from baking.dress(groups, given, settings, design=design, wear=chosen.wear)
        return [told_of(names, began), *passed_over, *notes]


def _read_inputs(obj: Any, shaped: bool, chosen: options.ModelSceneOptions) -> dict[str, Any]:
    """The fields that the options add to an object's `MeshData`."""
    inputs = {} if chosen.labels == "none" else {"labels": colours.read_labels(obj, shaped, chosen.labels)}
    if chosen.faces == "ignore":
        return inputs
    selected = colours.read_selection(obj, shaped)
    if not selected.any():
        raise LichenError(f"No faces of {obj.name} are selected. Select some in Edit mode, or choose Generate All.")
    return {**inputs, "colours": colours.read_colours(obj, shaped), "kept": selected == (chosen.faces == "keep")}

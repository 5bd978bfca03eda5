"""Patch Synthesis, and drawing some of its patches again."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..backend.compiling import COMPILER
from ..bundle import LichenError, messages, options
from ..scene import annotations, colours, copies, geometry, texture_sets
from ..scene.ownership import facts_of, mark
from ..scene.selection import object_mode, require_meshes
from ..scene.slots import our_material
from ..ui import declaring, patch_properties, preferences, presets
from .running import Job
from .texturing import Texturing, TexturingOperator, absolute, show_textures

_OPTIONS = declaring.offered(options.PatchSceneOptions)


class LICHEN_OT_patch_synthesis(TexturingOperator, bpy.types.Operator):
    """Cover the selected meshes with a texture set, at full sharpness and without seams"""

    bl_idname = "lichen.patch_synthesis"
    bl_label = "Synthesize Patches"

    __annotations__ = declaring.declare(options.PatchSceneOptions, stored=False) | {
        "source_material": bpy.props.StringProperty(name="Material", description="A Blender material's name")
    }

    def from_panel(self, context: Any) -> dict[str, Any]:
        panel = context.scene.lichen_patches
        chosen = declaring.from_panel(panel, _OPTIONS) | {"source_material": ""}
        if self.properties.is_property_set("kind"):
            chosen |= patch_properties.of_kind(self.kind)
        if panel.source == "MATERIAL" and not self.properties.is_property_set("material"):
            chosen |= {"material": "", "source_material": getattr(panel.source_material, "name", "")}
        if panel.source == "LIBRARY" and not self.properties.is_property_set("material"):
            chosen |= {"material": presets.outside_blender(context.scene.lichen_material.chosen_model())}
        return chosen

    def job(self, context: Any) -> Job:
        given = declaring.values_of(self, options.PatchSceneOptions)
        paths = {name: absolute(path) for name, path in given.items() if path and _OPTIONS[name].unit == "path"}
        given |= paths | ({"material": self.material} if options.is_bare_name(self.material) else {})
        chosen = options.PatchSceneOptions(**given)
        if not chosen.material and not self.source_material:
            raise LichenError("No texture set is chosen. Pick a folder, a zip, an image or a material.")
        run = Texturing(context, copied=chosen.output == "nodes")
        guides = [messages.Guides(number=number) for number in range(len(run.targets))]
        return (yield from _lay_patches(context, run, chosen, self.source_material, guides))


class LICHEN_OT_redraw_patches(TexturingOperator, bpy.types.Operator):
    """Draw the patches under the selected faces again, and keep the rest"""

    bl_idname = "lichen.redraw_patches"
    bl_label = "Redraw Selected"
    panel = LICHEN_OT_patch_synthesis.bl_idname

    def job(self, context: Any) -> Job:
        obj = require_meshes(context)[0]
        stored = facts_of(_patch_material(obj)).get("redraw")
        if stored is None:
            raise LichenError(f"{obj.name} has no patches that can be drawn again. Click Synthesize Patches first.")
        chosen = options.PatchSceneOptions(**json.loads(stored["options"]))
        run = Texturing(context, copied=chosen.output == "nodes", objects=[obj])
        with object_mode():
            if chosen.output == "nodes":
                mesh = obj.evaluated_get(context.evaluated_depsgraph_get()).data
                selected = geometry.read(mesh.polygons, "select", bool)
            else:
                selected = colours.read_selection(obj, chosen.output == "bake" and geometry.is_shaped(obj))
        if not selected.any():
            raise LichenError(f"No faces of {obj.name} are selected. Select some in Edit mode.")
        earlier = [np.frombuffer(bytes.fromhex(each), np.uint8) for each in stored["selections"].split()]
        redraws = [*(np.unpackbits(each, count=len(selected)).astype(bool) for each in earlier), selected]
        guides = [messages.Guides(redraws=redraws, number=stored["number"])]
        return (yield from _lay_patches(context, run, chosen, stored["source_material"], guides, stored["shape"]))

    def finished_in_ui(self, context: Any) -> None:
        show_textures(context)


def _patch_material(obj: Any) -> Any:
    return our_material(next(iter(copies.copies_of(obj)), obj))


def _lay_patches(
    context: Any,
    run: Texturing,
    chosen: options.PatchSceneOptions,
    source_material: str,
    guides: Sequence[messages.Guides],
    shape: str | None = None,
) -> Job:
    """shape: of the one mesh, when its patches were first laid."""
    COMPILER.make_way(launch := preferences.launch(), "patches")
    material = texture_sets.read_material(source_material) if source_material else str(chosen.material)
    strokes = [annotations.strokes_for(target.find()) if chosen.pin == "strokes" else None for target in run.targets]
    if chosen.output == "bake":
        yield from run.unwrap(launch, chosen)
    guides = [
        replace(
            own,
            sharp=mesh.sharp if chosen.use_sharp else None,
            seams=mesh.seams if chosen.use_seams else None,
            strokes=drawn,
        )
        for own, mesh, drawn in zip(guides, run.meshes, strokes, strict=True)
    ]
    shapes = [
        geometry.digest(mesh.vertices, mesh.triangles, own.sharp, own.seams, own.strokes)
        for mesh, own in zip(run.meshes, guides, strict=True)
    ]
    if shape not in (None, shapes[0]):
        raise LichenError(
            f"{run.targets[0].name} has changed since its patches were laid. Click Synthesize Patches first."
        )
    reply: messages.Textured = yield run.texture(launch, messages.Patches(run.meshes, chosen, guides, material))
    names: dict[str, Any] = {
        name: Path(path).name for name in ("material", "mask", "points") if (path := getattr(chosen, name))
    }
    (_, done), *notes = run.finish(reply, reply.name, replace(chosen, **names))
    tile_size, units = reply.meshes[0].facts["tile_size"], context.scene.unit_settings
    again = {"options": json.dumps(asdict(replace(chosen, tile_size=tile_size))), "source_material": source_material}
    for obj, own, its_shape in zip(run.objects, guides, shapes, strict=True):
        selections = [np.packbits(each).tobytes().hex() for each in own.redraws]
        mark(
            _patch_material(obj),
            redraw=again | {"number": own.number, "shape": its_shape, "selections": " ".join(selections)},
        )
    size = bpy.utils.units.to_string(units.system, "LENGTH", tile_size * units.scale_length)
    return [("INFO", f"{done} Tile size: {size}."), *notes]

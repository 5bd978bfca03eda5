"""Patch Synthesis."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..backend.client import BACKEND
from ..bundle import LichenError, limits, starting_points
from ..scene import annotations, texture_sets
from ..ui import patch_properties, preferences
from .running import Job
from .texturing import Texturing, TexturingOperator, absolute

_SETTINGS = tuple(patch_properties.declare(stored=False))


class LICHEN_OT_patch_synthesis(TexturingOperator, bpy.types.Operator):
    """Cover the selected meshes with a texture set, at full sharpness and without seams"""

    bl_idname = "lichen.patch_synthesis"
    bl_label = "Synthesize Patches"

    __annotations__ = patch_properties.declare(stored=False) | {
        "source_material": bpy.props.StringProperty(name="Material", description="A Blender material's name")
    }

    def from_panel(self, context: Any) -> dict[str, Any]:
        panel = context.scene.lichen_patches
        chosen = {name: getattr(panel, name) for name in _SETTINGS} | {"resolution": int(panel.resolution)}
        if self.properties.is_property_set("kind"):
            chosen |= starting_points.STARTING_POINTS[self.kind.lower()]
        chosen |= {"blend": str(chosen["blend"]).upper(), "source_material": ""}
        if panel.source == "MATERIAL" and not self.properties.is_property_set("material"):
            chosen |= {"material": "", "source_material": getattr(panel.source_material, "name", "")}
        return chosen

    def job(self, context: Any) -> Job:
        launch, settings = preferences.launch(), self._settings()
        if problem := limits.output_problem(self.resolution, self.seed):
            raise LichenError(problem)
        if not self.material and not self.source_material:
            raise LichenError("No texture set is chosen. Pick a folder, a zip, an image or a material.")
        material = texture_sets.read_material(self.source_material) if self.source_material else absolute(self.material)
        run = Texturing(context, copied=settings["output"] == "nodes")
        strokes = annotations.stroke_segments(context.scene) if self.pin == "STROKES" else None
        if strokes is not None and len(strokes) == 0:
            raise LichenError("There are no annotations. Draw a stroke with its Placement set to Surface.")
        if settings["output"] == "bake":
            yield from run.unwrap(launch, settings)
        guides = [
            {
                "sharp": mesh["sharp"] if self.use_sharp else None,
                "seams": mesh["seams"] if self.use_seams else None,
                "strokes": None if strokes is None else strokes - np.array(target.find().matrix_world.translation),
            }
            for target, mesh in zip(run.targets, run.meshes, strict=True)
        ]
        request = {
            "type": "patches",
            "settings": settings,
            "material": material,
            "meshes": run.meshes,
            "guides": guides,
        }
        reply = yield BACKEND.request(launch, request), 0.08, 1.0
        recorded = {name: value for name, value in settings.items() if value is not None}
        recorded |= {name: Path(recorded[name]).name for name in ("mask", "points") if name in recorded}
        (_, done), *notes = run.finish(reply, reply["name"], recorded)
        size = bpy.utils.units.to_string(
            context.scene.unit_settings.system,
            "LENGTH",
            reply["meshes"][0]["facts"]["tile_size"] * context.scene.unit_settings.scale_length,
        )
        return [("INFO", f"{done} Tile size: {size}."), *notes]

    def _settings(self) -> dict[str, Any]:
        """As the backend takes them. None leaves a value to the kind, the material or the mesh."""
        given = {name: getattr(self, name) for name in _SETTINGS if name not in ("material", "use_sharp", "use_seams")}
        given |= {name: given[name].lower() for name in ("kind", "output", "view", "pin", "blend")}
        given |= {name: given[name] or None for name in ("tile_size", "patch_size")}
        given |= {name: absolute(given[name]) if given[name] else None for name in ("mask", "points")}
        given |= {name: None for name in ("symmetry", "match", "blend") if not self.properties.is_property_set(name)}
        if given["view"] != "texture" and given["output"] == "nodes":
            given["output"] = "bake"
        return given | {"tileable": {"AUTO": None, "YES": True, "NO": False}[self.tileable]}

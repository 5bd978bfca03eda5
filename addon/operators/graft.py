"""A stroke of the graft brush, drawn or replayed."""

import math
from collections.abc import Generator
from dataclasses import replace
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, FloatVectorProperty, StringProperty
from bpy_extras import view3d_utils
from mathutils import Vector

from ..backend.client import Step, finish
from ..bundle import LichenError, paint_messages, tips
from ..looks import paintings
from ..looks.updating import UPDATER
from ..painting import targets
from ..painting.brush import BRUSH, PANEL
from ..painting.stroke import SPACING, Stroke
from ..painting.tips import tip_called, tip_of
from ..scene import geometry
from ..scene.selection import active_mesh
from ..ui import brush_properties, presets
from ..ui.status import STATUS, warnings_as_notes
from . import handlers
from .texturing import show_textures


class LichenStrokePoint(bpy.types.PropertyGroup):
    location: FloatVectorProperty(size=3)
    pressure: FloatProperty(default=1)


def _tip_of_brush(brush: Any) -> str:
    if brush.tip != "IMAGE":
        return tip_called(brush.tip_pattern) if brush.tip == "PATTERN" else ""
    if brush.tip_image is None:
        raise LichenError("The brush's tip has no image. Open one, or choose another tip.")
    return tip_of(brush.tip_image)


class LICHEN_OT_graft_stroke(bpy.types.Operator):
    """Paint a material into the texture, or a layer's mask"""

    bl_idname = "lichen.graft_stroke"
    bl_label = "Graft Stroke"
    bl_options = {"UNDO", "BLOCKING"}

    model: StringProperty(name="Model", description="A preset's name, or a model file. Empty takes the brush's")
    stroke: CollectionProperty(type=LichenStrokePoint, options={"SKIP_SAVE"})
    radius: FloatProperty(name="Radius", description="In the world's units", default=0.2)
    mode: brush_properties.mode_property()
    strength: brush_properties.strength_property()
    falloff: brush_properties.falloff_property()
    tip: StringProperty(
        name="Tip", description="A wear pattern's name, or an image's name or file", options={"SKIP_SAVE"}
    )
    spacing: brush_properties.spacing_property()
    scatter: brush_properties.scatter_property()
    symmetry: BoolProperty(name="X Symmetry")
    use_selection: BoolProperty(name="Selected Faces")

    def execute(self, context: Any) -> set[str]:
        try:
            numbers = [number for point in self.stroke for number in (*point.location, point.pressure)]
            if not numbers or not all(map(math.isfinite, numbers)):
                raise LichenError("The stroke needs at least one point, and finite numbers.")
            if not 0 < self.radius < 1e30:
                raise LichenError(f"The radius must be more than 0, not {self.radius:g}.")
            stroke = finish(self.begin(context, None, tip_called(self.tip)))
            obj = active_mesh(context)
            for point in self.stroke:
                stroke.move_to(obj, point.location, self.radius, point.pressure)
            stroke.end(obj)
            missed = [f"The stroke does not touch {obj.name}. Its locations are in the world."] * (stroke.dabs == 0)
            if failures := UPDATER.finish([obj]):
                raise LichenError(failures[0])
            self._warn(stroke, *missed)
        except LichenError as error:
            return self._refuse(error)
        return {"FINISHED"}

    def invoke(self, context: Any, event: Any) -> set[str]:
        if len(self.stroke) or context.region_data is None:
            return self.execute(context)
        if STATUS.busy:
            return self._refuse(LichenError("Lichen is busy. Wait, or press Esc."))
        if not handlers.can_add(context.window):
            return self._refuse(LichenError("An add-on was disabled while it ran. Move the pointer, and try again."))
        brush = context.scene.lichen_brush
        self.model = brush.chosen_model()
        self._key = event.type
        for name in ("mode", "strength", "falloff", "spacing", "scatter", "symmetry", "use_selection"):
            setattr(self, name, getattr(brush, name))
        self._erases = event.ctrl and self.mode == "MASK"
        if event.ctrl and not self._erases:
            self.mode = "REMOVE"
        context.window.cursor_modal_set("WAIT")
        try:
            view = context.region_data.view_rotation
            self._stroke = finish(self.begin(context, int(brush.resolution), _tip_of_brush(brush), view))
        except LichenError as error:
            return self._refuse(error)
        finally:
            context.window.cursor_modal_restore()
        show_textures(context)
        self._stroke.session.stroking = True
        self._follow(context, event)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        if event.type in ("MOUSEMOVE", "INBETWEEN_MOUSEMOVE"):
            self._follow(context, event)
        elif event.type in ("ESC", "WINDOW_DEACTIVATE") or (event.type == self._key and event.value == "RELEASE"):
            self._stroke.end(active_mesh(context))
            self._warn(self._stroke)
            return {"FINISHED"}
        return {"RUNNING_MODAL"}

    def cancel(self, _context: Any) -> None:
        self._stroke.session.stroking = False

    def begin(
        self, context: Any, resolution: int | None, tip: str = "", view: Any = None
    ) -> Generator[Step, Any, Stroke]:
        """resolution: of the live pictures, or None if nobody looks. tip: as a layer stores it. view: see `Stroke`."""
        obj = active_mesh(context)
        selected = None
        if self.use_selection:
            with geometry.readable(obj) as mesh:
                selected = geometry.read(mesh.polygons, "select", bool)
            if not selected.any():
                raise LichenError(f"No face of {obj.name} is selected. Select some, or turn Selected Faces off.")
        material = presets.for_layer(self.model or context.scene.lichen_brush.chosen_model())
        target = yield from targets.prepare(context, obj, self.mode, material)
        if getattr(self, "_erases", False):
            target = replace(target, masks=dict.fromkeys(target.masks, -1))
        session = yield from BRUSH.open(active_mesh(context), target.grown, resolution)
        is_grafting = self.mode == "GRAFT" and target.grown is not None
        rule = (yield from session.rule_for(paintings.model_file(material))) if is_grafting else 0
        dab = paint_messages.Dab(self.mode.lower(), rule, 0, (), (), 0, self.strength, self.falloff.lower(), tip)
        spacing = 2 * self.spacing if tip.startswith(tips.IMAGE_PREFIX) else SPACING
        return Stroke(active_mesh(context), session, target, dab, self.symmetry, selected, spacing, self.scatter, view)

    def _follow(self, context: Any, event: Any) -> None:
        brush = context.scene.lichen_brush
        view = context.region, context.region_data
        obj = active_mesh(context)
        pixel = Vector((event.mouse_region_x, event.mouse_region_y))
        surface = self._stroke.surface
        origin = view3d_utils.region_2d_to_origin_3d(*view, pixel, clamp=10 * context.region_data.view_distance)
        point = surface.hit(obj, origin, view3d_utils.region_2d_to_vector_3d(*view, pixel))
        if point is None:
            self._stroke.lift()
            return
        radius = (view3d_utils.region_2d_to_location_3d(*view, pixel + Vector((brush.size, 0)), point) - point).length
        # Where the pointer crosses an outline, the surface between the two hits is hidden.
        if self._stroke.dabs and abs((point - origin).length - self._depth) > 4 * radius:
            self._stroke.lift()
        self._depth: float = (point - origin).length
        self._stroke.move_to(obj, point, radius, event.pressure if brush.use_pressure and event.is_tablet else 1.0)

    def _warn(self, stroke: Stroke, *others: str) -> None:
        STATUS.tell(PANEL, warnings_as_notes(dict.fromkeys([*stroke.session.warnings, *others])))
        stroke.session.warnings = []
        for level, text in STATUS.notes:
            self.report({level}, text)

    def _refuse(self, error: LichenError) -> set[str]:
        self.report({"ERROR"}, str(error))
        return {"CANCELLED"}

"""Adding a decal, and moving, turning and sizing it with the pointer."""

import math
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.props import EnumProperty, FloatProperty, FloatVectorProperty, StringProperty
from mathutils import Vector
from mathutils.geometry import intersect_line_plane

from ..bundle import LichenError, look, schema
from ..looks import coordinates, editing, owning, placing, record, sticking
from ..looks.updating import UPDATER
from ..scene import index
from ..scene.selection import active_mesh
from ..ui import decal_properties, presets
from .layers import LookOperator
from .running import Job

_KEYS = schema.table(look.Layer)
_NAVIGATION = {"MIDDLEMOUSE", "WHEELUPMOUSE", "WHEELDOWNMOUSE", "TRACKPADPAN", "TRACKPADZOOM"}
_CLICKED_SHARE = 0.4  # of the object's middle dimension: the width of a decal that a click places
_ANGLE_STEP = 15  # degrees, while Ctrl is held
_SMALLEST = 0.02  # of its size before the drag


def _key(kind: Any, name: str, **others: Any) -> Any:
    return kind(**{"name": name.title(), "description": _KEYS[name].help, "options": {"SKIP_SAVE"}} | others)


class LICHEN_OT_add_decal(LookOperator, bpy.types.Operator):
    """Stick an image or a text on the active object, as its top layer"""

    bl_idname = "lichen.add_decal"
    bl_label = "Add Decal"

    decal: _key(StringProperty, "decal")
    text: _key(StringProperty, "text")
    font: _key(StringProperty, "font")
    material: _key(StringProperty, "material", description="A material that the decal is a stencil for")
    colour: _key(StringProperty, "colour", description="As #202020 is written")
    at: _key(FloatVectorProperty, "at")
    facing: _key(FloatVectorProperty, "facing")
    size: _key(FloatProperty, "size", description="Its width in metres; 0 suits the object")
    angle: _key(FloatProperty, "angle")

    def from_panel(self, context: Any) -> dict[str, Any]:
        return {} if self.decal or self.text else context.scene.lichen_decal.layer_keys()

    def job(self, context: Any) -> Job:
        if not (self.decal or self.text):
            raise LichenError("Choose an image, or type a text.")
        layer = look.Layer(
            decal=decal_properties.path_for_layer(self.decal),
            text=self.text,
            font=decal_properties.font_for_layer(self.font),
            material=presets.for_layer(self.material) if self.material else "",
            colour=self.colour or None,
            size=round(self.size, 6) or None,
            angle=round(self.angle, 3),
            at=tuple(self.at) if self.properties.is_property_set("at") else (),
            facing=tuple(self.facing) if self.properties.is_property_set("facing") else (),
        )
        obj = yield from editing.open_look(active_mesh(context))
        if record.material_of(obj) is not None and placing.is_edited(obj):  # its look's space is about to change
            uid = obj.session_uid
            UPDATER.make_way()
            yield from UPDATER.rebake(obj, is_preview=True)
            obj = index.object_by_uid(uid)
        now = editing.current_look(obj)
        changed = replace(now, layers=[*now.layers, coordinates.transformed(layer, editing.matrix_of(context, obj))])
        return (yield from editing.change(context, obj, changed, len(changed.entries) - 1, self.is_preview))


class LICHEN_OT_place_decal(bpy.types.Operator):
    """Then click on a surface to stick the image or the text there"""

    bl_idname = "lichen.place_decal"
    bl_label = "Place Decal"

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Decals are placed in the 3D viewport, in Object mode")
        return bool(context.mode == "OBJECT" and context.area is not None and context.area.type == "VIEW_3D")

    def invoke(self, context: Any, _event: Any) -> set[str]:
        keys = context.scene.lichen_decal.layer_keys()
        if not (keys.get("decal") or keys.get("text", "").strip()):
            self.report({"ERROR"}, "Choose an image, or type a text.")
            return {"CANCELLED"}
        context.window.cursor_modal_set("CROSSHAIR")
        context.workspace.status_text_set("Click on a surface to place the decal. Esc cancels.")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        if event.type in ("ESC", "RIGHTMOUSE"):
            self.cancel(context)
            return {"CANCELLED"}
        if event.type != "LEFTMOUSE" or event.value != "PRESS":
            return {"PASS_THROUGH" if event.type in _NAVIGATION or "NUMPAD" in event.type else "RUNNING_MODAL"}
        region = next(each for each in context.area.regions if each.type == "WINDOW")
        with context.temp_override(region=region):
            meshes = [obj for obj in context.visible_objects if obj.type == "MESH" and obj.data.polygons]
            hit = sticking.hit_under(context, (event.mouse_x - region.x, event.mouse_y - region.y), meshes)
            if hit is None:
                return {"RUNNING_MODAL"}
            self.cancel(context)
            _add_at(context, hit)
        return {"FINISHED"}

    def cancel(self, context: Any) -> None:
        context.window.cursor_modal_restore()
        context.workspace.status_text_set(None)


def _add_at(context: Any, hit: sticking.Hit) -> None:
    obj = hit.obj
    context.view_layer.objects.active = obj
    obj.select_set(True)
    to_own = obj.matrix_world.inverted_safe()
    facing = coordinates.turned_normal(np.array(to_own)[:3, :3], hit.normal)
    in_look = coordinates.turned_normal(editing.matrix_of(context, obj)[:3, :3], facing)
    material = record.material_of(obj)
    metres = editing.metres_of(context.scene) if material is None else record.settings_of(material).metres
    is_text = context.scene.lichen_decal.source == "TEXT"
    width = _CLICKED_SHARE * (1 + 0.5 * is_text) * sorted(obj.dimensions)[1] * metres
    angle = sticking.reading_angle(in_look, _view_up(context))
    bpy.ops.lichen.add_decal("INVOKE_DEFAULT", True, at=to_own @ hit.point, facing=facing, size=width, angle=angle)


def _view_up(context: Any) -> Vector:
    return context.region_data.view_rotation @ Vector((0, 1, 0))


class LICHEN_OT_drag_decal(bpy.types.Operator):
    """Move, turn or size the chosen decal"""

    bl_idname = "lichen.drag_decal"
    bl_label = "Transform Decal"
    bl_options = {"UNDO", "BLOCKING", "INTERNAL"}

    action: EnumProperty(
        items=[
            ("MOVE", "Move", "Slide the decal over the surface", 0),
            ("TURN", "Turn", "Turn the decal. Ctrl turns it in steps", 1),
            ("SIZE", "Size", "Make the decal larger or smaller", 2),
        ]
    )

    @classmethod
    def description(cls, _context: Any, given: Any) -> str:
        return str(given.bl_rna.properties["action"].enum_items[given.action].description)

    def invoke(self, context: Any, event: Any) -> set[str]:
        obj = context.object
        try:
            chosen = sticking.chosen_decal(obj)
            if chosen is None or context.region_data is None:
                return {"CANCELLED"}
            self._objects = owning.own_material(obj)[1]
        except LichenError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        self._index, self._before = chosen
        self._start = sticking.with_place(self._before, obj)
        self._frame = sticking.frame_of(self._start, obj)
        self._grabbed = self._on_plane(context, event)
        middle = sticking.on_screen(context, self._frame.translation)
        self._offset = middle - _pixel_of(event)  # so that it does not jump to the pointer
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        if event.type in ("ESC", "RIGHTMOUSE"):
            self._show(context, self._before)
            return {"CANCELLED"}
        if event.type == "LEFTMOUSE" and event.value == "RELEASE":
            return {"FINISHED"}
        if event.type == "MOUSEMOVE":
            layer = self._moved(context, event) if self.action == "MOVE" else self._turned_or_sized(context, event)
            if layer is not None:
                self._show(context, layer)
        return {"RUNNING_MODAL"}

    def _moved(self, context: Any, event: Any) -> look.Layer | None:
        visible = [obj for obj in self._objects if obj.visible_get()]
        hit = sticking.hit_under(context, _pixel_of(event) + self._offset, visible)
        if hit is None:
            return None
        in_world = replace(self._start, at=tuple(hit.point), facing=tuple(hit.normal), clicks=())
        there = coordinates.transformed(in_world, np.linalg.pinv(sticking.to_world(hit.obj)))
        before, after = (sticking.reading_angle(each.facing, _view_up(context)) for each in (self._start, there))
        return replace(self._start, at=there.at, facing=there.facing, angle=round(there.angle + after - before, 3))

    def _turned_or_sized(self, context: Any, event: Any) -> look.Layer | None:
        now = self._on_plane(context, event)
        if not now or not self._grabbed or self._start.size is None:
            return None
        change = now / self._grabbed
        if self.action == "SIZE":
            return replace(self._start, size=round(self._start.size * max(abs(change), _SMALLEST), 9))
        angle = math.remainder(self._start.angle + math.degrees(math.atan2(change.imag, change.real)), 360)
        return replace(self._start, angle=_ANGLE_STEP * round(angle / _ANGLE_STEP) if event.ctrl else round(angle, 1))

    def _on_plane(self, context: Any, event: Any) -> complex:
        """Find where the pointer is in the plane that the decal had at first, or 0 if it is seen edge on."""
        origin, direction = sticking.pointer_ray(context, _pixel_of(event))
        point = intersect_line_plane(origin, origin + direction, self._frame.translation, self._frame.col[2].xyz)
        return 0j if point is None else complex(*(self._frame.inverted_safe() @ point).xy)

    def _show(self, context: Any, layer: look.Layer) -> None:
        """The images follow at once, at a small size."""
        now = editing.current_look(context.object)
        if layer != now.entries[self._index].layer:
            UPDATER.edit(context.object, now.with_replaced(self._index, [layer]))
            context.area.tag_redraw()


def _pixel_of(event: Any) -> Vector:
    return Vector((event.mouse_region_x, event.mouse_region_y))

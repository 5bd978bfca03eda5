"""Editing the active object's look."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatVectorProperty, IntProperty, StringProperty
from bpy_extras import view3d_utils
from mathutils import Vector

from ..backend.client import BACKEND
from ..bundle import LichenError, files, look, messages, schema
from ..looks import editing, record
from ..looks.updating import UPDATER, rebake
from ..painting.surface import BrushSurface
from ..scene import geometry
from ..scene.selection import active_mesh, object_mode, require_meshes
from ..ui import declaring, picker, preferences, presets
from .running import Job
from .texturing import TexturingOperator, absolute, show_textures

_KEYS = schema.table(look.Layer)


class _LookOperator(TexturingOperator):
    """From the UI it ends with a small bake, and leaves the full one to the background."""

    panel = "lichen.look"
    preview = False

    def invoke(self, context: Any, event: Any) -> set[str]:
        self.preview = not bpy.app.background
        return TexturingOperator.invoke(self, context, event)

    def finished_in_ui(self, context: Any) -> None:
        show_textures(context)


class _WithMaterial(_LookOperator):
    material: StringProperty(name="Material", description=_KEYS["material"].help, options={"SKIP_SAVE"})

    def chosen(self, context: Any) -> str:
        return presets.for_layer(self.material or context.scene.lichen_material.chosen_model())


def _dressed(context: Any) -> tuple[Any, look.Look]:
    obj = active_mesh(context)
    if record.material_of(obj) is None:
        raise LichenError(f"{obj.name} has no look. Generate one, or add a layer.")
    return obj, editing.current_look(obj)


def _index(obj: Any, given: look.Look, index: int) -> int:
    index = record.active_index(obj) if index < 0 else index
    if not 0 <= index < len(given.layers):
        raise LichenError(f"{obj.name}'s look has {len(given.layers)} layers, counted from 0.")
    return index


class LICHEN_OT_add_layer(_WithMaterial, bpy.types.Operator):
    """Add the chosen material as the top layer"""

    bl_idname = "lichen.add_layer"
    bl_label = "Add Layer"

    mask: declaring.property_for(_KEYS["mask"], stored=False)
    on: StringProperty(
        name="On", description="A pattern for the names of material slots or objects", options={"SKIP_SAVE"}
    )

    def job(self, context: Any) -> Job:
        obj = active_mesh(context)
        now, layer = (
            editing.current_look(obj),
            look.Layer(material=self.chosen(context), mask=self.mask.lower(), on=[self.on] * bool(self.on)),
        )
        return (
            yield from editing.change(
                context, obj, replace(now, layers=[*now.layers, layer]), len(now.layers), self.preview
            )
        )


class LICHEN_OT_change_layer(_WithMaterial, bpy.types.Operator):
    """Change the chosen layer"""

    bl_idname = "lichen.change_layer"
    bl_label = "Change Layer"

    action: EnumProperty(
        items=[
            ("MATERIAL", "Use Chosen Material", "Give the layer the material that is chosen above", 0),
            ("REMOVE", "Remove", "Remove the layer", 1),
            ("UP", "Move Up", "Move the layer up", 2),
            ("DOWN", "Move Down", "Move the layer down", 3),
            ("CLEAR", "Clear Painting", "Take back all that the brush has done to the layer's mask", 4),
        ]
    )
    index: IntProperty(default=-1, description="From 0 for the lowest; -1 for the chosen one", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, _context: Any, given: Any) -> str:
        return str(given.bl_rna.properties["action"].enum_items[given.action].description)

    def job(self, context: Any) -> Job:
        obj, now = _dressed(context)
        layers, index = list(now.layers), _index(obj, now, self.index)
        layer = layers.pop(index)
        index = min(max(index + {"UP": 1, "DOWN": -1}.get(self.action, 0), 0), len(layers))
        if self.action == "MATERIAL":
            layer = replace(layer, material=self.chosen(context), name="")
        if self.action != "REMOVE":
            layers.insert(index, replace(layer, dabs=()) if self.action == "CLEAR" else layer)
        return (
            yield from editing.change(
                context, obj, replace(now, layers=layers), min(index, len(layers) - 1), self.preview
            )
        )


class LICHEN_OT_assign_faces(_WithMaterial, bpy.types.Operator):
    """Give the chosen material to the selected faces"""

    bl_idname = "lichen.assign_faces"
    bl_label = "Assign to Selected Faces"

    def job(self, context: Any) -> Job:
        obj = active_mesh(context)
        with object_mode():
            group, chosen = editing.group_of(context, obj), {obj, *require_meshes(context)}
            faces = {each.data: geometry.read(each.data.polygons, "select", bool) & (each in chosen) for each in group}
        if not any(each.any() for each in faces.values()):
            raise LichenError(f"No faces of {obj.name} are selected. Select some in Edit mode.")
        return (yield from editing.assign(context, obj, self.chosen(context), faces, self.preview))


class LICHEN_OT_assign_part(_WithMaterial, bpy.types.Operator):
    """Give the chosen material to the part under the pointer, and to its copies"""

    bl_idname = "lichen.assign_part"
    bl_label = "Assign to Part"

    location: FloatVectorProperty(name="Location", description="On the part, in the world", options={"SKIP_SAVE"})
    copies: BoolProperty(
        name="Copies", description="Also its copies and mirror images", default=True, options={"SKIP_SAVE"}
    )
    panels: BoolProperty(name="Panels", description="Only as far as the nearest creases", options={"SKIP_SAVE"})

    def invoke(self, context: Any, event: Any) -> set[str]:
        if not self.properties.is_property_set("location") and context.region_data is not None:
            view, pixel = (context.region, context.region_data), (event.mouse_region_x, event.mouse_region_y)
            origin = view3d_utils.region_2d_to_origin_3d(*view, pixel, clamp=10 * context.region_data.view_distance)
            ray = origin, view3d_utils.region_2d_to_vector_3d(*view, pixel)
            hit, location, _, _, obj, _ = context.scene.ray_cast(context.evaluated_depsgraph_get(), *ray)
            if not hit or obj.original.type != "MESH" or obj.original.name not in context.view_layer.objects:
                return {"CANCELLED"}
            self.location, context.view_layer.objects.active = location, obj.original
            obj.original.select_set(True)
        return _WithMaterial.invoke(self, context, event)

    def job(self, context: Any) -> Job:
        obj, material = active_mesh(context), self.chosen(context)
        with object_mode():
            context.view_layer.update()
            group = [obj, *(each for each in editing.group_of(context, obj) if each.data != obj.data)]
            for each in group:
                geometry.check(each)
            meshes = [geometry.read_own(each, None) for each in group]
            places = [np.array(each.matrix_world.translation - obj.matrix_world.translation) for each in group]
        surface = BrushSurface(meshes[0], np.array(obj.matrix_world)[:3, :3].tolist(), messages.Guides())
        if (triangle := surface.nearest(surface.from_world(obj) @ Vector(self.location), 1e30)[1]) is None:
            raise LichenError("The location must be finite numbers.")
        uids, polygon = [each.session_uid for each in group], meshes[0].polygons[triangle]
        request = messages.FindParts(
            [replace(mesh, vertices=mesh.vertices + place) for mesh, place in zip(meshes, places, strict=True)],
            self.panels,
        )
        reply: messages.FoundParts = yield BACKEND.request(preferences.launch(), request), 0.0, 0.1
        numbers, objects = (
            reply.sets if self.copies else reply.parts,
            {each.session_uid: each for each in bpy.data.objects},
        )
        if any(uid not in objects for uid in uids):
            raise LichenError("An object was deleted meanwhile. Nothing was changed.")
        chosen = {objects[uid].data: own == numbers[0][polygon] for uid, own in zip(uids, numbers, strict=True)}
        return (yield from editing.assign(context, objects[uids[0]], material, chosen, self.preview))


class LICHEN_OT_update_look(_LookOperator, bpy.types.Operator):
    """Bring the texture up to date with the layers, and with the objects as they are now"""

    bl_idname = "lichen.update_look"
    bl_label = "Update"

    placement: BoolProperty(
        name="Placement", description="Also follow moves and turns, and make the atlas again", options={"SKIP_SAVE"}
    )

    def job(self, context: Any) -> Job:
        obj, now = _dressed(context)
        UPDATER.stop()
        UPDATER.kept = None
        return (yield from rebake(obj, now, afresh=self.placement))


class LICHEN_OT_save_look(bpy.types.Operator):
    """Save the active object's look, to put on others or to use in a batch"""

    bl_idname = "lichen.save_look"
    bl_label = "Save Look"

    filepath: declaring.path_property()
    filter_glob: StringProperty(default=f"*{look.SUFFIX}", options={"HIDDEN"})
    check_existing: BoolProperty(default=True, options={"HIDDEN"})

    def invoke(self, context: Any, _event: Any) -> set[str]:
        presets.looks_library().mkdir(parents=True, exist_ok=True)
        self.filepath = str(presets.looks_library() / f"my_look{look.SUFFIX}")
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: Any) -> set[str]:
        try:
            if not self.filepath:
                raise LichenError("Choose a file for the look.")
            path, now = Path(bpy.path.ensure_ext(absolute(self.filepath), look.SUFFIX)), _dressed(context)[1]
            portable = replace(now.with_materials(presets.outside_blender), name="")
            files.write_files({path: look.to_json(portable, path.parent).encode()})
        except LichenError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        picker.release()
        return {"FINISHED"}

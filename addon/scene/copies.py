"""Copies of objects: for variations, and to stand in for one whose patches are rendered directly, with edges split."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ..bundle import messages
from ..ui.properties import DATA_VERSION
from . import index, materials
from .direct_material import WEIGHTS, uv_name
from .ownership import claim, facts_of, is_ours, mark


def original_of(obj: Any) -> Any:
    """The object that a copy of ours stands in for. Any other object is its own original."""
    return obj.lichen.original if is_ours(obj) and obj.lichen.original is not None else obj


def copies_of(obj: Any) -> list[Any]:
    return [each for each in index.stand_ins_for(obj) if each != obj and is_ours(each)]


def rows_of(objects: list[Any], count: int) -> list[list[Any]]:
    """Each object, and copies to make up the count, which stand along X and are the artist's to keep or delete."""
    if count == 1:
        return [[obj] for obj in objects]
    reach = [(obj.matrix_world @ Vector(corner)).x for obj in objects for corner in obj.bound_box]
    stride = 1.2 * (max(reach) - min(reach)) or max(objects[0].dimensions)
    rows = [[obj] for obj in objects]
    for row in rows:
        for turn in range(1, count):
            copy = copy_beside(row[0], f"{row[0].name} Variation {turn + 1}")
            copy.matrix_world = Matrix.Translation((turn * stride, 0, 0)) @ row[0].matrix_world
            row.append(copy)
    return rows


def copy_beside(obj: Any, name: str) -> Any:
    """A copy with a mesh of its own, in the same collections, and not selected."""
    copy = obj.copy()
    copy.data = obj.data.copy()
    copy.name = name
    _link_beside(obj, copy)
    copy.select_set(False)
    index.add(copy)
    return copy


def _link_beside(obj: Any, copy: Any) -> None:
    for collection in obj.users_collection:
        (bpy.context.scene.collection if collection.library else collection).objects.link(copy)


def put_in_place(obj: Any, direct: messages.DirectMesh, material: Any) -> None:
    """Hide an object behind a copy, whose vertices are in world space but for the location."""
    name = f"{obj.name} Patches"
    copy = bpy.data.objects.new(name, _mesh(name, direct))
    copy.data.materials.append(material)
    _link_beside(obj, copy)
    linear = obj.matrix_world.to_3x3()
    scales = np.linalg.svd(np.array(linear), compute_uv=False)
    if scales[2] > 1e-5 * scales[0]:
        copy.parent = obj
        copy.matrix_parent_inverse = Matrix(np.linalg.inv(linear).tolist()).to_4x4()
    else:  # a flattened parent would flatten it again
        copy.location = obj.matrix_world.translation
    copy.lichen.version = DATA_VERSION
    copy.lichen.original = obj
    index.add(copy)
    claim(copy)
    mark(copy, rendered=not obj.hide_render)
    copy.hide_render = obj.hide_render
    obj.hide_render = True
    swap(obj, copy)


def take_away(obj: Any) -> None:
    """Delete an object's copies, and show it again."""
    for copy in copies_of(obj):
        mesh = copy.data
        worn = [material for material in mesh.materials if material is not None]
        obj.hide_render = not facts_of(copy).get("rendered", True)
        swap(copy, obj)
        index.remove(copy)
        bpy.data.objects.remove(copy)
        if mesh.users == 0:
            bpy.data.meshes.remove(mesh)
        for material in worn:
            materials.discard(material)


def swap(leaving: Any, coming: Any) -> None:
    bpy.context.view_layer.update()
    objects = bpy.context.view_layer.objects
    if leaving.name not in objects or coming.name not in objects:
        return
    coming.hide_set(False)
    coming.select_set(coming.select_get() or leaving.select_get())
    if objects.active == leaving:
        objects.active = coming
    leaving.select_set(False)
    leaving.hide_set(True)


def _mesh(name: str, direct: messages.DirectMesh) -> Any:
    mesh = bpy.data.meshes.new(name)
    faces = np.asarray(direct.faces, np.int32)
    mesh.vertices.add(len(direct.vertices))
    mesh.vertices.foreach_set("co", np.asarray(direct.vertices, np.float32).reshape(-1))
    mesh.loops.add(faces.size)
    mesh.loops.foreach_set("vertex_index", faces.reshape(-1))
    mesh.polygons.add(len(faces))
    mesh.polygons.foreach_set("loop_start", np.arange(0, faces.size, 3, dtype=np.int32))
    mesh.update(calc_edges=True)
    for layer, uv in enumerate(direct.uv):
        layer_uv = mesh.uv_layers.new(name=uv_name(layer), do_init=False).uv
        layer_uv.foreach_set("vector", np.asarray(uv, np.float32).reshape(-1))
    weights = mesh.color_attributes.new(WEIGHTS, "FLOAT_COLOR", "CORNER")
    weights.data.foreach_set("color", np.asarray(direct.weights, np.float32).reshape(-1))
    mesh.normals_split_custom_set(direct.normals.reshape(-1, 3))
    return mesh

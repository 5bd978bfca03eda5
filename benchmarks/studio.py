"""A Blender scene with the add-on, lights and a camera, for every picture that the project shows."""

import math
import os
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import bpy
import numpy as np
from mathutils import Vector
from PIL import Image

import addon
from benchmarks.folders import DATA

_LENS, _SENSOR = 70.0, 36.0  # millimetres


def run(main: Callable[[], None]) -> NoReturn:
    """Call a script's main function and leave at once: the bpy module can hang while Python shuts down."""
    status = 0
    try:
        main()
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else 1
    except BaseException:
        traceback.print_exc()
        status = 1
    sys.stdout.flush()
    os._exit(status)


def empty_scene() -> None:
    if not hasattr(bpy.types.Scene, "lichen"):
        addon.register()
    with quiet():
        bpy.ops.wm.read_homefile(use_empty=True)


def suzanne() -> Any:
    bpy.ops.mesh.primitive_monkey_add()
    bpy.ops.object.shade_smooth()
    subdivision = bpy.context.object.modifiers.new("Subdivision", "SUBSURF")
    subdivision.levels = subdivision.render_levels = 2
    return bpy.context.object


def scene_with(mesh: str) -> Any:
    """A new scene with "suzanne", or with a file or folder among the data's meshes. Returns its first mesh."""
    empty_scene()
    path = DATA / "meshes" / mesh
    if mesh == "suzanne":
        return suzanne()
    load(next(path.glob("*.gltf"), path))
    return bpy.context.selected_objects[0]


def load(path: Path) -> None:
    """Import an OBJ or glTF file, and select its meshes."""
    with quiet():
        if path.suffix == ".obj":
            bpy.ops.wm.obj_import(filepath=str(path), use_split_objects=False)
        else:
            bpy.ops.import_scene.gltf(filepath=str(path))
    for obj in bpy.context.scene.objects:
        obj.select_set(obj.type == "MESH")


def set_up(turn: float = 30, tilt: float = 18) -> None:
    """Light the scene's meshes and frame them, from so many degrees to the right and above."""
    scene, points = bpy.context.scene, _points()
    camera = scene.camera = _add("Camera", bpy.data.cameras.new("Camera"), turn, tilt)
    axes = np.array(camera.rotation_euler.to_matrix())
    local = points @ axes
    middle = 0.5 * (local.min(axis=0) + local.max(axis=0))
    local -= middle
    distance = (1.06 * np.abs(local[:, :2]).max(axis=1) * 2 * _LENS / _SENSOR + local[:, 2]).max()
    camera.location = Vector(axes @ (middle + np.array([0, 0, distance])))
    camera.data.lens, camera.data.clip_start, camera.data.clip_end = _LENS, 0.01 * distance, 10 * distance
    for name, energy, colour, across, above in (
        ("Key", 3.4, (1.0, 0.96, 0.9), -50, 42),
        ("Rim", 2.2, (0.85, 0.92, 1.0), 130, 25),
    ):
        light = bpy.data.lights.new(name, "SUN")
        light.energy, light.color, light.angle = energy, colour, 0.35
        _add(name, light, turn + across, above)
    scene.world = bpy.data.worlds.new("Studio")
    scene.world.use_nodes = True
    scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (0.5, 0.52, 0.56, 1)
    scene.view_settings.view_transform = "Khronos PBR Neutral"
    scene.render.engine, scene.render.film_transparent = "CYCLES", True
    scene.cycles.max_bounces, scene.cycles.filter_width = 3, 1.2


def render(side: int, samples: int = 24) -> Image.Image:
    """A square picture with a clear background. It is not denoised, which would smooth the texture too."""
    scene = bpy.context.scene
    scene.render.resolution_x = scene.render.resolution_y = side
    scene.cycles.samples, scene.cycles.use_denoising = samples, False
    with tempfile.TemporaryDirectory() as folder, quiet():
        bpy.ops.render.render()
        bpy.data.images["Render Result"].save_render(str(Path(folder, "render.png")))
        with Image.open(Path(folder, "render.png")) as picture:
            return picture.copy()


@contextmanager
def quiet() -> Iterator[None]:
    """Silence what Blender's C code prints."""
    sys.stdout.flush()
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)


def _add(name: str, data: Any, turn: float, tilt: float) -> Any:
    obj = bpy.data.objects.new(name, data)
    obj.rotation_euler = math.radians(90 - tilt), 0, math.radians(turn)
    bpy.context.scene.collection.objects.link(obj)
    return obj


def _points() -> Any:
    """Every vertex that a face uses, in world space."""
    blocks = []
    for obj in bpy.context.evaluated_depsgraph_get().objects:
        if obj.type == "MESH":
            points, used = np.empty(3 * len(obj.data.vertices), np.float32), np.empty(len(obj.data.loops), np.int32)
            obj.data.vertices.foreach_get("co", points)
            obj.data.loops.foreach_get("vertex_index", used)
            matrix = np.array(obj.matrix_world)
            blocks.append(points.reshape(-1, 3)[used] @ matrix[:3, :3].T + matrix[:3, 3])
    return np.concatenate(blocks)

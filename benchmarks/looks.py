"""From the operator's call to a finished look on the sofa, a change to one layer, and many parts."""

import statistics
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import bpy  # first, as bmesh and mathutils exist only after it

# isort: split
import bmesh
import numpy as np
from mathutils import Euler, Matrix, Vector

from addon.backend.client import BACKEND
from addon.looks import record
from addon.looks.updating import UPDATER
from benchmarks import studio
from benchmarks.assets import ASSETS, strip
from benchmarks.measuring import Row, median_seconds, peak_memory, seconds
from lichen.base.options import ModelOptions
from lichen.compute.progress import Progress
from lichen.design.method import AutoMethod
from lichen.formats import read_mesh
from lichen.methods import Target
from lichen.surface.caching import SurfaceCache
from lichen.surface.cleaning import clean

_LOOK = "painted_steel"  # the fullest


def measure(yardstick: float) -> Iterator[Row]:
    ASSETS["large sofa"].load()
    strip()
    sofa = bpy.context.view_layer.objects.active = bpy.context.selected_objects[0]

    def click(look: str) -> None:
        sofa.scale.x *= 1.001  # so that nothing about it is in the cache
        with studio.quiet():
            bpy.ops.lichen.generate(look=look)

    for look, what, most in (("auto", "An automatic look", 2), (_LOOK, "The fullest look", 2.5)):
        click(look)  # which grows its sheets
        BACKEND.stop()
        took = median_seconds(partial(click, look))
        with peak_memory() as peak:
            click(look)
        layers = len(record.look_of(record.material_of(sofa)).shown_layers)
        yield Row(f"{what} on the sofa", f"{layers} layers, {took:.1f} s", took / yardstick, "B", at_most=most)
        yield Row("Its peak memory, Blender and backend together", "", peak.gigabytes, "GB", 2)
    took = statistics.median(_design() for _ in range(5))
    yield Row("The design alone, with seeing, parts and spectrum", f"{took:.2f} s", took / yardstick, "B")
    for what in ("colour", "amount", "wear"):
        took = median_seconds(partial(_change, sofa, what), 5)
        yield Row(f"From a new {what} to new images", f"{took:.2f} s", took / yardstick, "B", at_most=0.2)
    UPDATER.finish()
    few, many = (_boards(count) for count in (100, 1000))
    yield Row("1,000 boards against 100", f"{many:.1f} and {few:.1f} s", many / few, "× as long", at_most=12)
    few, many = (_torus(segments) for segments in (100, 316))
    yield Row("A million triangles against 100,000", f"{many:.1f} and {few:.1f} s", many / few, "× as long", at_most=12)
    few, many = (_main_thread_seconds(count) for count in (100, 1000))
    what = "Blender's main thread in Update, for a look on 1,000 objects against 100"
    yield Row(what, f"{many:.2f} and {few:.2f} s", many / few, "× as long", at_most=12)
    BACKEND.stop()


def _torus(segments: int) -> float:
    """Of ten times the square of `segments` triangles."""
    studio.empty_scene()
    bpy.ops.mesh.primitive_plane_add(calc_uvs=False)
    around, across = np.meshgrid(np.arange(5 * segments), np.arange(segments), indexing="ij")
    reach = 0.5 + 0.2 * np.cos(2 * np.pi * across / segments)
    turns = reach * np.exp(2j * np.pi * around / len(around))
    points = np.stack([turns.real, turns.imag, 0.2 * np.sin(2 * np.pi * across / segments)], axis=2)
    numbers = around * segments + across
    quads = np.stack([np.roll(numbers, step, (0, 1)) for step in ((0, 0), (-1, 0), (-1, -1), (0, -1))], axis=2)
    mesh = bpy.context.object.data
    mesh.clear_geometry()
    mesh.from_pydata(points.reshape(-1, 3).tolist(), [], quads.reshape(-1, 4).tolist())
    with studio.quiet():
        return seconds(lambda: bpy.ops.lichen.generate(look=_LOOK))


def _main_thread_seconds(count: int) -> float:
    """Processor time, which leaves out the wait for the backend."""
    studio.empty_scene()
    bpy.ops.mesh.primitive_cube_add(size=0.2, calc_uvs=False)
    first = bpy.context.object
    for number in range(1, count):
        copy = first.copy()
        copy.data = first.data.copy()
        copy.location = 0.3 * (number % 32), 0.3 * (number // 32), 0
        bpy.context.scene.collection.objects.link(copy)
        copy.select_set(True)
    with studio.quiet():
        bpy.ops.lichen.generate(material="paint", resolution=512)
        began = time.thread_time()
        bpy.ops.lichen.update_look(placement=True)
    return time.thread_time() - began


def _design() -> float:
    """Of the sofa, stretched by a share that its spectrum is not cached for."""
    mesh = read_mesh(Path(str(ASSETS["large sofa"].path)))
    target = Target(replace(mesh, vertices=mesh.vertices * (1 + time.time() % 1 / 100, 1, 1)), "y")
    method = AutoMethod(ModelOptions(look="auto"))
    cache = SurfaceCache(clean(target.mesh))
    return seconds(lambda: method.draw(method.plan(target, cache, Progress()), 0, "cpu", Progress()))


def _change(obj: Any, what: str) -> None:
    """Until the small bake is in the images."""
    rows, uid = obj.data.lichen_layers.rows, obj.data.session_uid
    if what == "colour":
        rows[-1].colour = [(each + 0.03) % 1 for each in rows[-1].colour]
    elif what == "wear":
        obj.data.lichen_layers.wear += 0.03
    else:
        rows[-2].amount += 0.03
    while UPDATER.shown.get(uid) != record.text_of(record.material_of(obj)):
        UPDATER.tick()
        time.sleep(0.002)


def _boards(count: int) -> float:
    """Of many lengths, in a pile."""
    studio.empty_scene()
    random, made = np.random.default_rng(0), bmesh.new()
    for _ in range(count):
        place, turn = Vector(random.random(3) * count ** (1 / 3) * 0.4), Euler(random.uniform(0, 6, 3))
        bmesh.ops.create_cube(made, size=1, matrix=Matrix.LocRotScale(place, turn, (random.uniform(0.3, 1), 0.1, 0.02)))
    bpy.ops.mesh.primitive_plane_add(calc_uvs=False)
    made.to_mesh((pile := bpy.context.object).data)

    def click() -> None:
        pile.scale.x *= 1.001
        with studio.quiet():
            bpy.ops.lichen.generate(look=_LOOK)

    return median_seconds(click, 1)

"""Click Parts and the brush's tips, in Blender."""

import bpy
import numpy as np
import pytest
from PIL import Image

from addon.bundle import look, picks
from addon.looks import record
from addon.picking.hovering import HOVER
from support.materials import paints
from support.scenes import add, colours_at, select, snapshot

RED, GREEN, BLUE = range(3)
TOP = (0, 0, 1.05)
LEGS = [(x, -0.35, 0.5) for x in (-0.6, 0.6)]


@pytest.fixture
def folder(tmp_path):
    bpy.context.scene.lichen.resolution = "512"
    return paints(tmp_path)


def bench():
    parts = [add(location=(0, 0, 1), scale=(0.75, 0.4, 0.05))]
    parts += [add(location=(x, -0.3, 0.47), scale=(0.05, 0.05, 0.47)) for x, _, _ in LEGS]
    select(*parts)
    bpy.ops.object.transform_apply()
    bpy.ops.object.join()
    return parts[0]


def shown(obj, *points):
    return colours_at(obj, points).argmax(axis=1).tolist()


def test_the_preview_changes_nothing_and_is_what_the_click_takes(folder):
    obj = bench()
    bpy.ops.lichen.assign_part(material=str(folder / "red"), location=TOP, pick="ALIKE")
    before = snapshot()
    green = look.Layer(material=str(folder / "green"))
    HOVER.point_at(bpy.context, obj, picks.Click(LEGS[0]), green)
    HOVER.meshes.tasks["alike"].finished.wait()
    HOVER.update()
    previewed = HOVER.taken
    assert previewed.tolist() == [False] * 6 + [True] * 12
    assert snapshot() == before
    bpy.ops.lichen.assign_part(material=green.material, location=LEGS[0], pick="ALIKE")
    assert HOVER.taken is None
    layer = record.look_of(obj.active_material).layers[1]
    assert [each.value for each in obj.data.attributes[layer.faces].data] == previewed.tolist()
    assert shown(obj, TOP, *LEGS) == [RED, GREEN, GREEN]


def test_a_saved_look_repeats_its_clicks_on_a_fresh_copy_that_stands_elsewhere(folder):
    bench()
    for name, point, options in (("red", TOP, {}), ("blue", LEGS[1], {}), ("green", LEGS[0], {"copies": False})):
        bpy.ops.lichen.assign_part(material=str(folder / name), location=point, **options)
    bpy.ops.lichen.save_look(filepath=str(folder / "bench.json"))
    bpy.ops.wm.read_homefile(use_empty=True)
    copy = bench()
    copy.location = 5, 0, 0
    copy.rotation_euler = 0, 0, 1
    bpy.ops.lichen.generate(look=str(folder / "bench.json"), resolution=256)
    assert shown(copy, TOP, *LEGS) == [RED, GREEN, BLUE]


def test_picking_by_the_artists_slots_and_islands_goes_on_under_a_look(folder):
    obj = bench()
    for name in ("Wood", "Iron"):
        obj.data.materials.append(bpy.data.materials.new(name))
    for face in obj.data.polygons:
        face.material_index = face.index >= 12
    bpy.ops.lichen.assign_part(material=str(folder / "red"), location=TOP, pick="SLOT")
    bpy.ops.lichen.assign_part(material=str(folder / "green"), location=LEGS[1], pick="SLOT")
    assert shown(obj, TOP, *LEGS) == [RED, RED, GREEN]
    bpy.ops.lichen.assign_part(material=str(folder / "blue"), location=TOP, pick="ISLAND")
    assert shown(obj, TOP, (0, 0, 0.95), *LEGS) == [BLUE, BLUE, RED, GREEN]
    bare = add()
    bare.data.uv_layers.remove(bare.data.uv_layers[0])
    select(bare)
    with pytest.raises(RuntimeError, match="no UV map of its own"):
        bpy.ops.lichen.assign_part(material=str(folder / "blue"), location=TOP, pick="ISLAND")


def test_an_image_tip_is_kept_in_the_file_and_follows_the_object(folder):
    cube = add()
    stencil = np.full((300, 400), 255, np.uint8)
    stencil[20:150, 20:200] = 0
    Image.fromarray(stencil).save(folder / "tip.png")
    stroke = [{"location": (0, -1, 0), "pressure": 1}]
    bpy.ops.lichen.add_layer(material=str(folder / "red"))
    bpy.ops.lichen.graft_stroke(model=str(folder / "green"), stroke=stroke, radius=0.8, tip=str(folder / "tip.png"))
    corners = [(x, -1, z) for z in (0.3, -0.3) for x in (-0.4, 0.4)]
    assert shown(cube, *corners) == [GREEN, RED, RED, RED]
    (folder / "tip.png").unlink()
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "stamped.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(folder / "stamped.blend"))
    cube = bpy.context.object
    cube.rotation_euler = 0, 2, 0
    bpy.ops.lichen.update_look(placement=True)
    assert shown(cube, *corners) == [GREEN, RED, RED, RED]
    with pytest.raises(RuntimeError, match="no tip called"):
        bpy.ops.lichen.graft_stroke(stroke=stroke, tip="nothing")


def test_a_tip_shapes_what_is_grafted_into_cells():
    scene = bpy.context.scene
    scene.lichen.model, scene.lichen.feature_scale, scene.lichen_brush.resolution = "honeycomb", 3, "512"
    cube = add()
    bpy.data.images.new("Upper Half", 8, 8, alpha=True).pixels = [1, 1, 1, 0] * 32 + [1, 1, 1, 1] * 32
    stroke = [{"location": (0, -1, 0), "pressure": 1}]
    bpy.ops.lichen.graft_stroke(model="crystal", stroke=stroke, radius=0.8, strength=1, tip="Upper Half")
    assert len(record.look_of(cube.active_material).layers) == 1
    for z, is_crystal in ((0.35, True), (-0.35, False)):
        red, _, blue = colours_at(cube, [(x, -1, z) for x in np.linspace(-0.5, 0.5, 9)]).T
        assert ((blue > red) == is_crystal).all()

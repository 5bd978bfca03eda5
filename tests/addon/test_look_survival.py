"""A look's images are never stale, and the look outlives what an artist does to its objects and files."""

import shutil

import bpy
import numpy as np
import pytest
from PIL import Image

from addon.looks import record
from addon.looks.updating import UPDATER
from addon.operators.texturing import edited_objects
from support.materials import paints, save_look
from support.scenes import add, colours_at, images, seen_from_the_front, select
from support.workshop import dress

RED, GREEN, BLUE = range(3)


@pytest.fixture
def folder(tmp_path):
    bpy.context.scene.lichen.resolution = "512"
    return paints(tmp_path)


def put(folder, *layers, **options):
    return bpy.ops.lichen.generate(look=str(save_look(folder / "look.json", *layers)), **{"resolution": 64, **options})


def shown(obj, *points):
    return colours_at(obj, points or [(0, 0, 1)]).argmax(axis=1).tolist()


def turn_blue(obj, row=0):
    obj.data.lichen_layers.rows[row].colour = 0, 0, 1


def reopen(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.open_mainfile(filepath=str(path))


def test_an_export_and_a_render_show_the_last_change_at_full_size(folder):
    cube = add()
    put(folder, {"material": "red"}, resolution=600)
    turn_blue(cube)
    bpy.ops.lichen.export_textures(directory=str(folder / "out"))
    exported = np.array(Image.open(folder / "out" / "Cube_baseColor.png"))
    assert (len(exported), exported.mean(axis=(0, 1))[:3].argmax()) == (600, BLUE)
    cube.data.lichen_layers.rows[0].colour = 0, 1, 0
    assert seen_from_the_front()[48, 48, :3].argmax() == GREEN


def test_a_failed_bake_is_recorded_refuses_an_export_and_is_done_again(folder):
    cube = add()
    put(folder, {"material": "red"})
    (folder / "red").rename(folder / "away")
    turn_blue(cube)
    reopen(folder / "scene.blend")
    cube = bpy.data.objects["Cube"]
    assert "Layer 1 (Red)" in record.failure_of(cube.active_material)
    with pytest.raises(RuntimeError, match="texture of Cube is out of date"):
        bpy.ops.lichen.export_textures(directory=str(folder / "out"))
    (folder / "away").rename(folder / "red")
    bpy.ops.wm.save_mainfile()
    assert (shown(cube), record.failure_of(cube.active_material)) == ([BLUE], "")


def test_the_resolution_changes_and_the_layers_stay(folder):
    cube = add()
    put(folder, {"material": "red"})
    bpy.ops.lichen.graft_stroke(model=str(folder / "green"), stroke=[{"location": (0, 0, 1)}], radius=0.5, strength=1)
    cube.data.lichen_layers.resolution = 128
    UPDATER.finish()
    assert (images(cube)["albedo"].size[0], shown(cube, (0, 0, 1), (0, 0, -1))) == (128, [GREEN, RED])


def test_only_edited_layers_are_asked_about_before_they_are_replaced(folder):
    cube = add()
    put(folder, {"material": "red"})
    cube.data.lichen_layers.rows[0].locked = True
    cube.data.lichen_layers.rows[0].locked = False
    assert edited_objects(bpy.context) == []
    turn_blue(cube)
    assert edited_objects(bpy.context) == [cube]


@pytest.mark.parametrize("edited", [0, 1])
def test_a_duplicate_and_its_original_are_edited_apart(folder, edited):
    pair = [add(), add(location=(3, 0, 0))]
    select(*pair)
    put(folder, {"material": "red"})
    bpy.ops.object.duplicate()
    copies = sorted(bpy.context.selected_objects, key=lambda obj: obj.location.x)
    for obj in copies:
        obj.location.y += 5
    bpy.context.view_layer.update()
    changed, other = (pair, copies)[edited], (pair, copies)[1 - edited]
    select(changed[0])
    turn_blue(changed[0])
    bpy.ops.lichen.update_look()
    assert [shown(obj)[0] for obj in (*changed, *other)] == [BLUE, BLUE, RED, RED]
    assert len(bpy.data.materials) == 2


def test_a_material_that_the_artist_has_kept_or_assigned_is_never_replaced(folder):
    cube = add()
    put(folder, {"material": "red"})
    cube.data.materials.append(bpy.data.materials.new("Glass"))
    cube.data.polygons[0].material_index = 1
    bpy.ops.object.duplicate()
    copy = bpy.context.object
    copy.material_slots[0].material = copy.material_slots[0].material.copy()
    copy.material_slots[0].material.name = "Mine"
    select(cube)
    for _ in range(2):
        turn_blue(cube)
        bpy.ops.lichen.update_look(placement=True)
        assert cube.material_slots[cube.data.polygons[0].material_index].name == "Glass"
    assert (copy.material_slots[0].name, shown(copy), record.material_of(copy)) == ("Mine", [RED], None)


def test_joined_objects_keep_their_layers_and_their_strokes(folder):
    table = add()
    put(folder, {"material": "red"})
    handle = add(location=(4, 0, 0), rotation=(0, 0, 1))
    put(folder, {"material": "green"})
    bpy.ops.lichen.graft_stroke(model=str(folder / "blue"), stroke=[{"location": (4, 0, 1)}], radius=0.5, strength=1)
    select(table, handle)
    bpy.ops.object.join()
    bpy.ops.lichen.update_look()
    assert shown(table, (0, 0, 1), (4, 0, -1), (4, 0, 1)) == [RED, GREEN, BLUE]
    assert len({slot.material for slot in table.material_slots}) == 1


def test_layers_stay_on_objects_that_are_renamed_joined_or_deleted(folder):
    objects = [add(location=(3 * number, 0, 0)) for number in range(3)]
    for obj, name in zip(objects, ("Stave", "Hoop", "Lid"), strict=True):
        obj.name = name
    select(*objects)
    put(folder, {"material": "red"}, {"material": "green", "on": "Hoop*"}, {"material": "blue", "on": "Lid"})
    objects[1].name = "Band"
    bpy.data.objects.remove(objects[2])
    bpy.ops.lichen.update_look()
    assert (shown(objects[1]), objects[0].data.lichen_layers.rows[1].on) == ([GREEN], "Band")
    select(*objects[:2])
    bpy.ops.object.join()
    bpy.ops.lichen.update_look()
    assert shown(objects[0], (0, 0, 1), (3, 0, 1)) == [RED, GREEN]


def test_a_layer_stays_on_a_renamed_slot(folder):
    cube = dress(add(), "Frame", "Seat")
    seat = next(face.center[:] for face in cube.data.polygons if face.material_index == 1)
    put(folder, {"material": "red"}, {"material": "green", "on": "Seat"})
    bpy.data.materials["Seat"].name = "Cushion"
    reopen(folder / "scene.blend")
    bpy.ops.lichen.update_look()
    assert shown(bpy.data.objects["Cube"], seat) == [GREEN]


def test_an_exact_name_has_no_wildcards_and_may_hold_a_comma(folder):
    objects = [add(location=(3 * number, 0, 0)) for number in range(3)]
    for obj, name in zip(objects, ("Leg[1]", "Leg1", "Seat, left"), strict=True):
        obj.name = name
    select(*objects)
    put(folder, {"material": "red"}, {"material": "green"}, resolution=128)
    objects[0].data.lichen_layers.rows[0].on = "Leg[1], Seat, left"
    bpy.ops.lichen.update_look()
    assert [shown(obj)[0] for obj in objects] == [GREEN, RED, GREEN]


def test_a_linked_look_is_refused_and_can_be_changed_once_it_is_local(folder):
    add()
    put(folder, {"material": "red"})
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.link(directory=f"{folder}/library.blend/Object/", filename="Cube")
    select(bpy.data.objects["Cube"])
    with pytest.raises(RuntimeError, match="Make it local"):
        bpy.ops.lichen.update_look()
    bpy.ops.object.make_local(type="SELECT_OBDATA")
    turn_blue(bpy.context.object)
    reopen(folder / "scene.blend")
    assert shown(bpy.data.objects["Cube"]) == [BLUE]


@pytest.mark.parametrize("how", [shutil.move, shutil.copytree])
def test_a_project_that_is_moved_or_copied_uses_its_own_textures(tmp_path, how):
    (tmp_path / "first").mkdir()
    paints(tmp_path / "first")
    add()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "first" / "scene.blend"))
    bpy.ops.lichen.generate(material="//red", resolution=64)
    bpy.ops.wm.save_mainfile()
    bpy.ops.wm.read_homefile(use_empty=True)
    how(tmp_path / "first", tmp_path / "second")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "second" / "scene.blend"))
    bpy.ops.lichen.update_look()
    (layer,) = record.look_of(bpy.data.objects["Cube"].active_material).layers
    assert layer.material == str(tmp_path / "second" / "red")


def test_a_stroke_stays_in_its_place_when_the_scale_is_applied(folder):
    cube = add()
    cube.scale = 3, 3, 3
    put(folder, {"material": "red"}, resolution=128)
    bpy.ops.lichen.graft_stroke(model=str(folder / "green"), stroke=[{"location": (1.5, 0, 3)}], radius=1, strength=1)
    bpy.ops.object.transform_apply()
    bpy.ops.lichen.update_look()
    assert shown(cube, (1.5, 0, 3), (-1.5, 0, 3)) == [GREEN, RED]

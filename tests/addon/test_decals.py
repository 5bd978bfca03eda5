"""Decals in Blender: placed in an object's own coordinates, edited, carried along, and kept in the .blend."""

import json
import shutil

import bpy
import numpy as np
import pytest
from PIL import Image

from addon.bundle import MODELS
from addon.looks import record
from addon.looks.updating import UPDATER
from addon.scene.opened_file import OPENED
from addon.ui.status import STATUS
from support.materials import paints, save_look
from support.scenes import add, colours_at, images, pixels

RED, GREEN, BLUE = range(3)
# The flag's left half is red and its right half green. These are on it, and beside it, on the cube's -Y side.
POINTS = [(0.1, -1, 0.3), (0.5, -1, 0.3), (-0.5, -1, 0.3), (0.3, 1, 0.3)]
FLAG = {"decal": "flag.png", "at": [0.3, -1, 0.3], "facing": [0, -1, 0], "size": 0.8}


@pytest.fixture
def folder(tmp_path):
    bpy.context.scene.lichen.resolution = "512"
    flag = np.zeros((32, 32, 4), np.uint8)
    flag[2:-2, 2:16] = 255, 0, 0, 255
    flag[2:-2, 16:-2] = 0, 255, 0, 255
    Image.fromarray(flag).save(tmp_path / "flag.png")
    return paints(tmp_path)


def put(folder, *layers):
    bpy.ops.lichen.generate(look=str(save_look(folder / "look.json", {"material": "blue"}, *layers)), resolution=128)


def shown(obj, points=POINTS):
    return colours_at(obj, points).argmax(axis=1).tolist()


def test_it_stays_on_its_object_and_a_saved_look_has_the_objects_coordinates(folder):
    cube = add(location=(5, 2, 1), rotation=(0, 0, 2))
    put(folder, FLAG | {"mirror": "y"})
    assert shown(cube, [*POINTS[:3], (0.1, 1, 0.3)]) == [RED, GREEN, BLUE, RED]
    bpy.ops.lichen.save_look(filepath=str(folder / "saved.json"))
    saved = json.loads((folder / "saved.json").read_text())["layers"][1]
    assert (saved["decal"], saved["at"]) == ("flag.png", pytest.approx(FLAG["at"], abs=1e-5))
    cube.rotation_euler = 0.4, 2.5, 1
    cube.scale = 3, 3, 3
    bpy.ops.lichen.update_look(placement=True)
    assert shown(cube, [*POINTS[:3], (0.6, -1, 0.6)]) == [RED, GREEN, BLUE, GREEN]


def test_a_batch_reads_places_as_a_gltf_has_them(folder, monkeypatch):
    monkeypatch.setattr(OPENED, "name", "crate.GLB")
    cube = add(location=(5, 2, 1))
    put(folder, FLAG | {"at": [5.3, 1.3, -1], "facing": [0, 0, 1]})
    assert shown(cube) == [RED, GREEN, BLUE, BLUE]


def test_the_operator_and_the_panel_change_it_and_a_new_part_goes_below_it(folder):
    cube = add(rotation=(0, 0, 1))
    put(folder)
    bpy.ops.lichen.add_decal(**FLAG | {"decal": str(folder / "flag.png")})
    assert shown(cube) == [RED, GREEN, BLUE, BLUE]
    row = cube.data.lichen_layers.rows[0]
    row.angle = 180
    UPDATER.finish()
    assert shown(cube) == [GREEN, RED, BLUE, BLUE]
    row.stencil = str(folder / "red")
    bpy.ops.lichen.assign_part(material=str(folder / "green"), location=(0, 0, 1))
    assert shown(cube) == [RED, RED, GREEN, GREEN]
    with pytest.raises(RuntimeError, match=r"U\+10FFFD"):
        bpy.ops.lichen.add_decal(text="A\U0010fffd")
    assert len(record.look_of(record.material_of(cube)).layers) == 3


def test_its_images_and_its_font_travel_with_the_blend(folder, tmp_path_factory):
    art = folder / "art"
    art.mkdir()
    shutil.move(folder / "flag.png", art)
    shutil.copy(MODELS / "fonts" / "allerta_stencil.otf", art / "mine.otf")
    shutil.copytree(folder / "green", art / "plate")
    add()
    text = {"text": "AB", "font": "art/mine.otf", "facing": [1, 0, 0], "colour": "#ffffff"}
    put(folder, FLAG | {"decal": "art/flag.png"}, text, {"decal": "art/plate", "facing": [0, 0, 1]})
    before = {kind: pixels(image) for kind, image in images(bpy.context.object).items()}
    blend = str(tmp_path_factory.mktemp("elsewhere") / "crate.blend")
    bpy.ops.wm.save_as_mainfile(filepath=blend)
    shutil.rmtree(art)
    for is_anew in (True, False):  # the second time, the material is the one that the first made
        bpy.ops.wm.open_mainfile(filepath=blend)
        bpy.ops.lichen.update_look(placement=is_anew)
        for kind, image in images(bpy.context.object).items():
            assert np.array_equal(pixels(image), before[kind]), kind
        bpy.ops.wm.save_mainfile()
    bpy.ops.lichen.save_look(filepath=str(folder / "saved.json"))
    bpy.ops.wm.read_homefile(use_empty=True)
    cube = add()
    bpy.ops.lichen.generate(look=str(folder / "saved.json"), resolution=128)
    assert np.array_equal(pixels(images(cube)["albedo"]), before["albedo"])


def test_a_logo_added_as_a_material_becomes_a_decal(folder):
    cube = add()
    put(folder)
    bpy.ops.lichen.add_layer(material=str(folder / "flag.png"))
    assert shown(cube, [(-0.3, -1, 0), (0.3, -1, 0), (0.9, -1, 0), (0, 1, 0)]) == [RED, GREEN, BLUE, BLUE]
    assert "as a decal" in STATUS.warnings[0]
    material = record.material_of(cube)
    assert record.look_of(material).layers[1].is_decal
    assert record.is_baked(material)

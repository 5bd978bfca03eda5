"""Every method is a layer: whole looks on parts, more layers on any result, and the brush on a grown layer."""

import bpy
import numpy as np
import pytest

from addon.looks.updating import UPDATER
from support.materials import paints, save_look
from support.scenes import add, colours_at, generate, select

RED, GREEN, BLUE = range(3)
TOP = [(x, y, 1) for x in np.linspace(-0.95, 0.95, 15) for y in np.linspace(-0.95, 0.95, 15)]


@pytest.fixture
def folder(tmp_path):
    bpy.context.scene.lichen.resolution = "512"
    return paints(tmp_path)


def titles(obj):
    return [row.title for row in obj.data.lichen_layers.rows]


def share(obj, colour, points=TOP):
    return np.mean(colours_at(obj, points).argmax(axis=1) == colour)


def chipped(folder):
    return str(
        save_look(folder / "chipped.json", {"material": "red"}, {"material": "green", "mask": "edges", "width": 0.2})
    )


def test_a_part_takes_a_whole_look_whose_group_has_a_wear_of_its_own(folder):
    cube = add()
    select(cube, add(location=(4, 0, 0), size=1))
    bpy.ops.object.join()
    bpy.ops.lichen.generate(material=str(folder / "blue"), resolution=256)
    bpy.ops.lichen.assign_part(look=chipped(folder), location=(0, 0, 1))
    assert titles(cube) == ["Chipped", "Green", "Red", "Blue"]
    assert share(cube, BLUE, [(4, 0, 0.5)]) == 1
    before = share(cube, GREEN)
    cube.data.lichen_layers.rows[0].wear = 1
    UPDATER.finish()
    assert share(cube, GREEN) > 1.3 * before > 0


def test_each_object_has_a_wear_of_its_own(folder):
    first, second = add(), add(location=(4, 0, 0))
    select(first, second)
    bpy.ops.lichen.generate(look=chipped(folder), resolution=256)
    second.data.lichen_layers.object_wear = 0
    UPDATER.finish()
    assert share(first, GREEN) > 0.05
    assert share(second, GREEN) == 0


def test_layers_are_grouped_and_ungrouped(folder):
    cube = add()
    bpy.ops.lichen.generate(look=chipped(folder), resolution=64)
    before = colours_at(cube, TOP)
    bpy.ops.lichen.change_layer(action="GROUP", index=1)
    assert titles(cube) == ["Group", "Green", "Red"]
    assert np.array_equal(colours_at(cube, TOP), before)
    bpy.ops.lichen.change_layer(action="UNGROUP")
    assert titles(cube) == ["Green", "Red"]


@pytest.mark.parametrize("first", ["grown", "patches", "nodes"])
def test_any_result_takes_a_mask_and_more_layers(folder, first):
    cube = add()
    if first == "grown":
        generate(model="honeycomb")
    else:
        output = "NODES" if first == "nodes" else "BAKE"
        bpy.ops.lichen.patch_synthesis(material=str(folder / "red"), resolution=128, output=output)
    bpy.ops.lichen.add_layer(material=str(folder / "blue"), mask="UP")
    cube.data.lichen_layers.rows[0].amount = 0.9
    UPDATER.finish()
    assert (len(titles(cube)), len(bpy.data.objects), len(bpy.data.materials)) == (2, 1, 1)
    assert (share(cube, BLUE), share(cube, RED, [(0, 0, -1)])) == (1, 1)


def test_the_brush_grafts_regrows_and_steps_moss_that_grows_on_a_rock(folder):
    cube = add()
    layers = {"material": "red"}, {"material": "leaf", "placement": "grown", "size": 2, "mask": "up", "amount": 0.65}
    bpy.ops.lichen.generate(look=str(save_look(folder / "rock.json", *layers)), resolution=256)
    side = [(x, -1, 0) for x in np.linspace(-0.1, 0.1, 5)]
    middle = [(x, 0, 1) for x in np.linspace(-0.1, 0.1, 5)]
    assert (share(cube, GREEN, middle), share(cube, RED, side)) == (1, 1)
    for point in (middle[2], side[2]):
        bpy.ops.lichen.graft_stroke(model="crystal", stroke=[{"location": point}], radius=0.5, strength=1)
    assert titles(cube) == ["Leaf", "Red"]
    assert (share(cube, BLUE, middle + side), share(cube, RED, [(0, 1, 0)])) == (1, 1)
    before = colours_at(cube, TOP), colours_at(cube, [(0, 1, 0)])
    bpy.ops.lichen.live(action="RESET")
    assert np.abs(colours_at(cube, TOP) - before[0]).mean() > 0.01
    assert np.array_equal(colours_at(cube, [(0, 1, 0)]), before[1])

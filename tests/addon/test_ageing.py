"""Wear in Blender: keyframes, the time-lapse, and a mask in the viewport."""

import bpy
import numpy as np
import pytest
from PIL import Image

from addon.looks.updating import UPDATER
from addon.operators.masks import is_shown
from support.materials import paints, save_look
from support.scenes import add, colours_at, images, pixels

GREEN = 1


@pytest.fixture
def cube(tmp_path):
    bpy.context.scene.lichen.resolution = "512"
    cube = add()
    look = save_look(paints(tmp_path) / "a.json", {"material": "red"}, {"material": "green", "mask": "blotches"})
    bpy.ops.lichen.generate(look=str(look), resolution=128)
    return cube


def green_in_frames(folder):
    frames = sorted(folder.glob("*_growth_*/albedo_*.png"))
    return [np.asarray(Image.open(path).convert("RGB")).argmax(axis=2) == GREEN for path in frames]


def test_a_time_lapse_goes_from_new_to_ruined_and_only_adds(cube, tmp_path):
    bpy.ops.lichen.bake_growth(directory=str(tmp_path), frame_start=1, frame_end=4, resolution=128)
    frames = green_in_frames(tmp_path)
    shares = [each.mean() for each in frames]
    assert shares == sorted(set(shares))
    assert (len(shares), shares[0], shares[-1] > 0.7) == (4, 0, True)
    assert frames[2][frames[1]].mean() > 0.99
    assert images(cube)["albedo"].source == "SEQUENCE"


def test_a_time_lapse_follows_the_keyframes_of_wear(cube, tmp_path):
    for frame, wear in ((1, 0.9), (3, 0.2)):
        cube.data.lichen_layers.wear = wear
        cube.data.lichen_layers.keyframe_insert("wear", frame=frame)
    bpy.ops.lichen.bake_growth(directory=str(tmp_path), frame_start=1, frame_end=3, resolution=128)
    first, middle, last = (each.mean() for each in green_in_frames(tmp_path))
    assert first > middle > last


def test_keyframed_wear_shows_at_the_current_frame(cube):
    shares = []
    for frame, wear in ((1, 0.1), (10, 0.9)):
        cube.data.lichen_layers.wear = wear
        cube.data.lichen_layers.keyframe_insert("wear", frame=frame)
    for frame in (1, 10):
        bpy.context.scene.frame_set(frame)
        UPDATER.finish()
        shares.append(np.mean(pixels(images(cube)["albedo"]).argmax(axis=2) == GREEN))
    assert shares[0] < 0.1 < 0.6 < shares[1]


def test_a_mask_is_shown_in_white_and_changes_no_map(cube):
    before = pixels(images(cube)["albedo"])
    top = [(x, y, 1) for x in np.linspace(-0.9, 0.9, 12) for y in np.linspace(-0.9, 0.9, 12)]
    is_green = colours_at(cube, top).argmax(axis=1) == GREEN
    bpy.ops.lichen.show_mask(index=1)
    assert np.mean((colours_at(cube, top, channel="")[:, 0] > 0.5) == is_green) > 0.85
    assert np.array_equal(pixels(images(cube)["albedo"]), before)
    bpy.ops.lichen.show_mask(show=False)
    assert not is_shown(cube.active_material)
    assert cube.active_material.node_tree.nodes.active.image == images(cube)["albedo"]


def test_added_dust_is_soft(cube):
    bpy.ops.lichen.add_layer(material="dust", mask="UP")
    assert cube.data.lichen_layers.rows[0].softness > 0.8

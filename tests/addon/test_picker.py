"""One picker for presets, learned models and the artist's own texture sets."""

import json
import shutil
import time
import zipfile
from pathlib import Path

import bpy
import numpy as np
import pytest
from PIL import Image

from addon.bundle import MODELS
from addon.ui import picker, preferences, presets
from addon.ui.own_sets import OWN_SETS
from support.materials import paints
from support.scenes import add, colours_at


@pytest.fixture
def choice():
    picker.release()
    yield bpy.context.scene.lichen_material
    OWN_SETS.forget()
    picker.release()


def titles(choice, group="ALL", search=""):
    choice.group, choice.search = group, search
    return [item[1] for item in choice.grid().items if item[0] not in (choice.model, presets.CUSTOM)]


def settle():
    while OWN_SETS.is_busy:
        OWN_SETS.tick()
        time.sleep(0.005)


def follow(*folders):
    OWN_SETS.follow(tuple(map(str, folders)), preferences.launch())
    settle()


def test_kinds_and_a_search_narrow_the_grid_and_the_choice_stays(choice):
    presets.library().mkdir(parents=True)
    shutil.copy(MODELS / "pebbles.safetensors", presets.library() / "my_gravel.safetensors")
    assert (choice.preset, bpy.context.scene.lichen.preset) == ("oak", "pebbles")
    assert {"Walnut", "Beech"} < set(titles(choice, "WOOD")) <= set(titles(choice)) - {"Steel"}
    assert titles(choice, "LEARNED") == ["My Gravel"]
    assert titles(choice, search="JEANS") == ["Denim"]
    assert titles(choice, "METAL", "jeans") == []
    assert choice.preset == "oak"
    titles(choice, "METAL", "brushed st")
    choice.preset = "brushed_steel"
    assert choice.chosen_model() == "brushed_steel"


def test_own_sets_are_found_pictured_and_laid_at_their_true_size(choice, tmp_path):
    library = tmp_path / "my séts"
    shutil.copytree(paints(tmp_path / "paints") / "green", textures := library / "old_thing" / "textures")
    (textures.parent / "info.json").write_text(json.dumps({"dimensions": [250, 250], "categories": ["wood"]}))
    with zipfile.ZipFile(library / "Metal999.zip", "w") as archive:
        archive.write(tmp_path / "paints" / "red" / "albedo.png", "Metal999_Color.png")
    follow(library)
    assert titles(choice, "SETS") == ["Metal999", "old thing"]
    settle()
    assert [np.array(Image.open(each.thumbnail))[128, 128, :3].argmax() for each in OWN_SETS.sets] == [0, 1]
    assert all(isinstance(item[3], int) for item in choice.grid().items if Path(item[0]).is_absolute())
    assert titles(choice, "WOOD", "thing") == ["old thing"]
    choice.preset = str(textures / "albedo.png")
    plane, bpy.context.scene.lichen.resolution = add("plane", size=0.3), "512"
    bpy.ops.lichen.add_layer()
    green = colours_at(plane, [(x, 0, 0) for x in np.arange(-140, 140) / 1000])[:, 1]
    assert np.corrcoef(green[:30], green[250:])[0, 1] > 0.95


def test_a_lost_folder_and_a_damaged_set_are_named_once_and_passed_over(choice, tmp_path):
    (paints(tmp_path) / "red" / "albedo.png").write_bytes(b"\x89PNG and no more")
    follow(tmp_path / "gone", tmp_path, tmp_path / "gone")
    for search in ("", "re", ""):
        titles(choice, "SETS", search)
        settle()
    gone, damaged = OWN_SETS.problems
    assert (str(tmp_path / "gone") in gone, str(tmp_path / "red" / "albedo.png") in damaged) == (True, True)
    assert titles(choice, "SETS") == ["blue", "green", "lines"]


def test_of_two_thousand_sets_only_those_shown_are_opened(choice, tmp_path):
    Image.new("RGB", (8, 8)).save(image := tmp_path / "image.png")
    for number in range(2000):
        (folder := tmp_path / "sets" / f"Wood{number:04}").mkdir(parents=True)
        (folder / f"Wood{number:04}_Color.png").hardlink_to(image)
    follow(tmp_path / "sets")
    assert (len(titles(choice, "SETS")), choice.grid().left_out) == (picker.MOST_SETS, 2000 - picker.MOST_SETS)
    assert titles(choice, "WOOD", "1999") == ["Wood1999"]
    settle()
    assert [each.name for each in OWN_SETS.sets if Path(each.thumbnail).exists()] == ["Wood1999"]

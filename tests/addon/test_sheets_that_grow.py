"""The presets that hold a sheet and an automaton: laid as sheets, and grown when the artist asks for growth."""

import bpy
import numpy as np
import pytest
from PIL import Image

from addon.looks import record
from addon.ui import presets
from addon.ui.status import STATUS
from support.scenes import add, colours_at, generate

FIRST_GROWN = "bricks padded_fabric quilted_leather roof_tiles scales shells steel_mesh studs weave"
FRONT = [(x, -1, z) for x in np.linspace(-0.3, 0.3, 12) for z in np.linspace(-0.3, 0.3, 12)]


@pytest.fixture
def wall():
    bpy.context.scene.lichen_brush.resolution = "512"
    obj = add()
    generate(model="bricks", feature_scale=4, resolution=128)
    assert record.grown_layers(record.material_of(obj)) == []
    return obj


def test_every_name_that_has_grown_on_the_mesh_still_can():
    assert [name for name in FIRST_GROWN.split() if not (presets.is_automaton(name) and presets.has_sheet(name))] == []


def test_reset_and_step_show_it_growing(wall):
    bpy.ops.lichen.live(action="RESET")
    at_first = colours_at(wall, FRONT)[:, 1].std()
    bpy.context.scene.lichen_brush.speed = 64
    bpy.ops.lichen.live(action="STEP")
    assert at_first < 0.001 < 0.02 < colours_at(wall, FRONT)[:, 1].std()
    assert not [text for level, text in STATUS.notes if "is grown on the mesh" in text]


def test_regrow_makes_it_grow(wall):
    before = colours_at(wall, FRONT)
    bpy.ops.lichen.graft_stroke(mode="REGROW", stroke=[{"location": (0, -1, 0)}], radius=0.6)
    assert record.grown_layers(record.material_of(wall)) == [0]
    assert np.abs(colours_at(wall, FRONT) - before).mean() > 0.01


def test_baked_growth_changes_from_frame_to_frame(wall, tmp_path):
    bpy.ops.lichen.bake_growth(directory=str(tmp_path), frame_start=1, frame_end=2, steps=64, resolution=128)
    first, last = (np.array(Image.open(path))[..., 1].std() for path in sorted(tmp_path.rglob("albedo*.png")))
    assert first < 1 < 5 < last

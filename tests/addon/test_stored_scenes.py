"""A .blend of each earlier release opens whole. The files in tests/fixtures never change; see tools/fixtures.py."""

from pathlib import Path

import bpy
import numpy as np
import pytest

from support.scenes import colours_at, generate, images, select


@pytest.fixture(autouse=True, params=sorted(Path(__file__).parents[1].glob("fixtures/*")), ids=lambda path: path.name)
def _opened(request, _empty_scene):
    bpy.ops.wm.open_mainfile(filepath=str(request.param / "scene.blend"))


def test_the_panels_have_their_settings():
    scene = bpy.context.scene
    assert (scene.lichen.preset, scene.lichen.feature_scale, scene.lichen.seed) == ("honeycomb", 8, 7)
    assert (scene.lichen_brush.resolution, scene.lichen_patches.tile_size, scene.lichen_learn.minutes) == (
        "512",
        1.5,
        3,
    )


def test_results_are_known_as_ours_and_removing_them_gives_the_artists_materials_back():
    assert len(bpy.data.objects) == 5
    select(bpy.data.objects["Baked"])
    count = len(bpy.data.images)
    generate(model="bark")
    assert len(bpy.data.images) == count
    select(*bpy.data.objects)
    bpy.ops.lichen.remove()
    worn = {obj.name: obj.active_material.name for obj in bpy.data.objects}
    assert worn == {name: f"{name} before" for name in ("Baked", "Attributes", "Nodes", "Painted")}
    assert not any(image.packed_file for image in bpy.data.images)
    assert not any(mesh.color_attributes for mesh in bpy.data.meshes)


def test_painting_goes_on():
    select(plane := bpy.data.objects["Painted"])
    bpy.ops.lichen.graft_stroke(model="crystal", stroke=[{"location": (-0.5, -0.5, 0)}], radius=0.45)
    red, _, blue = colours_at(plane, [(0.5, 0.5, 0), (-0.5, -0.5, 0), (0.5, -0.5, 0)]).T
    assert ((blue > red).tolist(), images(plane)["albedo"].size[0]) == ([True, True, False], 512)


def test_a_look_can_be_changed_and_taken_off():
    if not (path := Path(bpy.data.filepath).with_name("looks.blend")).exists():
        pytest.skip("that release had no looks")
    bpy.ops.wm.open_mainfile(filepath=str(path))
    cube = bpy.data.objects["Cube"]
    assert [row.title for row in cube.data.lichen_layers.rows] == ["Denim", "Paint", "Steel"]
    cube.data.lichen_layers.rows[1].colour = 0, 1, 0
    bpy.ops.lichen.update_look()
    assert colours_at(cube, [(0, 0, 1), (0.85, 0.85, 1)]).argmax(axis=1).tolist() == [2, 1]
    bpy.ops.lichen.remove()
    assert [slot.name for slot in cube.material_slots] == ["Frame", "Seat"]


@pytest.fixture
def results():
    path = Path(bpy.data.filepath).with_name("results.blend")
    if not path.exists():
        pytest.skip("that set has no scene with every kind of result")
    bpy.ops.wm.open_mainfile(filepath=str(path))
    return bpy.data.objects


def titles(obj):
    return [row.title for row in obj.data.lichen_layers.rows]


SIDE = [(0.5, y, z) for y in np.linspace(-0.3, 0.3, 6) for z in np.linspace(-0.4, 0, 6)]


def test_a_grown_result_becomes_the_layer_that_gives_it_again():
    select(cube := bpy.data.objects["Baked"])
    side = [(1, 2 * y, 2 * z) for _, y, z in SIDE]
    before = colours_at(cube, side)
    bpy.ops.lichen.add_layer(material="snow", mask="UP")
    assert titles(cube) == ["Snow", "Honeycomb"]
    assert np.abs(colours_at(cube, side) - before).mean() < 0.02


def test_a_shared_design_and_a_look_over_a_pattern_can_be_changed(results):
    select(results["Designed Too"])
    results["Designed Too"].data.lichen_layers.rows[-1].colour = 0, 1, 0
    bpy.ops.lichen.update_look()
    assert results["Designed"].active_material == results["Designed Too"].active_material
    select(cube := results["Weathered"])
    before = colours_at(cube, SIDE)
    cube.data.lichen_layers.rows[0].colour = 0, 0, 1
    bpy.ops.lichen.update_look()
    assert colours_at(cube, [(0, 0, 0.5)]).argmax() == 2
    assert np.abs(colours_at(cube, SIDE) - before).mean() < 0.06


def test_patches_can_be_drawn_again_and_a_grafted_sheet_becomes_a_painted_layer(results):
    select(cube := results["Patched"])
    stored = colours_at(cube, SIDE)
    bpy.ops.lichen.update_look()
    before = colours_at(cube, SIDE)
    assert before.mean(axis=0) == pytest.approx(stored.mean(axis=0), abs=0.03)
    for face in cube.data.polygons:
        face.select = face.normal.x < -0.5
    bpy.ops.lichen.redraw_patches()
    assert titles(cube) == ["Pool Tiles"]
    assert np.abs(colours_at(cube, SIDE) - before).mean() < 0.02
    select(cube := results["Grafted"])
    bpy.ops.lichen.live(action="START")
    assert titles(cube) == ["Denim", "Honeycomb"]
    assert colours_at(cube, [(0, 0, 0.5), (0, 0, -0.5)]).argmax(axis=1).tolist() == [2, 0]
    bpy.ops.lichen.graft_stroke(stroke=[{"location": (8, 0, 0.5)}], radius=0.6, strength=1, mode="REMOVE")
    assert colours_at(cube, [(0, 0, 0.5)]).argmax() == 0

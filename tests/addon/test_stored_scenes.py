"""A .blend of each earlier release opens whole. The files in tests/fixtures never change; see tools/fixtures.py."""

from pathlib import Path

import bpy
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

import subprocess
import sys
import threading

import bmesh
import bpy
import numpy as np
import psutil
import pytest

from addon.backend.client import BACKEND
from addon.bundle import MODELS, limits
from addon.ui.status import STATUS
from support.scenes import add, cells, generate, images, pixels, select, snapshot, values


def notes(level):
    return " ".join(text for kind, text in STATUS.notes if kind == level)


def test_a_cube_wears_five_packed_maps_in_the_right_colour_spaces():
    cube = add()
    assert generate() == {"FINISHED"}
    maps = images(cube)
    assert {name: image.colorspace_settings.name for name, image in maps.items()} == {
        "albedo": "sRGB",
        **dict.fromkeys(("normal", "height", "roughness", "occlusion"), "Non-Color"),
    }
    assert all(image.packed_file and tuple(image.size) == (256, 256) for image in maps.values())
    assert pixels(maps["albedo"]).std(axis=(0, 1)).min() > 0.04
    assert cube.data.uv_layers.keys() == ["UVMap"]  # its own is fit


def test_an_unfit_uv_map_is_kept_and_stays_active():
    cube = add()
    cube.data.uv_layers[0].uv.foreach_set("vector", np.tile(np.float32([0, 0, 1, 0, 1, 1, 0, 1]), 6))
    before = snapshot()[0]["Cube"][2]
    generate()
    assert snapshot()[0]["Cube"][2][:1] == before
    assert cube.data.uv_layers.keys() == ["UVMap", "Lichen"]
    assert "overlaps itself" in notes("INFO")


def dressed_cube():
    """With the artist's materials on the mesh and on the object, and layers that have our names."""
    cube = add()
    for name in ("Oak", "Steel", None):
        cube.data.materials.append(name and bpy.data.materials.new(name))
    cube.material_slots[1].link = "OBJECT"
    cube.material_slots[1].material = bpy.data.materials.new("Brass")
    cube.data.polygons.foreach_set("material_index", [0, 1, 2, 0, 1, 2])
    cube.data.uv_layers[0].name = "Lichen"
    cube.data.uv_layers[0].uv.foreach_set("vector", np.zeros(48, np.float32))
    cube.data.color_attributes.new("lichen_albedo", "BYTE_COLOR", "CORNER")
    return cube


@pytest.mark.parametrize("make", [add, dressed_cube, lambda: add("monkey", calc_uvs=False)])
def test_removing_after_several_runs_and_a_reopening_gives_everything_back(make, tmp_path):
    make()
    before = snapshot()
    for output in ("BAKE", "ATTRIBUTE", "BAKE"):
        generate(output=output)
        assert len({slot.material for slot in bpy.context.object.material_slots}) == 1
        assert (len(bpy.data.materials), len(bpy.data.images)) == (len(before[2]) + 1, 5 * (output == "BAKE"))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.lichen.remove()
    assert snapshot() == before


def test_a_result_that_another_object_wears_is_kept():
    first = add()
    generate()
    bpy.ops.object.duplicate()
    kept = pixels(images(first)["albedo"])
    generate(seed=1)
    assert (pixels(images(first)["albedo"]) == kept).all()
    assert (pixels(images(bpy.context.object)["albedo"]) != kept).any()


def test_the_artists_copy_of_our_material_is_theirs():
    cube = add(calc_uvs=False)
    generate()
    cube.data.materials[0] = cube.data.materials[0].copy()
    name = cube.data.materials[0].name
    generate(seed=1)
    assert cube.material_slots[0].name != name
    bpy.ops.lichen.remove()
    assert cube.material_slots[0].name == name
    assert (len(images(cube)), cube.data.uv_layers.keys()) == (5, ["Lichen"])


def test_a_file_opens_without_the_add_on(tmp_path):
    expected = (add(), generate(), pixels(images(bpy.context.object)["albedo"]).mean())[2]
    path = tmp_path / "a stühl.blend"
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    script = (
        "import bpy, numpy, sys; bpy.ops.wm.open_mainfile(filepath=sys.argv[1]);"
        "nodes = bpy.data.objects['Cube'].active_material.node_tree.nodes;"
        "print('mean', numpy.reshape(nodes.active.image.pixels[:], (-1, 4))[:, :3].mean(), flush=True);"
        "import os; os._exit(0)"
    )
    printed = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, timeout=60).stdout
    assert float(printed.split("mean")[1].split()[0]) == pytest.approx(expected, abs=1e-4)


def test_selected_objects_share_one_world_scale():
    large, small, other = add(), add(location=(5, 0, 0)), add(location=(9, 0, 0))
    small.scale = 0.5, -0.5, 0.5
    select(small, large)
    generate()
    assert cells(large) == pytest.approx(4 * cells(small), rel=0.05)
    assert len(other.material_slots) == 0


def test_linked_duplicates_all_wear_one_result():
    first = dressed_cube()
    bpy.ops.object.duplicate(linked=True)
    generate()
    assert first.data == bpy.context.object.data
    assert len({slot.material for obj in bpy.data.objects for slot in obj.material_slots}) == 1
    assert len(bpy.data.images) == 5


def test_attributes_warn_on_a_coarse_mesh_only():
    add()
    generate(output="ATTRIBUTE")
    assert "too coarse" in notes("WARNING")
    add("ico_sphere", subdivisions=6)
    generate(output="ATTRIBUTE")
    assert notes("WARNING") == ""


@pytest.mark.parametrize("output", ["BAKE", "ATTRIBUTE"])
def test_edit_mode_textures_the_edits_and_comes_back(output):
    cube = add(calc_uvs=False)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.subdivide(number_cuts=3)
    generate(output=output)
    edited = bmesh.from_edit_mesh(cube.data)
    layers = edited.loops.layers.uv if output == "BAKE" else edited.verts.layers.float_color
    assert (cube.mode, len(edited.faces), len(layers) > 0) == ("EDIT", 96, True)
    assert all(face.select for face in edited.faces)


def test_modifiers_and_shape_keys_are_left_as_they_were():
    cube = add()
    cube.shape_key_add()
    cube.shape_key_add().value = 0.5
    for kind in ("MIRROR", "SUBSURF", "ARRAY", "REMESH"):
        cube.modifiers.new(kind.title(), kind)
    generate()
    assert [(each.type, each.show_viewport) for each in cube.modifiers] == [
        (kind, True) for kind in ("MIRROR", "SUBSURF", "ARRAY", "REMESH")
    ]
    assert (len(bpy.data.objects), len(bpy.data.meshes), len(bpy.data.shape_keys)) == (1, 1, 1)
    assert "Remesh modifier on Cube discards UV maps" in notes("WARNING")


def test_the_scale_follows_shape_keys_and_subdivision():
    plain, keyed, smoothed = add(), add(), add()
    keyed.shape_key_add()
    key = keyed.shape_key_add()
    key.data.foreach_set("co", 0.5 * values(keyed.data.vertices, "co", 3).reshape(-1))
    key.value = 1
    smoothed.modifiers.new("Subdivision", "SUBSURF").levels = 3
    select(plain, keyed, smoothed)
    generate()
    area = sum(face.area for face in smoothed.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.polygons)
    assert cells(keyed) / cells(plain) == pytest.approx(0.25, rel=0.06)
    assert cells(smoothed) / cells(plain) == pytest.approx(area / 24, rel=0.06)


def no_faces(_):
    select(bpy.data.objects["Cube"], add("circle"))
    return {}


def not_a_number(_):
    select(bpy.data.objects["Cube"], add("cone"))
    bpy.data.meshes["Cone"].vertices[3].co.x = float("nan")
    return {}


def damaged_model(folder):
    (folder / "cut.safetensors").write_bytes((MODELS / "pebbles.safetensors").read_bytes()[:-99])
    return {"model": str(folder / "cut.safetensors")}


def eight_uv_maps(_):
    layers = bpy.context.object.data.uv_layers
    for _ in range(7):
        layers.active = layers.new(do_init=False)
    return {}


def newer_data(_):
    bpy.context.object.data["lichen_generated"]["version"] = 99
    return {}


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (no_faces, "Circle has no faces"),
        (not_a_number, "Cone has NaN"),
        (damaged_model, "cut.safetensors is damaged"),
        (eight_uv_maps, "no room for another UV map"),
        (newer_data, "newer Lichen"),
        (lambda _: {"model": "kryptonite"}, "no model called 'kryptonite'"),
        (lambda _: {"resolution": 16384}, "limit of 8192"),
        (lambda _: {"feature_scale": 0.01}, "limit of 4,000,000 cells"),
        (lambda _: bpy.context.object.select_set(False) or {}, "No mesh is selected"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(spoil, cause, tmp_path):
    add()
    generate()
    options = spoil(tmp_path)
    before = snapshot()
    with pytest.raises(RuntimeError, match=cause) as raised:
        generate(**options)
    assert "Traceback" not in str(raised.value)
    assert snapshot() == before


def test_too_many_triangles_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_TRIANGLES", 11)
    add()
    with pytest.raises(RuntimeError, match="Cube has 12 triangles"):
        generate()


def test_a_killed_backend_is_reported_and_the_next_run_works():
    add()
    generate()
    before = snapshot()
    threading.Timer(0.5, psutil.Process(BACKEND.pid).kill).start()
    with pytest.raises(RuntimeError, match=r"The backend (was killed|stopped)"):
        generate(feature_scale=0.3)
    assert snapshot() == before
    assert generate() == {"FINISHED"}


def test_a_python_that_is_not_there_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("LICHEN_PYTHON", str(tmp_path / "no python"))
    add()
    with pytest.raises(RuntimeError, match=r"Cannot start .*no python"):
        generate()

"""A scene comes back as that scene, at its size and the right way up."""

import sys

import numpy as np
import pytest
import trimesh
from PIL import Image
from scipy.spatial.transform import Rotation

import lichen
from lichen.base.errors import InputError
from lichen.cli import main
from lichen.formats import open_mesh, read_coloured, read_mesh
from support import shapes
from support.gltf import FIGURE, GLASS, Gltf, rig, room, with_draco, with_meshopt
from support.materials import bricks, paints, save_look, save_set
from support.validator import faults

COMPRESSIONS = {"Draco": ("DracoPy", with_draco), "meshopt": ("meshopt", with_meshopt)}
CHAIR = """mtllib chair.mtl
v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 0 0 1\nv 1 0 1\nv 1 1 1\nv 0 1 1
o Chair\ng Seat\nusemtl Red cloth\nf 1 2 3 4\ng Legs\nusemtl Oak\nf 1 5 6 2\nf 2 6 7 3
o Pane\nusemtl Glass\nf 5 8 7 6\nl 1 7
"""


def generate(source, name="out.glb", **options):
    """The output, and the warnings."""
    output = source.with_name(name)
    return output, lichen.generate(source, output, resolution=64, feature_scale=12, **options).warnings


def bounds(path):
    mesh = read_mesh(path)
    return np.array([mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)])


def albedo(scene, node):
    return scene.pixels(scene.material_of(node)["pbrMetallicRoughness"]["baseColorTexture"])


@pytest.mark.parametrize("method", ["generate", "patches"])
def test_nodes_names_glass_and_animation_are_kept(tmp_path, method):
    source, output = (before := room()).save(tmp_path / "room.gltf"), tmp_path / "out.glb"
    if method == "generate":
        assert generate(source) == (output, [])
    else:
        lichen.patches(source, output, material=save_set(tmp_path / "brick", bricks()), resolution=64, match=False)
    after = Gltf.load(output)
    assert (after["nodes"], after["scenes"]) == (before["nodes"], before["scenes"])
    assert (after.material_of(0)["name"], after.material_of(1)) == ("Brick", GLASS)
    assert albedo(after, 0)[..., 0].std() > 5
    (animation,) = after["animations"]
    assert animation["channels"] == before["animations"][0]["channels"]
    assert after.values(animation["samplers"][0]["output"]).tolist() == [[2, 0, 0], [3, 0, 0]]
    assert faults(output) == []


def test_the_validator_finds_a_fault(tmp_path):
    (scene := room())["accessors"][0]["max"] = [1, 1, 1]
    assert "ACCESSOR_MAX_MISMATCH" in dict(faults(scene.save(tmp_path / "room.glb")))


def test_only_its_joints_place_a_skin_and_its_vertices_keep_their_weights_and_shapes(tmp_path):
    source = (before := rig()).save(tmp_path / "rig.gltf")
    after = Gltf.load(output := generate(source)[0])
    for path in (source, output, generate(source, "flat.glb", flatten=True)[0]):
        assert bounds(path) == pytest.approx(np.array([[0, 0, 0], [1, 2, 1]]), abs=1e-5)
    assert (after["nodes"], after["skins"][0]["joints"]) == (before["nodes"], [2, 3])
    old, new = (each["meshes"][0]["primitives"][0] for each in (before, after))
    assert len(after.values(new["attributes"]["POSITION"])) > 8  # seams have split them
    for old_table, new_table in ((old["attributes"], new["attributes"]), (old["targets"][0], new["targets"][0])):
        for name, accessor in old_table.items():
            assert np.array_equal(before.at_corners(old, accessor), after.at_corners(new, new_table[name]))
    # It has no normals, so each of its shapes is shaded flat, and glTF then leaves the tangents to the viewer.
    assert {code for code, _ in {*faults(output)} - {*faults(source)}} == {"MESH_PRIMITIVE_GENERATED_TANGENT_SPACE"}


def test_a_pose_and_a_shape_are_read_as_they_are_shown(tmp_path):
    scene = rig()
    scene["nodes"][3]["translation"], scene["meshes"][0]["weights"] = [400, 0, 0], [1]
    assert bounds(scene.save(tmp_path / "rig.glb"))[1] == pytest.approx([1 + 0.75 * 4, 2.5, 1], abs=1e-5)


@pytest.mark.parametrize("scale", [2, -2])
def test_a_turned_or_mirrored_node_is_shaded_as_it_is_when_flattened(tmp_path, scale):
    turn = Rotation.from_euler("xy", [1, 2])
    scene = Gltf(nodes=[{"mesh": 0, "rotation": turn.as_quat().tolist(), "scale": [scale, 2, 2]}])
    scene.mesh(ball := shapes.sphere(30), {"NORMAL": scene.accessor(ball.vertices)})
    source, shading = scene.save(tmp_path / "ball.glb"), []
    for flatten in (False, True):
        after = Gltf.load(generate(source, flatten=flatten)[0])
        (primitive,) = after["meshes"][0]["primitives"]
        names = "TEXCOORD_0", "NORMAL", "TANGENT"
        uv, normals, tangents = (after.at_corners(primitive, primitive["attributes"][name]) for name in names)
        frame = np.stack([tangents[:, :3], np.cross(normals, tangents[:, :3]) * tangents[:, 3:], normals], axis=1)
        if not flatten:
            frame = (frame * (scale / 2, 1, 1)) @ turn.as_matrix().T
        corners = np.hstack([uv, frame.reshape(-1, 9)]).reshape(-1, 3, 11)
        shading.append(corners if flatten or scale > 0 else corners[:, ::-1])
    assert shading[0] == pytest.approx(shading[1], abs=1e-5)


@pytest.mark.parametrize("on_gpu", [False, True])
def test_instances_share_one_mesh(tmp_path, on_gpu):
    places, scene = [[3 * number, 0, 0] for number in range(200)], Gltf()
    scene.mesh(shapes.sphere(200))
    scene["nodes"] = [{"children": list(range(1, 201))}, *({"mesh": 0, "translation": each} for each in places)]
    if on_gpu:
        extensions = {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": scene.accessor(places)}}}
        scene |= {"nodes": [{"mesh": 0, "extensions": extensions}], "extensionsUsed": list(extensions)}
    output, warnings = generate(source := scene.save(tmp_path / "balls.glb"))
    assert (len(Gltf.load(output)["meshes"]), warnings, len(read_mesh(output).faces)) == (1, [], 200 * 396)
    assert np.array_equal(bounds(output), bounds(source))
    assert output.stat().st_size < source.stat().st_size + 100_000
    assert faults(output) == []


def test_a_look_parts_the_instances_that_it_names_and_leaves_the_rest_its_material(tmp_path):
    names = ["Red 1", "Red 2", "Blue", "Bare"]
    nodes = [{"name": name, "mesh": 0, "translation": [2 * n, 0, 0]} for n, name in enumerate(names)]
    scene = Gltf(nodes=nodes, scenes=[{"nodes": [0, 1, 2, 3]}], materials=[{"name": "Own"}])
    scene.mesh(material=0)
    layers = {"material": "red", "on": ["Red*"]}, {"material": "blue", "on": ["Blue"]}
    output = tmp_path / "out.glb"
    look = save_look(paints(tmp_path) / "look.json", *layers)
    lichen.generate(scene.save(tmp_path / "row.glb"), output, look=look, resolution=64)
    after, (mesh, own) = Gltf.load(output), read_coloured(output)
    assert [node["mesh"] for node in after["nodes"]] == [0, 0, 1, 2]
    assert after.material_of(3) == {"name": "Own"}
    colours = own.at(np.arange(36), np.full((36, 3), 1 / 3))
    assert (len(mesh.faces), colours.argmax(axis=1).tolist()) == (48, [0] * 24 + [2] * 12)
    assert faults(output) == []


def test_unknown_extensions_extras_cameras_and_other_scenes_are_kept(tmp_path):
    scene = room()
    own = {"VENDOR_sound": {"bufferView": scene.add("bufferViews", scene.span(b"a tune")), "accessor": 5}}
    scene |= {"extensions": own, "extensionsUsed": list(own), "extras": {"weight": 2.0, "note": 'a "b" é'}}
    scene |= {"cameras": [{"type": "perspective", "perspective": {"yfov": 0.5, "znear": 0.1}}]}
    scene.add("scenes", {"name": "Other", "nodes": [scene.add("nodes", {"camera": 0})]})
    scene["materials"][0]["extensions"] = scene["meshes"][0]["primitives"][0]["extensions"] = {"VENDOR_sound": {}}
    after = Gltf.load(output := generate(scene.save(tmp_path / "room.glb"))[0])
    for key in ("extensions", "extensionsUsed", "extras", "cameras", "scenes", "nodes"):
        assert repr(after[key]) == repr(scene[key])
    assert after.view(own["VENDOR_sound"]["bufferView"]) == b"a tune"
    assert np.array_equal(after.values(5), scene.values(5))
    assert after.material_of(0)["extensions"] == after["meshes"][0]["primitives"][0]["extensions"]
    assert faults(output) == []


def test_a_cut_out_stays_cut_out_and_the_old_images_go(tmp_path):
    scene, square = Gltf(nodes=[{"mesh": 0}]), shapes.square()
    leaf = np.full((16, 16, 4), 255)
    leaf[:, :4, 3] = 0
    scene["materials"] = [{"alphaMode": "MASK", "pbrMetallicRoughness": {"baseColorTexture": scene.texture(leaf)}}]
    scene.mesh(square, {"TEXCOORD_0": scene.accessor(square.vertices[:, :2])}, material=0)
    after = Gltf.load(output := generate(scene.save(tmp_path / "leaf.glb"))[0])
    assert after.material_of(0)["alphaMode"] == "MASK"
    assert np.mean(albedo(after, 0)[..., 3] < 128) == pytest.approx(0.25, abs=0.03)
    assert scene.view(0) not in after.binary
    assert faults(output) == []


def test_flatten_gives_one_mesh_with_one_material(tmp_path):
    source, output = room().save(tmp_path / "room.glb"), tmp_path / "out.glb"
    flags = ["--flatten", "--resolution", "64", "--feature-scale", "12"]
    assert main(["generate", str(source), "-o", str(output), *flags]) == 0
    after = Gltf.load(output)
    assert [len(after.get(kind, ())) for kind in ("nodes", "meshes", "materials", "animations")] == [1, 1, 1, 0]
    assert bounds(output).tolist() == [[0, 0, 0], [3, 2, 1]]
    assert faults(output) == []


@pytest.mark.parametrize(
    ("name", "lost"), [("out.obj", "hierarchy, animation"), ("out.ply", "objects, materials, hierarchy, animation")]
)
def test_a_format_that_cannot_hold_something_says_so(tmp_path, name, lost):
    source = room().save(tmp_path / "room.glb")
    warning = f"As {name[-3:].upper()}, {source} loses its {lost}. A GLB keeps them."
    assert generate(source, name)[1] == [*generate(source, name, flatten=True)[1], warning]


@pytest.fixture
def chair(tmp_path):
    Image.new("RGB", (4, 4), "blue").save(tmp_path / "tint.png")
    (tmp_path / "chair.mtl").write_text("newmtl Red cloth\nKd 1 0 0\nnewmtl Oak\nnewmtl Glass\nd 0.2\nmap_Kd tint.png")
    (tmp_path / "chair.obj").write_text(CHAIR)
    return tmp_path / "chair.obj"


def test_an_obj_keeps_its_objects_groups_slots_and_glass(chair):
    output, warnings = generate(chair, "out.obj")
    before, after = open_mesh(chair), open_mesh(output)
    assert (after.outline, warnings) == (before.outline, [])
    assert np.array_equal(after.mesh.corner_vertices, before.mesh.corner_vertices)
    own = read_coloured(output)[1]
    seat, leg, _, pane = (own.slots[index] for index in own.slot_of[::2])
    assert [seat.name, leg.name, pane.name] == ["Red cloth", "Oak", "Glass"]
    assert (seat.image.shape, pane.finish.opacity, pane.image[0, 0].tolist()) == ((64, 64, 3), 0.2, [0, 0, 255])


def test_an_objs_objects_and_groups_become_nodes(chair):
    output, warnings = generate(chair)
    after = Gltf.load(output)
    assert [(node["name"], node.get("children")) for node in after["nodes"]] == [
        ("Chair", [1, 2]),
        ("Seat", None),
        ("Legs", None),
        ("Pane", None),
    ]
    assert [after.material_of(node).get("alphaMode") for node in (1, 2, 3)] == [None, None, "BLEND"]
    assert warnings == [f"As GLB, {chair} loses its lines and points."]
    assert faults(output) == []


@pytest.mark.parametrize(("suffix", "up", "size"), [("stl", None, 5), ("ply", None, 5), ("stl", "y", 2)])
def test_what_stands_along_z_stands_along_y_in_a_glb(tmp_path, suffix, up, size):
    box = shapes.box((1, 2, 5))
    trimesh.Trimesh(box.vertices, box.faces).export(source := tmp_path / f"upright.{suffix}")
    result = trimesh.load(output := generate(source, up=up)[0], force="mesh")
    assert result.extents.tolist() == [1, size, 7 - size]
    assert result.volume == pytest.approx(10)  # turned, and not mirrored
    assert faults(output) == []


@pytest.mark.parametrize(
    ("header", "shown"),
    [("# Blender 4.5.3 LTS MTL File: 'None'", 0.735), ("# Blender MTL File: 'a'", 0.735), ("", 0.5)],
)
def test_kd_is_linear_where_blender_wrote_it(chair, header, shown):
    chair.with_suffix(".mtl").write_text(f"{header}\nnewmtl Glass\nKd 0.5 0.5 0.5\nd 0.2\n")
    for path in (chair, generate(chair, "out.obj")[0], generate(chair)[0]):
        (glass,) = (slot for slot in read_coloured(path)[1].slots if slot.name == "Glass")
        assert glass.colour == pytest.approx([shown] * 3, abs=1e-3)


@pytest.mark.parametrize("name", COMPRESSIONS)
def test_a_compressed_scene_is_read_or_the_extra_is_named(tmp_path, monkeypatch, name):
    module, compress = COMPRESSIONS[name]
    pytest.importorskip(module)
    output, warnings = generate(source := compress(room()).save(tmp_path / "room.glb"))
    assert warnings == [f"{source} is compressed with {name}, and its result is not."]
    assert Gltf.load(output).material_of(1) == GLASS
    monkeypatch.setitem(sys.modules, module, None)
    assert bounds(output) == pytest.approx(np.array([[0, 0, 0], [3, 2, 1]]), abs=1e-4)
    assert read_mesh(output).areas.sum() == pytest.approx(2 * FIGURE.areas.sum(), rel=1e-4)
    with pytest.raises(InputError, match=rf"room\.glb is compressed with {name}.*\[compressed\] extra"):
        read_mesh(source)
    assert faults(output) == []

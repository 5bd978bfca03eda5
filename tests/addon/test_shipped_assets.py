"""An exported asset is the one in the scene, and the artist's own maps are read as Blender shows them."""

import json
import shutil
import subprocess

import bpy
import numpy as np
import pytest

from addon.cli.formats import call
from addon.ui.status import STATUS
from support.gltf import Gltf
from support.materials import paints, save_look
from support.scenes import add, colours_at, images, pixels, select, snapshot, udim_cube, values
from support.workshop import dress

IMPORTERS = {"GLB": "import_scene.gltf", "FBX": "import_scene.fbx", "USD": "wm.usd_import"}
IN_GODOT = """extends SceneTree
func _init():
    var found = {}
    var waiting = [load("res://Crate.glb").instance()]
    while waiting:
        var node = waiting.pop_back()
        waiting += node.get_children()
        if node is Skeleton:
            found.bones = node.get_bone_count()
        if node is MeshInstance:
            var material = node.mesh.surface_get_material(0)
            found.width = 0
            for vertex in node.mesh.surface_get_arrays(0)[Mesh.ARRAY_VERTEX]:
                found.width = max(found.width, 2 * vertex.x * node.scale.x)
            found.skinned = node.skin != null
            found.keys = node.mesh.get_blend_shape_count()
            for name in ["albedo", "normal", "roughness", "metallic", "ao"]:
                found[name] = material.get(name + "_texture") != null
    print("FOUND ", to_json(found))
    quit()
"""


def paint(**options):
    bpy.ops.lichen.generate(**{"material": "paint", "resolution": 64} | options)


def export(folder, kind, engine="GLTF"):
    before = snapshot()
    bpy.ops.lichen.export_textures(directory=str(folder), engine=engine, objects=kind, overwrite=True)
    assert snapshot() == before
    return next(folder.glob(f"*.{kind.lower()}*"))


def reopened(folder, kind):
    file = export(folder, kind)
    bpy.ops.wm.read_homefile(use_empty=True)
    call(IMPORTERS[kind], filepath=str(file), disable_bone_shape=True)
    bpy.context.view_layer.update()
    return next(obj for obj in bpy.data.objects if obj.type == "MESH" and not obj.name.startswith("UCX"))


def rigged_crate(modifier="TRIANGULATE", unit=1.0):
    """It is a metre wide, with a hidden rig and a shape key."""
    bpy.context.scene.unit_settings.scale_length = unit
    bpy.ops.object.armature_add(radius=1 / unit)
    rig = bpy.context.object
    crate = add(size=1 / unit)
    crate.name, crate.parent = "Crate", rig
    crate.vertex_groups.new(name=rig.data.bones[0].name).add(range(8), 1, "REPLACE")
    crate.modifiers.new("Armature", "ARMATURE").object = rig
    crate.modifiers.new("Stack", modifier)
    crate.shape_key_add(name="Basis")
    key = crate.shape_key_add(name="Dent")
    key.data[0].co *= 0.5
    key.value = 0
    rig.hide_set(True)
    paint()
    return crate


@pytest.mark.parametrize("kind", IMPORTERS)
@pytest.mark.parametrize(("modifier", "unit"), [("TRIANGULATE", 1), ("WEIGHTED_NORMAL", 0.01)])
def test_the_skin_the_shape_keys_and_the_size_arrive(kind, modifier, unit, tmp_path):
    rigged_crate(modifier, unit)
    crate = reopened(tmp_path, kind)
    assert max(crate.dimensions) == pytest.approx(1, abs=1e-3)
    assert [each.type for each in crate.modifiers if each.object] == ["ARMATURE"]
    basis, dent = (values(key.data, "co", 3) for key in crate.data.shape_keys.key_blocks)
    assert np.linalg.norm(dent - basis, axis=1).max() / np.ptp(basis) == pytest.approx(3**0.5 / 4, abs=1e-3)


@pytest.mark.parametrize("kind", IMPORTERS)
def test_collision_meshes_and_sockets_are_exported_and_never_textured(kind, tmp_path):
    crate, hull = add(), add(size=2.1)
    crate.name, hull.name = "SM_Crate", "UCX_SM_Crate_00"
    bpy.ops.object.empty_add(location=(0, 0, 1))
    bpy.context.object.name, bpy.context.object.parent = "SOCKET_Lid", crate
    select(crate, hull)
    paint()
    assert not hull.material_slots
    select(hull)
    with pytest.raises(RuntimeError, match="named as a collision mesh"):
        paint()
    select(crate)
    hull.hide_set(True)
    reopened(tmp_path, kind)
    assert {"SM_Crate", "UCX_SM_Crate_00", "SOCKET_Lid"} <= set(bpy.data.objects.keys())


@pytest.mark.parametrize("share", [True, False])
def test_levels_of_detail_look_alike(share, tmp_path):
    fine, coarse = add("ico_sphere", subdivisions=4), add("ico_sphere", subdivisions=2)
    fine.name, coarse.name = "Rock_LOD0", "Rock_LOD1"
    select(coarse, fine)
    layers = {"material": "green"}, {"material": "blue", "mask": "blotches", "width": 0.4}
    look = save_look(paints(tmp_path) / "look.json", *layers, {"material": "red", "mask": "crevices"})
    bpy.ops.lichen.generate(look=str(look), resolution=512, share=share)
    points = [tuple(each.center) for each in coarse.data.polygons]
    first, second = (colours_at(obj, points).argmax(axis=1) for obj in (fine, coarse))
    assert set(first) == set(second) == {1, 2}
    assert (first == second).mean() > 0.9


@pytest.mark.parametrize("kind", ["GLB", "FBX"])
def test_the_lightmap_stays_the_second_uv_map(kind, tmp_path):
    mesh = add().data
    lightmap = values(mesh.uv_layers[0].uv, "vector", 2) / 2
    mesh.uv_layers.new(name="Lightmap").uv.foreach_set("vector", lightmap.ravel())
    mesh.uv_layers[0].uv.foreach_set("vector", 12 * lightmap.ravel() - 3)
    mesh.uv_layers.active_index = 0
    paint()
    first, second, _ = (values(each.uv, "vector", 2) for each in reopened(tmp_path, kind).data.uv_layers)
    assert 0 <= first.min() < first.max() <= 1
    assert (second.min(), second.max()) == pytest.approx((lightmap.min(), lightmap.max()), abs=1e-5)


def test_a_glb_has_tangents_with_ngons_and_an_fbx_has_smoothing(tmp_path):
    add("cylinder", end_fill_type="NGON")
    paint()
    assert "TANGENT" in Gltf.load(export(tmp_path, "GLB"))["meshes"][0]["primitives"][0]["attributes"]
    assert b"LayerElementSmoothing" in export(tmp_path, "FBX").read_bytes()


def with_material(name):
    plane = dress(add("plane"), name)
    plane.active_material.use_nodes = True
    return plane


def artists_image(nodes, colours, is_data=True):
    image = bpy.data.images.new("Artist's", len(colours), 1, alpha=True, is_data=is_data)
    image.pixels = np.ravel(colours).tolist()
    image.pack()
    node = nodes.new("ShaderNodeTexImage")
    node.image = image
    return node


def test_a_cut_out_leaves_as_a_mask(tmp_path):
    tree = with_material("Leaf").active_material.node_tree
    holes = artists_image(tree.nodes, [(1, 1, 1, 0)] * 32 + [(1, 1, 1, 1)] * 32, is_data=False)
    tree.links.new(holes.outputs["Alpha"], tree.nodes["Principled BSDF"].inputs["Alpha"])
    paint()
    assert Gltf.load(export(tmp_path, "GLB"))["materials"][0]["alphaMode"] == "MASK"
    call("export_scene.gltf", filepath=str(tmp_path / "own.glb"))
    assert Gltf.load(tmp_path / "own.glb")["materials"][0]["alphaMode"] == "MASK"


def test_displacing_changes_neither_the_exported_mesh_nor_its_normal_map(tmp_path):
    cube = add()
    paint(material="old_bricks")
    export(tmp_path / "flat", "GLB")
    cube.data.lichen.displace = True
    scene = Gltf.load(export(tmp_path, "GLB"))
    assert len(scene.values(scene["meshes"][0]["primitives"][0]["indices"])) == 36
    assert scene["materials"][0]["normalTexture"].get("scale", 1) == pytest.approx(1)
    flat, displaced = (
        pixels(bpy.data.images.load(str(each / "Cube_normal.png"))) for each in (tmp_path / "flat", tmp_path)
    )
    assert np.abs(flat - displaced).max() < 0.01


def test_each_udim_tile_is_a_material_in_an_fbx(tmp_path):
    udim_cube()
    paint()
    cube = reopened(tmp_path, "FBX")
    tiles = np.floor(values(cube.data.uv_layers[0].uv, "vector", 2).reshape(6, 4, 2).mean(axis=1)) @ (1, 10) + 1001
    for polygon, tile in zip(cube.data.polygons, tiles, strict=True):
        nodes = cube.data.materials[polygon.material_index].node_tree.nodes
        assert any(
            node.image.filepath.endswith(f"baseColor.{tile:.0f}.png") for node in nodes if node.type == "TEX_IMAGE"
        )


def test_a_name_of_250_letters_is_exported(tmp_path):
    for _ in range(2):
        add()
        paint()
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / f"{'a' * 245}.blend"))
    bpy.context.object.name = "木" * 250
    assert export(tmp_path / "out", "FBX", "UNREAL").stat().st_size > 1000


@pytest.mark.skipif(shutil.which("godot3-server") is None, reason="needs Debian's godot3-server")
def test_godot_finds_the_maps_the_size_and_the_rig(tmp_path):
    rigged_crate(unit=0.01)
    export(tmp_path, "GLB", "GODOT")
    (tmp_path / "project.godot").write_text("config_version=4\n")
    (tmp_path / "look.gd").write_text(IN_GODOT)
    home = {"HOME": str(tmp_path), "PATH": "/usr/bin"}
    for arguments in (["--export-pack", "none", "none.pck"], ["--script", "look.gd"]):  # the first imports the file
        said = subprocess.run(["godot3-server", *arguments], cwd=tmp_path, env=home, capture_output=True, timeout=120)
    found = json.loads(said.stdout.decode().partition("FOUND ")[2].splitlines()[0])
    assert found.pop("width") == pytest.approx(1, abs=1e-3)
    assert found == dict.fromkeys(["bones", "skinned", "keys", "albedo", "normal", "roughness", "metallic", "ao"], 1)


def by_invert(tree, colour):
    split, invert, join = map(tree.nodes.new, ("ShaderNodeSeparateColor", "ShaderNodeInvert", "ShaderNodeCombineColor"))
    tree.links.new(colour, split.inputs[0])
    for number in range(3):
        tree.links.new(split.outputs[number], invert.inputs["Color"] if number == 1 else join.inputs[number])
    tree.links.new(invert.outputs[0], join.inputs[1])
    return join.outputs[0]


def by_curves(tree, colour):
    node = tree.nodes.new("ShaderNodeRGBCurve")
    first, last = node.mapping.curves[1].points
    first.location, last.location = (0, 1), (1, 0)
    tree.links.new(colour, node.inputs["Color"])
    return node.outputs[0]


def by_arithmetic(tree, colour):
    node = tree.nodes.new("ShaderNodeVectorMath")
    node.operation = "MULTIPLY_ADD"
    node.inputs[1].default_value, node.inputs[2].default_value = (1, -1, 1), (0, 1, 0)
    tree.links.new(colour, node.inputs[0])
    return node.outputs[0]


def under_nothing(obj, tmp_path, channel):
    look = save_look(tmp_path / "look.json", {"material": "dust", "mask": "blotches", "amount": 0})
    bpy.ops.lichen.generate(look=str(look), resolution=32)
    return np.median(pixels(images(obj)[channel]), axis=(0, 1))


@pytest.mark.parametrize(
    ("flip", "strength", "green"),
    [(None, 1, 0.6), (None, 0.2, 0.15), (by_invert, 1, -0.6), (by_curves, 1, -0.6), (by_arithmetic, 1, -0.6)],
)
def test_a_normal_maps_strength_and_green_flip_are_kept(flip, strength, green, tmp_path):
    plane = with_material("Sculpt")
    tree = plane.active_material.node_tree
    colour = artists_image(tree.nodes, [(0.5, 0.8, 0.9, 1)]).outputs["Color"]
    normal_map = tree.nodes.new("ShaderNodeNormalMap")
    normal_map.inputs["Strength"].default_value = strength
    tree.links.new(flip(tree, colour) if flip else colour, normal_map.inputs["Color"])
    tree.links.new(normal_map.outputs[0], tree.nodes["Principled BSDF"].inputs["Normal"])
    assert 2 * under_nothing(plane, tmp_path, "normal")[:2] - 1 == pytest.approx((0, green), abs=0.04)


def test_each_map_is_read_in_its_own_uv_map(tmp_path):
    plane = with_material("Tiles")
    plane.data.uv_layers.new(name="Second").uv.foreach_set("vector", [0.75] * 8)
    plane.data.uv_layers.active_index = 0
    tree = plane.active_material.node_tree
    shader = tree.nodes["Principled BSDF"]
    tree.links.new(artists_image(tree.nodes, [(1, 0, 0, 1)], is_data=False).outputs[0], shader.inputs["Base Color"])
    roughness = artists_image(tree.nodes, [(0.1, 0.1, 0.1, 1)] * 5 + [(0.9, 0.9, 0.9, 1)] * 3)
    second = tree.nodes.new("ShaderNodeUVMap")
    second.uv_map = "Second"
    tree.links.new(second.outputs[0], roughness.inputs["Vector"])
    tree.links.new(roughness.outputs[0], shader.inputs["Roughness"])
    assert under_nothing(plane, tmp_path, "roughness")[0] == pytest.approx(0.9, abs=0.02)
    assert STATUS.warnings == ["32 px is too few for the detail on Plane. Raise the resolution."]

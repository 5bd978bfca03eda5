"""Maps leave Blender whole: through its own exporters, and through Export Textures."""

import io
import json
import zipfile

import bpy
import numpy as np
import pytest
from PIL import Image

from addon.cli.formats import call
from addon.export import objects
from addon.scene import materials, slots
from addon.scene.texture_sets import maps_of
from addon.ui.status import STATUS
from support.processes import leftovers
from support.scenes import add, generate, images, select, snapshot, udim_cube, values
from support.workshop import dress

FORMATS = {
    "glb": ("export_scene.gltf", "import_scene.gltf"),
    "fbx": ("export_scene.fbx", "import_scene.fbx"),
    "obj": ("wm.obj_export", "wm.obj_import"),
    "usdz": ("wm.usd_export", "wm.usd_import"),
}
# Each map is flat, at a value of its own.
FLAT = {"albedo": (200, 90, 30), "normal": (100, 160, 240), "roughness": 70, "metallic": 220, "occlusion": 150}
SOCKETS = {"albedo": "Base Color", "normal": "Normal", "roughness": "Roughness", "metallic": "Metallic"}


def png(value, kind=np.uint8):
    Image.fromarray(np.full((8, 8, *np.shape(value)), value, kind)).save(buffer := io.BytesIO(), "PNG")
    return np.frombuffer(buffer.getvalue(), np.uint8)


def flat_cube(name="Crate", uv_name="UVMap", use_bump=False, **more):
    """With a second UV map, a quarter the size of the first."""
    cube = dress(add(), "Oak", "Ash")
    cube.name = name
    small = cube.data.uv_layers.new(name="Lichen").uv
    small.foreach_set("vector", values(small, "vector", 2).ravel() / 4)
    pngs = {kind: png(value) for kind, value in (FLAT | more).items()} | {"height": png(30001, np.uint16)}
    slots.put_on(cube.data, materials.baked_material(f"Flat {name}", pngs, uv_name, 0.1, use_bump))
    return cube


def load(path):
    bpy.ops.wm.read_homefile(use_empty=True)
    call(FORMATS[path.suffix[1:]][1], filepath=str(path))
    return [obj for obj in bpy.data.objects if obj.type == "MESH"]


def arrived(obj, socket):
    """The value that an imported material has for a socket, and the width of the UVs that it is read in."""
    nodes = obj.material_slots[obj.data.polygons[0].material_index].material.node_tree.nodes
    link = next(each for node in nodes for each in node.inputs if each.name == socket and each.is_linked).links[0]
    channel = {"Red": 0, "Green": 1, "Blue": 2}.get(link.from_socket.name, 0)
    node = link.from_node
    while node.type != "TEX_IMAGE":
        node = next(each for each in node.inputs if each.is_linked).links[0].from_node
    value, source = np.rint(255 * np.array(node.image.pixels[:3])), node.inputs["Vector"].links
    layer = obj.data.uv_layers.get(getattr(source[0].from_node, "uv_map", "") if source else "")
    width = np.ptp(values((layer or obj.data.uv_layers[0]).uv, "vector", 2)[:, 1])
    return tuple(value) if socket in ("Base Color", "Normal") else value[channel], round(float(width), 3)


def read(path):
    with Image.open(path) as image:
        return np.asarray(image)[0, 0].tolist()


@pytest.mark.parametrize("use_bump", [False, True], ids=["normal map", "bump"])
@pytest.mark.parametrize("suffix", FORMATS)
def test_blenders_exporters_carry_every_map_that_the_format_holds(suffix, use_bump, tmp_path):
    names_its_uv = suffix in ("glb", "usdz")
    flat_cube(uv_name="Lichen" if names_its_uv else "UVMap", use_bump=use_bump)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    if not names_its_uv:  # these two refer to files, and write none
        bpy.ops.file.unpack_all()
    call(FORMATS[suffix][0], filepath=str(tmp_path / f"crate.{suffix}"))
    (cube,) = load(tmp_path / f"crate.{suffix}")
    sockets = SOCKETS | ({"occlusion": "Occlusion"} if suffix == "glb" else {})
    width = 0.25 if names_its_uv else 1
    assert {kind: arrived(cube, socket) for kind, socket in sockets.items()} == {k: (FLAT[k], width) for k in sockets}


def test_gltf_keeps_the_texture_with_modifiers_applied_and_takes_the_opacity(tmp_path):
    flat_cube(opacity=60).modifiers.new("Bevel", "BEVEL")
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "a.gltf"), export_format="GLTF_SEPARATE", export_apply=True)
    file = json.loads((tmp_path / "a.gltf").read_text())
    (material,) = file["materials"]
    image = file["images"][file["textures"][material["pbrMetallicRoughness"]["baseColorTexture"]["index"]]["source"]]
    assert (material["alphaMode"], read(tmp_path / image["uri"])) == ("BLEND", [*FLAT["albedo"], 60])


@pytest.mark.parametrize("suffix", ["glb", "fbx"])
def test_a_file_that_was_exported_with_custom_properties_can_be_textured_again(suffix, tmp_path):
    flat_cube()
    call(FORMATS[suffix][0], filepath=str(tmp_path / f"a.{suffix}"), export_extras=True, use_custom_props=True)
    select(*load(tmp_path / f"a.{suffix}"))
    assert generate(resolution=64) == {"FINISHED"}
    assert bpy.ops.lichen.remove() == {"FINISHED"}


@pytest.mark.parametrize(
    ("engine", "expected"),
    [
        ("GLTF", {"baseColor": [200, 90, 30], "normal": [100, 160, 240], "occlusionRoughnessMetallic": [150, 70, 220]}),
        ("UNREAL", {"BC": [200, 90, 30], "N": [100, 95, 240], "ORM": [150, 70, 220]}),
        ("UNITY", {"BaseMap": [200, 90, 30], "Normal": [100, 160, 240], "MaskMap": [220, 150, 0, 185]}),
        ("GODOT", {"albedo": [200, 90, 30], "normal": [100, 160, 240], "orm": [150, 70, 220]}),
    ],
)
def test_each_engine_gets_its_names_packing_and_normals(engine, expected, tmp_path):
    flat_cube()
    deep = engine in ("UNREAL", "GODOT")
    bpy.ops.lichen.export_textures(directory=str(tmp_path), engine=engine, height_16bit=deep)
    prefix, height = "T_" * (engine == "UNREAL"), {"UNREAL": "H", "UNITY": "Height"}.get(engine, "height")
    expected = expected | {height: 30001 if deep else 117}
    assert {path.name: read(path) for path in tmp_path.iterdir()} == {
        f"{prefix}Crate_{suffix}.png": value for suffix, value in expected.items()
    }


@pytest.mark.parametrize("kind", objects.SUFFIXES)
def test_objects_go_beside_the_maps_with_their_uv_map_first_and_the_scene_stays(kind, tmp_path):
    other, crate = flat_cube("Other", albedo=(1, 2, 3)), flat_cube(uv_name="Lichen")
    select(crate, other)
    bpy.ops.object.join()
    plain = add()
    select(crate, plain)
    before = snapshot()
    bpy.ops.lichen.export_textures(directory=str(tmp_path / "out"), engine="UNREAL", objects=kind.upper())
    assert (snapshot(), set(bpy.context.selected_objects)) == (before, {crate, plain})
    assert crate.active_material.node_tree.nodes["UV Map"].uv_map == "Lichen"
    assert images(crate)["albedo"].packed_file
    assert STATUS.warnings == ["Cube has no texture from Lichen to export. Texture it first."]
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    assert (len(list(moved.iterdir())), read(moved / "T_Flat_Other_BC.png")) == (9, [1, 2, 3])
    (cube,) = load(moved / f"Crate{objects.SUFFIXES[kind]}")
    assert cube.name == "Crate" or kind == "usd"  # whose importer names an object after its mesh
    assert arrived(cube, "Base Color")[0] == FLAT["albedo"]
    assert arrived(cube, "Normal")[0] == ((100, 95, 240) if kind == "fbx" else FLAT["normal"])
    layers = cube.data.uv_layers
    uv, tops = values(layers.get("st", layers[0]).uv, "vector", 2), {}  # USD names its main map, and has no order
    for face in cube.data.polygons:
        name = cube.material_slots[face.material_index].name[-5:]
        tops[name] = max(tops.get(name, 0), uv[list(face.loop_indices), 1].max())
    assert tops == pytest.approx({"Crate": 0.25, "Other": 1})


def test_nothing_is_overwritten_unasked_and_a_failure_writes_nothing(tmp_path, monkeypatch):
    flat_cube()
    (tmp_path / "Crate.glb").write_text("mine")
    with pytest.raises(RuntimeError, match=r"Crate\.glb is there already\. Turn on Overwrite"):
        bpy.ops.lichen.export_textures(directory=str(tmp_path), objects="GLB")
    before = snapshot()
    monkeypatch.setitem(objects._EXPORTERS, "glb", ("export_scene.missing", {}))
    with pytest.raises(RuntimeError, match=r"Cannot write .*Crate\.glb: .*built without"):
        bpy.ops.lichen.export_textures(directory=str(tmp_path), objects="GLB", overwrite=True)
    monkeypatch.undo()
    assert ([path.read_text() for path in tmp_path.iterdir()], snapshot()) == (["mine"], before)
    bpy.ops.lichen.export_textures(directory=str(tmp_path), objects="GLB", overwrite=True)
    assert ((tmp_path / "Crate.glb").read_bytes()[:4], leftovers(tmp_path)) == (b"glTF", [])


def test_names_stay_text_and_a_shared_material_is_written_once(tmp_path):
    cubes = [flat_cube(name) for name in ("../a {b}", "A b", "Стул", "Shared")]
    slots.put_on(add().data, cubes[-1].active_material, np.arange(6) < 3)
    cubes[2].active_material.name = "Kept"
    select(*bpy.data.objects)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.ops.lichen.export_textures(engine="GODOT")
    found = sorted(path.name.lower() for path in tmp_path.rglob("*_orm.png") if path.parent == tmp_path / "export")
    assert found == ["a_b_2_orm.png", "a_b_orm.png", "flat_shared_orm.png", "стул_orm.png"]


def test_what_cannot_be_exported_is_named(tmp_path):
    add()
    generate(output="ATTRIBUTE")
    (tmp_path / "file").touch()
    for folder, cause in (("//maps", "needs a saved file"), (tmp_path / "file", "is a file"), (tmp_path, "Baked Maps")):
        with pytest.raises(RuntimeError, match=cause):
            bpy.ops.lichen.export_textures(directory=str(folder))


def test_udim_tiles_are_exported_by_number(tmp_path):
    cube = udim_cube()
    generate(resolution=64)
    tiles = {each.tile_number: each.packed_file.data for each in images(cube)["albedo"].packed_files}
    bpy.ops.lichen.export_textures(directory=str(tmp_path), engine="UNREAL", objects="USD")
    for number in (1002, 1003, 1012):
        with Image.open(tmp_path / f"T_Cube_BC.{number}.png") as out, Image.open(io.BytesIO(tiles[number])) as baked:
            assert out.tobytes() == baked.tobytes()
    with zipfile.ZipFile(tmp_path / "Cube.usdz") as package:
        assert sorted(name[-8:-4] for name in package.namelist() if "albedo" in name) == ["1002", "1003", "1012"]
    bpy.ops.lichen.export_textures(directory=str(tmp_path), objects="GLB")
    corners = {tuple(np.asarray(Image.open(io.BytesIO(png)))[-1, 0]) for png in tiles.values()}
    (cube,), found = load(tmp_path / "Cube.glb"), []  # which has a material for each tile
    for index in range(len(cube.material_slots)):
        cube.data.polygons[0].material_index = index
        found.append(arrived(cube, "Base Color")[0])
    assert sorted(found) == sorted(corners)


@pytest.mark.parametrize("kind", ["GLB", "FBX", "USD"])
def test_holes_and_lights_are_exported_with_the_objects(tmp_path, kind):
    if kind == "USD" and bpy.app.version >= (5, 2):
        pytest.skip("this Blender imports opacity as transmission")
    flat_cube(opacity=100, emission=(10, 120, 250))
    bpy.ops.lichen.export_textures(directory=str(tmp_path), engine="GODOT", objects=kind)
    assert (read(tmp_path / "Crate_albedo.png"), read(tmp_path / "Crate_emission.png")) == (
        [200, 90, 30, 100],
        [10, 120, 250],
    )
    (obj,) = load(tmp_path / f"Crate{objects.SUFFIXES[kind.lower()]}")
    found = maps_of(obj.material_slots[obj.data.polygons[0].material_index].material)
    (light, _), (holes, use) = found["emission"], found["opacity"]
    assert np.rint(255 * np.array([*light.pixels[:3], holes.pixels[use.channel]])).tolist() == [10, 120, 250, 100]


@pytest.mark.parametrize(("engine", "colour"), [("GLTF", "baseColor"), ("GODOT", "albedo")])
def test_glass_is_transmission_in_blender_and_in_a_glb_and_alpha_for_an_engine(tmp_path, engine, colour):
    shader = flat_cube(transmission=255).active_material.node_tree.nodes["Principled BSDF"]
    assert shader.inputs["Transmission Weight"].links[0].from_node.label == "Transmission"
    bpy.ops.lichen.export_textures(directory=str(tmp_path), engine=engine, objects="GLB")
    assert read(tmp_path / f"Crate_{colour}.png") == [200, 90, 30, 51][: 3 if engine == "GLTF" else 4]
    assert read(tmp_path / "Crate_transmission.png") == 255
    (cube,) = load(tmp_path / "Crate.glb")
    assert arrived(cube, "Transmission Weight")[0] == 255

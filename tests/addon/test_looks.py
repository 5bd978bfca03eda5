"""Looks in Blender: on slots, parts and faces, edited afterwards, and shared."""

import io
import shutil
from types import SimpleNamespace

import bpy
import numpy as np
import pytest
from PIL import Image

from addon.looks import baking, record
from addon.looks.updating import UPDATER
from addon.operators.generate import LICHEN_OT_generate
from addon.ui.status import STATUS
from support.materials import paints, save_look
from support.scenes import add, colours_at, generate, images, select, snapshot, udim_cube
from support.workshop import dress

RED, GREEN, BLUE = range(3)
TOP, LEGS = (0, 0, 1.05), [(x, y, 0.5) for x in (-0.65, 0.65) for y in (-0.3, 0.3)]


@pytest.fixture
def folder(tmp_path):
    bpy.context.scene.lichen.resolution = "512"
    return paints(tmp_path)


def put(folder, *layers, **options):
    return bpy.ops.lichen.generate(look=str(save_look(folder / "look.json", *layers)), **{"resolution": 256, **options})


def chipped(folder, **options):
    return put(folder, {"material": "red"}, {"material": "green", "mask": "edges", "width": 0.1}, **options)


def table(joined=True):
    parts = [add(location=(0, 0, 1), scale=(0.75, 0.4, 0.05))]
    parts += [add(location=(x - np.sign(x) * 0.05, y, 0.475), scale=(0.05, 0.05, 0.475)) for x, y, _ in LEGS]
    select(*parts)
    bpy.ops.object.transform_apply()
    if joined:
        bpy.ops.object.join()
    return parts[0]


def shown(obj, *points):
    return colours_at(obj, points).argmax(axis=1).tolist()


def files(obj):
    return {channel: image.packed_file.data for channel, image in images(obj).items()}


def worn(obj):
    return [obj.material_slots[face.material_index].name for face in obj.data.polygons]


def green_share(obj):
    points = np.random.default_rng(0).uniform(-1, 1, (600, 3)) * (1, 1, 0) + (0, 0, 1)
    return np.mean(np.array(shown(obj, *points)) == GREEN)


def reopen(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.open_mainfile(filepath=str(path))


def test_layers_go_on_slots_glass_stays_and_remove_gives_everything_back(folder):
    cube = dress(add(), "Frame", "Glass", "Seat")
    glass = bpy.data.materials["Glass"]
    glass.use_nodes = True
    glass.node_tree.nodes["Principled BSDF"].inputs["Transmission Weight"].default_value = 1
    before, own = snapshot(), worn(cube)
    put(folder, {"material": "red"}, {"material": "green", "on": "seat"})
    assert worn(cube) == [name if name == "Glass" else "Look Cube" for name in own]
    solid = [(face.center[:], name) for face, name in zip(cube.data.polygons, own, strict=True) if name != "Glass"]
    assert shown(cube, *(point for point, _ in solid)) == [GREEN if name == "Seat" else RED for _, name in solid]
    bpy.ops.lichen.remove()
    assert snapshot() == before


def test_a_layer_weathers_the_artists_texture_and_keeps_its_cut_out(folder):
    plane, image = dress(add("plane"), "Leaf"), bpy.data.images.new("Leaf", 8, 8, alpha=True)
    image.pixels = [value for n in range(64) for value in (0.1, 0.1, 0.9, float(n % 8 > 3))]
    bpy.data.materials["Leaf"].use_nodes = True
    tree = bpy.data.materials["Leaf"].node_tree
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = image
    for output, name in (("Color", "Base Color"), ("Alpha", "Alpha")):
        tree.links.new(node.outputs[output], tree.nodes["Principled BSDF"].inputs[name])
    put(folder, {"material": "green", "mask": "blotches"})
    points = np.random.default_rng(0).uniform((0.2, -1, 0), (0.8, 1, 0), (200, 3))
    assert set(shown(plane, *points)) == {GREEN, BLUE}
    assert colours_at(plane, [(-0.5, 0, 0), (0.5, 0, 0)], "opacity")[:, 0].tolist() == [0, 1]


def test_clicking_gives_a_part_and_its_copies_the_material(folder):
    obj = table()
    before = snapshot()

    def click(name, point, **options):
        bpy.ops.lichen.assign_part(material=str(folder / name), location=point, **options)

    click("green", LEGS[0])
    assert worn(obj).count("") == 6
    click("red", TOP)
    assert shown(obj, TOP, *LEGS) == [RED, GREEN, GREEN, GREEN, GREEN]
    click("blue", LEGS[1], copies=False)
    assert shown(obj, TOP, *LEGS) == [RED, GREEN, BLUE, GREEN, GREEN]
    click("green", TOP, panels=True, copies=False)
    assert shown(obj, TOP, (0, 0, 0.95)) == [GREEN, RED]
    click("green", LEGS[1])
    assert [row.title for row in obj.data.lichen_layers.rows] == ["Red", "Green"]
    assert len(bpy.data.materials) == 1
    assert len(bpy.data.images) == len(images(obj))
    bpy.ops.lichen.remove()
    assert snapshot() == before
    assert not any(each.name.startswith(".lichen") for each in obj.data.attributes)


def test_selected_faces_and_a_vertex_group_take_layers_under_a_subdivision(folder):
    cube = add()
    cube.modifiers.new("Smooth", "SUBSURF").subdivision_type = "SIMPLE"
    cube.vertex_groups.new(name="Low").add([v.index for v in cube.data.vertices if v.co.z < 0], 1, "REPLACE")
    put(folder, {"material": "red"}, {"material": "blue", "group": "Low"})
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    bpy.ops.object.mode_set(mode="OBJECT")
    next(face for face in cube.data.polygons if face.center.z > 0.9).select = True
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.lichen.assign_faces(material=str(folder / "green"))
    assert cube.mode == "EDIT"
    assert shown(cube, (0, 0, 1), (1, 0, 0.7), (1, 0, -0.7)) == [GREEN, RED, BLUE]


def test_after_reopening_one_layer_changes_and_the_rest_stays_whatever_is_selected(folder):
    cube = add()
    chipped(folder)
    before = files(cube)
    cube.rotation_euler, cube.scale = (1, 2, 3), (2, 2, 2)
    add("cone")
    reopen(folder / "scene.blend")
    cube = bpy.data.objects["Cube"]
    row = cube.data.lichen_layers.rows[0]
    row.use_roughness, row.roughness = True, 0.9
    assert not record.is_baked(cube.active_material)
    bpy.ops.wm.save_mainfile()  # which finishes what is waiting
    assert {channel for channel, content in files(cube).items() if content != before[channel]} == {"roughness"}
    assert not bpy.data.objects["Cone"].material_slots
    row.use_roughness = False
    UPDATER.finish()
    assert files(cube) == before


def test_a_change_shows_small_first_and_then_whole(folder):
    cube = add()
    chipped(folder, resolution=1024)
    before, sides = green_share(cube), []
    cube.data.lichen_layers.wear = 1
    while UPDATER.waiting:
        UPDATER.tick()
        sides.append(images(cube)["albedo"].size[0])
    assert list(dict.fromkeys(sides)) == [1024, baking.PREVIEW_SIDE]
    assert sides[-1] == 1024
    assert green_share(cube) > 1.5 * before > 0
    assert record.is_baked(cube.active_material)


def test_one_click_follows_an_edit_to_the_mesh(folder):
    cube = add(calc_uvs=False)
    chipped(folder)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.primitive_cube_add(location=(4, 0, 0))
    bpy.ops.lichen.update_look()
    assert shown(cube, (4, 0, 1), (0, 0, 1)) == [RED, RED]
    assert np.mean(np.array(shown(cube, *[(5, y, 1) for y in np.linspace(-1, 1, 40)])) == GREEN) > 0.5
    assert len(bpy.data.materials) == 1
    assert cube.data.uv_layers.keys() == ["Lichen"]


def test_the_list_adds_moves_and_removes_layers(folder):
    cube = add()
    for name in ("red", "green"):
        bpy.ops.lichen.add_layer(material=str(folder / name))
    assert shown(cube, (0, 0, 1)) == [GREEN]
    for options, expected in (
        ({"action": "DOWN"}, RED),
        ({"action": "MATERIAL", "material": str(folder / "blue"), "index": 1}, BLUE),
        ({"action": "REMOVE"}, GREEN),
    ):
        bpy.ops.lichen.change_layer(**options)
        assert shown(cube, (0, 0, 1)) == [expected]


def test_a_saved_look_goes_on_another_object(folder):
    cube = add()
    chipped(folder, wear=0.9)
    bpy.ops.lichen.save_look(filepath=str(folder / "mine"))
    other = add(location=(5, 0, 0))
    bpy.ops.lichen.generate(look=str(folder / "mine.json"), resolution=256)
    assert files(other) == files(cube)


def test_objects_share_one_material_and_shade_each_others_crevices(folder):
    top = table(joined=False)
    objects, layers = list(bpy.context.selected_objects), [{"material": "red"}]
    layers += [{"material": "green", "mask": "crevices", "width": 0.05, "amount": 0.8}]
    leg, joint = bpy.data.objects["Cube.001"], [(-0.65, y, 0.94) for y in np.linspace(-0.33, -0.27, 20)]
    put(folder, *layers, share=False)
    assert len(bpy.data.materials) == 5
    assert shown(leg, *joint).count(GREEN) < 5
    assert files(leg)["albedo"] != files(bpy.data.objects["Cube.002"])["albedo"]
    put(folder, *layers, resolution=512)
    assert len(bpy.data.materials) == 1
    assert len(bpy.data.images) == len(images(top))
    assert shown(leg, *joint).count(GREEN) > 12
    select(leg)
    bpy.ops.lichen.add_layer(material=str(folder / "blue"), on="Cube")
    assert shown(top, TOP) == [BLUE]
    assert {obj.active_material for obj in objects} == {top.active_material}
    bpy.ops.lichen.remove()
    assert not leg.material_slots
    assert shown(top, TOP) == [BLUE]


def test_the_scenes_unit_sets_the_size(folder):
    metres = add()
    chipped(folder)
    bpy.context.scene.unit_settings.scale_length = 0.01
    centimetres = add(size=200)
    chipped(folder)
    points = np.random.default_rng(0).uniform(-1, 1, (300, 3)) * (1, 1, 0) + (0, 0, 1)
    assert np.abs(colours_at(metres, points) - colours_at(centimetres, 100 * points)).mean() < 0.005


@pytest.mark.parametrize("under", ["look", "furniture"])
def test_the_brush_paints_a_mask_over_any_result(folder, under):
    cube = add()
    before = snapshot()
    put(folder, {"material": "red"}) if under == "look" else generate(model=under, steps=2, feature_scale=1)
    far = colours_at(cube, [(1, 0, 0), (0, 1, 0)])

    def stroke(mode):
        points = [{"location": (x, 0, 1)} for x in (-0.3, 0.3)]
        bpy.ops.lichen.graft_stroke(model=str(folder / "green"), stroke=points, radius=0.3, mode=mode, strength=1)
        return bool(colours_at(cube, [(0, 0, 1)])[0] @ (-1, 1, -1) > 0.35)

    assert [stroke(mode) for mode in ("GRAFT", "REMOVE", "MASK")] == [True, False, True]
    assert np.abs(colours_at(cube, [(1, 0, 0), (0, 1, 0)]) - far).max() < 0.08
    bpy.ops.lichen.remove()
    assert snapshot() == before


def test_bad_input_names_the_layer_and_a_missing_set_blanks_nothing(folder):
    cube = add()
    chipped(folder)
    before, stored = snapshot(), files(cube)
    with pytest.raises(RuntimeError, match=r"Layer 1 \(Red\): No material slot or object matches 'sofa'"):
        put(folder, {"material": "red", "on": "sofa"})
    shutil.rmtree(folder / "green")
    with pytest.raises(RuntimeError, match=r"Layer 2 \(Green\)"):
        bpy.ops.lichen.assign_part(material=str(folder / "blue"), location=(0, 0, 1))
    cube.data.lichen_layers.wear = 1
    UPDATER.finish()
    assert STATUS.notes[0][1].startswith("Layer 2 (Green)")
    assert (snapshot(), files(cube)) == (before, stored)


def test_a_udim_layout_takes_a_look_as_tiles_and_its_changes_too(folder):
    cube = udim_cube()
    chipped(folder, resolution=64)
    bpy.ops.lichen.change_layer(action="MATERIAL", material=str(folder / "blue"), index=0)
    tiles = images(cube)["albedo"].packed_files
    assert (cube.data.uv_layers.keys(), [each.tile_number for each in tiles]) == (["UVMap"], [1002, 1003, 1012])
    assert set(np.array(Image.open(io.BytesIO(tiles[0].packed_file.data))).argmax(axis=2).flat) == {GREEN, BLUE}
    assert len(bpy.data.materials) == 1


def test_a_look_says_what_it_skipped_and_what_hides_it(folder):
    bpy.ops.object.text_add()
    select(add(), *bpy.data.objects)
    bpy.context.view_layer.material_override = bpy.data.materials.new("Clay")
    put(folder, {"material": "red"})
    assert [text[:22] for text in STATUS.warnings] == ["Text is a text object,", "The view layer shows C"]


def test_a_look_can_colour_vertices(folder):
    first, second = add("grid"), add("ico_sphere", location=(4, 0, 0))
    select(first, second)
    put(folder, {"material": "red"}, {"material": "green", "on": "Ico*"}, output="ATTRIBUTE")
    for obj, colour in ((first, RED), (second, GREEN)):
        assert {np.argmax(each.color[:3]) for each in obj.data.color_attributes["lichen_albedo"].data} == {colour}


def test_the_panel_starts_with_a_look_but_grows_a_pattern_that_a_script_chose(folder):
    cube, scene = add(), bpy.context.scene
    assert scene.lichen.source == "LOOK"
    scene.lichen_look.preset, scene.lichen_look.model_file = (
        "FILE",
        str(save_look(folder / "a.json", {"material": "red"})),
    )
    scene.lichen_material.preset, scene.lichen_material.model_file = "FILE", str(folder / "green")
    for source, colour in (("LOOK", RED), ("MATERIAL", GREEN)):
        scene.lichen.source = source
        button = SimpleNamespace(properties=SimpleNamespace(is_property_set=lambda _: False))
        bpy.ops.lichen.generate(**LICHEN_OT_generate.from_panel(button, bpy.context))
        assert shown(cube, (0, 0, 1)) == [colour]
    button = SimpleNamespace(properties=SimpleNamespace(is_property_set=lambda name: name == "feature_scale"))
    assert LICHEN_OT_generate.from_panel(button, bpy.context)["model"] == "pebbles"
    scene.lichen.model = "moss"
    assert scene.lichen.source == "GROW"
    generate()
    assert [row.title for row in cube.data.lichen_layers.rows] == ["Pebbles"]
    assert len(bpy.data.materials) == 1

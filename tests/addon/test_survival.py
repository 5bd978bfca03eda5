"""Whatever the artist does to a textured scene, the texture stays on its faces, and their own materials come back."""

import random
from dataclasses import asdict

import bpy
import numpy as np
import pytest

from addon.scene import colours, materials, slots
from addon.scene.ownership import is_ours
from support.scenes import add, generate, images, pixels, select, snapshot
from support.workshop import OPERATIONS, dress, own_materials, textures_shown


def reopen(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.open_mainfile(filepath=str(path))


def append(path, *names):
    before = set(bpy.data.objects)
    bpy.ops.wm.append(directory=f"{path}/Object/", files=[{"name": name} for name in names])
    return sorted(set(bpy.data.objects) - before, key=lambda obj: obj.name)


def worn(obj):
    return [obj.material_slots[face.material_index].name for face in obj.data.polygons]


@pytest.fixture(scope="module")
def workshop(tmp_path_factory):
    """Every kind of slot, UV map and result. Returns the file, and what each face had before and has now."""
    bpy.ops.wm.read_homefile(use_empty=True)
    slotted = dress(add(), "Oak", "Steel", None, "Oak")
    slotted.material_slots[1].link = "OBJECT"
    slotted.material_slots[1].material = bpy.data.materials.new("Brass")
    slotted.material_slots[1].material["own"] = "Brass"
    bare, plain = dress(add("cone", vertices=5, calc_uvs=False)), dress(add(), "Felt", "Cork")
    tinted, window = dress(add(), "Clay", "Slate"), dress(add(), "Frame", "Glass")
    for number, obj in enumerate(bpy.data.objects):
        obj.location.x = 3 * number
        obj.data.attributes.new("face", "INT", "FACE").data.foreach_set(
            "value", np.arange(len(obj.data.polygons), dtype=np.int32) + 100 * number + 1
        )
    before = own_materials()
    select(slotted, bare)
    generate(resolution=64)
    select(tinted)
    generate(output="ATTRIBUTE")
    slots.put_on(window.data, slotted.data.materials[0], np.array([1, 0, 1, 0, 0, 0], bool))
    select(plain)
    bpy.ops.wm.save_as_mainfile(filepath=str(path := tmp_path_factory.mktemp("workshop") / "workshop.blend"))
    return path, before, textures_shown()


@pytest.mark.parametrize("seed", range(12))
def test_random_operations_keep_the_texture_and_the_way_back(workshop, seed, tmp_path):
    source, before, textured = workshop
    assert len({texture for _, texture in textured}) == 4  # three results, and none
    bpy.ops.wm.open_mainfile(filepath=str(source))
    reopen(tmp_path / "scene.blend")
    rng, done = random.Random(seed), []
    for operation in rng.choices(OPERATIONS, k=14):
        done.append(operation.__name__)
        select(rng.choice(sorted(bpy.context.scene.objects, key=lambda obj: obj.name)))
        operation(rng, source)
        assert textures_shown() == textured, done
        if rng.random() < 0.3:  # otherwise the next operation meets what this one left, unsaved
            reopen(tmp_path / "scene.blend")
    select(*bpy.context.scene.objects)
    bpy.ops.lichen.remove()
    assert own_materials() == before, done
    names = {each.name for obj in bpy.context.scene.objects for each in obj.data.attributes}
    assert not [name for name in names if "lichen" in name.lower()], done
    bpy.data.orphans_purge(do_recursive=True)  # joining leaves meshes behind
    assert not any(map(is_ours, bpy.data.materials)), done


def test_a_mask_leaves_the_other_faces_theirs_and_a_shared_material_outlives_one_wearer():
    first, second = dress(add(), "Frame", "Glass"), dress(add())
    before = snapshot()
    select(first)
    generate(resolution=64)
    png = np.frombuffer(images(first)["albedo"].packed_file.data, np.uint8)
    bpy.ops.lichen.remove()
    shared = materials.baked_material("Atlas", {"albedo": png, "opacity": png}, "UVMap", 0.1, use_bump=False)
    slots.put_on(first.data, shared, np.array([1, 0, 1, 0, 0, 0], bool))
    slots.put_on(second.data, shared, np.arange(6) < 2)
    assert worn(first) == ["Atlas", "Glass", "Atlas", "Glass", "Frame", "Glass"]
    assert worn(second) == ["Atlas"] * 2 + [""] * 4
    held, indices = slots.artists_slots(first)
    assert ([each.name for each in held], indices.tolist()) == (["Frame", "Glass"], [0, 1] * 3)
    bpy.ops.lichen.remove()
    assert (worn(first), worn(second)[0], len(bpy.data.images)) == (["Frame", "Glass"] * 3, "Atlas", 2)
    select(second)
    bpy.ops.lichen.remove()
    assert snapshot()[2:] == before[2:]
    assert (len(first.material_slots), len(second.material_slots)) == (2, 0)


@pytest.mark.parametrize("output", ["BAKE", "ATTRIBUTE"])
def test_the_artists_colours_are_read_under_the_result(output):
    cube = dress(add(), "Red", None)
    cube.data.materials[0].diffuse_color = 1, 0, 0, 1
    cube.modifiers.new("Subdivision", "SUBSURF")
    before = colours.read_colours(cube, cube.evaluated_get(bpy.context.evaluated_depsgraph_get()).data)
    generate(output=output, resolution=64)
    under = colours.read_colours(cube, cube.evaluated_get(bpy.context.evaluated_depsgraph_get()).data, artists=True)
    np.testing.assert_equal(asdict(under), asdict(before))
    assert (
        colours.read_colours(cube, cube.evaluated_get(bpy.context.evaluated_depsgraph_get()).data).slots[0].name
        != "Red"
    )


def test_unlinking_our_material_does_not_lose_the_artists(tmp_path):
    dress(add(), "Oak", "Steel")
    generate(resolution=64)
    bpy.data.materials.remove(bpy.context.object.active_material)
    bpy.data.orphans_purge(do_recursive=True)
    reopen(tmp_path / "scene.blend")
    bpy.ops.lichen.remove()
    assert worn(bpy.context.object) == ["Oak", "Steel"] * 3


def test_linked_duplicates_get_their_own_linked_materials_back():
    first = dress(add(), "Oak")
    bpy.ops.object.duplicate(linked=True)
    second = bpy.context.object
    second.material_slots[0].link = "OBJECT"
    second.material_slots[0].material = bpy.data.materials.new("Ash")
    before = snapshot()
    generate(resolution=64)
    assert is_ours(first.active_material)
    assert first.active_material == second.active_material
    bpy.ops.lichen.remove()
    assert snapshot() == before


def test_geometry_nodes_scatter_the_texture():
    rock = dress(add(), "Plain")
    generate(resolution=64)
    ground, tree = add("plane"), bpy.data.node_groups.new("Scatter", "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    source, end = tree.nodes.new("GeometryNodeObjectInfo"), tree.nodes.new("NodeGroupOutput")
    source.inputs["Object"].default_value = rock
    tree.links.new(source.outputs["Geometry"], end.inputs[0])
    ground.modifiers.new("Scatter", "NODES").node_group = tree
    scattered = ground.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    assert scattered.materials[0].original == rock.active_material != bpy.data.materials["Plain"]


@pytest.mark.parametrize("output", ["BAKE", "ATTRIBUTE"])
def test_a_suffix_from_a_clash_is_not_a_renaming_but_a_copy_is_the_artists(output, tmp_path):
    cube = dress(add(), "Oak")
    generate(output=output, resolution=64)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "other.blend"), copy=True)
    appended = [append(tmp_path / "other.blend", "Cube")[0] for _ in range(2)]
    assert [obj.active_material.name for obj in appended] == ["Pebbles Cube.001", "Pebbles Cube.002"]
    cube.active_material = cube.active_material.copy()
    select(cube, *appended)
    bpy.ops.lichen.remove()
    assert [obj.active_material.name[:3] for obj in appended] == ["Oak", "Oak"]
    reopen(tmp_path / "scene.blend")
    assert not is_ours(bpy.data.materials["Pebbles Cube.003"])
    assert len(bpy.data.images) == 5 * (output == "BAKE")


def test_a_renamed_material_is_the_artists():
    cube = dress(add(calc_uvs=False), "Oak")
    generate(resolution=64)
    cube.active_material.name = "Keeper"
    generate(resolution=64, seed=1)
    bpy.ops.lichen.remove()
    assert (worn(cube)[0], len(images(cube)), cube.data.uv_layers.keys()) == ("Keeper", 5, ["Lichen"])
    assert bpy.data.materials["Oak"].users


def test_unpacking_twice_keeps_the_newer_texture(tmp_path):
    add().name = "Стул / 1.5 é"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    for seed in (1, 2):
        generate(resolution=64, seed=seed)
        generated = pixels(images(bpy.context.object)["albedo"])
        assert all(image.name.isascii() and image.name.isidentifier() for image in bpy.data.images)
        bpy.ops.file.unpack_all()
    reopen(tmp_path / "scene.blend")
    assert (pixels(images(bpy.context.object)["albedo"]) == generated).all()
    assert len(list((tmp_path / "textures").glob("Pebbles_1_5_e_*.png"))) == 10

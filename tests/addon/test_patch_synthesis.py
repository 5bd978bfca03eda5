import bpy
import numpy as np
import pytest

from addon.scene import annotations
from addon.scene.texture_sets import images_of
from addon.ui.status import STATUS
from support.materials import bricks, from_height, neon_fence, noise, save_set
from support.scenes import add, generate, images, pixels, seen_from_the_front, select, snapshot


@pytest.fixture
def folder(tmp_path):
    return str(save_set(tmp_path / "stone", from_height(noise(sigma=4))))


def synthesize(material="", **options):
    return bpy.ops.lichen.patch_synthesis(**{"material": material, "resolution": 512, "tile_size": 2, **options})


def test_the_default_cube_gets_the_sets_maps_and_remove_undoes_it(folder):
    cube = add()
    before = snapshot()
    assert synthesize(folder) == {"FINISHED"}
    assert set(images(cube)) == {"albedo", "normal", "height", "roughness"}
    assert pixels(images(cube)["height"]).mean() == pytest.approx(0.5, abs=0.03)
    synthesize(folder, output="ATTRIBUTE")
    assert "lichen_albedo" in cube.data.color_attributes
    bpy.ops.lichen.remove()
    assert snapshot() == before


@pytest.mark.parametrize(("socket", "blend"), [("Base Color", "HISTOGRAM"), ("Roughness", "MAX"), ("Normal", "LINEAR")])
def test_nodes_render_what_the_bake_holds(folder, socket, blend):
    seen = []
    for output in ("BAKE", "NODES"):
        bpy.ops.wm.read_homefile(use_empty=True)
        ball = add("uv_sphere", rotation=(0.3, 0.2, 1), location=(0.1, 0, 0))
        ball.scale = -0.9, 0.9, 0.9
        bpy.ops.object.shade_smooth()
        synthesize(folder, output=output, blend=blend, kind="STOCHASTIC", resolution=1024)
        seen.append(seen_from_the_front(socket))
    assert np.array_equal(seen[0][..., 3], seen[1][..., 3])
    baked, direct = (each[each[..., 3] > 0, :3] for each in seen)
    assert np.abs(baked - direct).mean() < 0.01 < 0.2 * baked.std(axis=0).min()


def test_a_copy_stands_in_until_it_is_replaced_or_removed(folder):
    cube = add()
    cube.modifiers.new("Array", "ARRAY")
    before = snapshot()
    for _ in range(2):
        synthesize(folder, output="NODES")
    copy = bpy.context.object
    assert (len(bpy.data.objects), len(bpy.data.node_groups), len(bpy.data.images)) == (2, 1, 4)
    assert (copy.parent, cube.hide_render, cube.hide_get(), copy.dimensions.x) == (cube, True, True, pytest.approx(4))
    assert [each.size[:] for each in bpy.data.images if each.name.startswith("stone_albedo_")] == [(128, 128)]
    generate()
    assert (list(bpy.data.objects), bpy.context.object, cube.hide_render) == ([cube], cube, False)
    bpy.ops.lichen.remove()
    bpy.ops.object.mode_set(mode="EDIT")
    synthesize(folder, output="NODES")
    bpy.ops.lichen.remove()
    assert (snapshot(), len(bpy.data.node_groups), cube.visible_get()) == (before, 0, True)


def test_a_blender_material_is_read_through_groups_and_converters(folder):
    material = bpy.data.materials.new("Mine")
    material.use_nodes = True
    nodes, link = material.node_tree.nodes, material.node_tree.links.new
    group = bpy.data.node_groups.new("Gloss", "ShaderNodeTree")
    for side in ("INPUT", "OUTPUT"):
        group.interface.new_socket("Map", in_out=side, socket_type="NodeSocketColor")
    kinds = ("NodeGroupInput", "ShaderNodeSeparateColor", "ShaderNodeInvert", "NodeGroupOutput")
    start, separate, invert, end = map(group.nodes.new, kinds)
    for pair in (
        (start.outputs[0], separate.inputs[0]),
        (separate.outputs[1], invert.inputs[1]),
        (invert.outputs[0], end.inputs[0]),
    ):
        group.links.new(*pair)
    colour, gloss, user = map(nodes.new, ("ShaderNodeTexImage", "ShaderNodeTexImage", "ShaderNodeGroup"))
    colour.image, gloss.image, user.node_tree = (
        bpy.data.images.load(f"{folder}/albedo.png"),
        bpy.data.images.new("g", 8, 8),
        group,
    )
    gloss.image.pixels[:] = [0.5, 0.2, 0.5, 1] * 64
    link(colour.outputs[0], nodes["Principled BSDF"].inputs["Base Color"])
    link(gloss.outputs[0], user.inputs[0])
    link(user.outputs[0], nodes["Principled BSDF"].inputs["Roughness"])
    cube = add()
    synthesize(source_material="Mine")
    assert pixels(images(cube)["roughness"]).mean() == pytest.approx(0.8, abs=0.01)
    assert pixels(images(cube)["albedo"]).mean(axis=(0, 1)) == pytest.approx([0.5, 0.4, 0.5], abs=0.03)
    generate()
    assert set(images_of(cube.active_material)) == {"albedo", "occlusion", "roughness", "normal"}


def test_an_annotation_turns_the_courses(tmp_path, monkeypatch):
    folder = str(save_set(tmp_path, bricks()))
    wall = add("plane", location=(5, 0, 0))
    with pytest.raises(RuntimeError, match="no annotations"):
        synthesize(folder, pin="STROKES")
    # Python cannot draw an annotation without a window; tests/blender reads a real one.
    monkeypatch.setattr(annotations, "stroke_segments", lambda _: np.array([[[4.2, 0, 0], [5.8, 0, 0]]]))
    for pin, along in (("Z", 1), ("STROKES", 0)):
        synthesize(folder, pin=pin)
        height = pixels(images(wall)["height"])[..., 0]
        assert height.mean(axis=along).std() > 1.5 * height.mean(axis=1 - along).std()


def test_a_kind_is_a_starting_point():
    panel = bpy.context.scene.lichen_patches
    panel.kind = "CELLULAR"
    assert (panel.symmetry, panel.blend) == (0, "MAX")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"material": ""}, "No texture set"),
        ({"material": "/nowhere"}, "does not exist"),
        ({"source_material": "Plain"}, "no image in its base colour"),
        ({"tile_size": 1e-5, "output": "NODES"}, "Use a tile size of"),
        ({"tile_size": -1}, "more than 0"),
        ({"mask": "/nowhere.png"}, "nowhere.png"),
    ],
)
def test_bad_input_changes_nothing(folder, options, message):
    bpy.data.materials.new("Plain")
    select(add(), add())
    before = snapshot()
    with pytest.raises(RuntimeError, match=message):
        synthesize(**{"material": folder} | options)
    assert snapshot() == before


@pytest.mark.parametrize("output", ["BAKE", "ATTRIBUTE", "NODES"])
def test_holes_and_lights_reach_the_shader(tmp_path, output):
    folder = save_set(tmp_path / "fence", neon_fence())
    (folder / "cavity.png").write_bytes((folder / "opacity.png").read_bytes())
    cuts = 120 if output == "ATTRIBUTE" else 2
    add("grid", x_subdivisions=cuts, y_subdivisions=cuts, rotation=(np.pi / 2, 0, 0))
    synthesize(str(folder), output=output, resolution=256)
    assert STATUS.warnings == ["One image of fence was not used: cavity.png."]
    shader = bpy.context.object.active_material.node_tree.nodes["Principled BSDF"]
    assert shader.inputs["Emission Strength"].default_value == 1
    alpha, light = (seen_from_the_front(socket, 64)[..., :3] for socket in ("Alpha", "Emission Color"))
    assert alpha.mean() == pytest.approx(1 - 0.625**2, abs=0.05)
    assert np.median(light[light[..., 0] > 0.9], axis=0) == pytest.approx([1, 0.216, 0], abs=0.02)  # in linear light
    assert alpha[light[..., 0] > 0.9].min() > 0.9


@pytest.mark.parametrize("added", [False, True])
def test_a_blender_materials_holes_and_lights_are_read_and_its_idle_images_are_told_of(tmp_path, added):
    folder, material = save_set(tmp_path, neon_fence()), bpy.data.materials.new("Mine")
    material.use_nodes = True
    nodes, link = material.node_tree.nodes, material.node_tree.links.new
    lit = shader = nodes["Principled BSDF"]
    if added:
        lit, both = nodes.new("ShaderNodeEmission"), nodes.new("ShaderNodeAddShader")
        for source, socket in (
            (lit, both.inputs[0]),
            (shader, both.inputs[1]),
            (both, nodes["Material Output"].inputs[0]),
        ):
            link(source.outputs[0], socket)
    sockets = shader.inputs["Base Color"], shader.inputs["Alpha"], lit.inputs["Color" if added else "Emission Color"]
    for kind, socket in zip(("albedo", "opacity", "emission"), sockets, strict=True):
        (node := nodes.new("ShaderNodeTexImage")).image = bpy.data.images.load(str(folder / f"{kind}.png"))
        link(node.outputs[0], socket)
    plane = add("plane")
    if not added:  # its strength is still 0
        synthesize(source_material="Mine", resolution=128)
        assert STATUS.warnings == ["One image of Mine was not used: emission.png."]
        shader.inputs["Emission Strength"].default_value = 1
    synthesize(source_material="Mine", resolution=128)
    means = {kind: pixels(image).mean(axis=(0, 1)) for kind, image in images(plane).items()}
    assert np.array([means[kind] for kind in ("albedo", "opacity", "emission")]) == pytest.approx(
        np.array([[0.6] * 3, [0.61] * 3, [0.375, 0.188, 0]]), abs=0.05
    )

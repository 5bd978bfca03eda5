"""An object with a live modifier stack is textured as its applied twin is, or a warning and a copy make it so."""

import bpy
import numpy as np
import pytest

from addon.ui.status import STATUS
from support.materials import paints, save_look
from support.scenes import add, pixels, select, snapshot, values


def bevel(obj):
    modifier = obj.modifiers.new("Bevel", "BEVEL")
    modifier.width, modifier.segments = 0.06, 2


def bevel_and_subdivision(obj):
    bevel(obj)
    obj.modifiers.new("Subdivision", "SUBSURF").levels = 2


def weighted_normals(obj):
    bevel(obj)
    obj.modifiers.new("Weighted", "WEIGHTED_NORMAL")


def solidify(obj):
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    bpy.ops.object.mode_set(mode="OBJECT")
    obj.data.polygons[5].select = True
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.delete(type="ONLY_FACE")
    bpy.ops.object.mode_set(mode="OBJECT")
    obj.modifiers.new("Solidify", "SOLIDIFY").thickness = 0.15


def mirror(obj):
    for vertex in obj.data.vertices:
        vertex.co.x += 1
    obj.modifiers.new("Mirror", "MIRROR")


def bent_array(obj):
    array = obj.modifiers.new("Array", "ARRAY")
    array.count, array.relative_offset_displace[0] = 4, 1.3
    bend = obj.modifiers.new("Bend", "SIMPLE_DEFORM")
    bend.deform_method, bend.deform_axis, bend.angle = "BEND", "Y", 1.8


def boolean(obj):
    cutter = add(size=0.5, scale=(1, 4, 1), calc_uvs=False)
    cutter.hide_render = True
    obj.modifiers.new("Window", "BOOLEAN").object = cutter


def nodes(obj):
    """They put a smaller cube at each corner."""
    group = bpy.data.node_groups.new("Corners", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        group.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    kinds = "NodeGroupInput", "GeometryNodeMeshCube", "GeometryNodeInstanceOnPoints", "GeometryNodeRealizeInstances"
    start, cube, scatter, realise, end = map(group.nodes.new, (*kinds, "NodeGroupOutput"))
    cube.inputs["Size"].default_value = (0.6,) * 3
    group.links.new(start.outputs[0], scatter.inputs["Points"])
    group.links.new(cube.outputs["Mesh"], scatter.inputs["Instance"])
    group.links.new(scatter.outputs[0], realise.inputs[0])
    group.links.new(realise.outputs[0], end.inputs[0])
    obj.modifiers.new("Corners", "NODES").node_group = group


def shares_shown(obj):
    """The shares of the surface that the viewport shows as worn, and as covered from above."""
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    (material,) = {mesh.materials[each.material_index] for each in mesh.polygons}
    nodes = material.node_tree.nodes
    image = pixels(next(node.image for node in nodes if node.label == "Albedo"))
    corners = values(mesh.loop_triangles, "loops", 3, np.int32)
    areas = values(mesh.loop_triangles, "area")[:, 0].astype(float)
    random = np.random.default_rng(0)
    chosen = corners[random.choice(len(areas), 20_000, p=areas / areas.sum())]
    uv = values(mesh.uv_layers[nodes["UV Map"].uv_map].uv, "vector", 2)[chosen]
    x, y = ((uv * random.dirichlet((1, 1, 1), len(uv))[..., None]).sum(axis=1) * len(image)).astype(int).T % len(image)
    return np.bincount(image[y, x].argmax(axis=1), minlength=3)[1:] / len(uv)


@pytest.mark.parametrize(
    ("stack", "blamed"),
    [
        (bevel, None),
        (bevel_and_subdivision, None),
        (weighted_normals, None),
        (mirror, None),
        (solidify, "Solidify"),
        (bent_array, "Bend"),
        (boolean, "Window"),
        (nodes, "Corners"),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_a_live_stack_or_its_copy_is_textured_as_its_applied_twin(stack, blamed, tmp_path):
    layers = (
        {"material": "red"},
        {"material": "green", "mask": "edges", "width": 0.1},
        {"material": "blue", "mask": "up"},
    )
    look = str(save_look(paints(tmp_path) / "look.json", *layers))
    twins = []
    for _ in range(2):
        twins.append(add(size=1, calc_uvs=False))
        stack(twins[-1])
    live, applied = twins
    select(applied)
    bpy.ops.object.convert(target="MESH")
    bpy.ops.lichen.generate(look=look, resolution=512)
    select(live)
    bpy.ops.lichen.generate(look=look, resolution=512)
    warnings = [each for each in STATUS.warnings if "modifier" in each]
    assert [f"The {blamed} modifier" in each for each in warnings] == [True] * (blamed is not None)
    if blamed is not None:
        before = snapshot()[0][live.data.name], len(live.modifiers)
        bpy.ops.lichen.texture_applied_copy()
        assert (snapshot()[0][live.data.name], len(live.modifiers)) == before
        assert live.hide_get()
        live = bpy.context.object
        assert not live.modifiers
    wanted = shares_shown(applied)
    assert wanted.min() > 0.02
    assert shares_shown(live) == pytest.approx(wanted, rel=0.2)

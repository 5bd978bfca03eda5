"""What Cycles makes of the material, against the texture that it was baked from."""

import bpy
import numpy as np
import pytest
from mathutils.bvhtree import BVHTree

from addon.scene import geometry
from lichen.baking.tangents import corner_tangents
from lichen.compute.arrays import dot, unit
from lichen.materials.channels import srgb_to_linear
from lichen.server.conversions import mesh_of
from lichen.surface.mesh import area_vectors
from support.methods import synthesis
from support.scenes import add, generate, seen_from_the_front, values

SIDE, SCALE = 64, 6


def expected_from_the_front(obj):
    """The pixels that see the object squarely, the texture there, and the smooth normals."""
    mesh = mesh_of(geometry.read_own(obj, None))
    texture = synthesis(mesh, feature_scale=SCALE).texture
    tree = BVHTree.FromPolygons(mesh.vertices.tolist(), mesh.faces.tolist())
    ticks = (np.arange(SIDE) + 0.5) / SIDE * 2 - 1
    hits = [tree.ray_cast((x, -20, z), (0, 1, 0)) for z in ticks for x in ticks]
    seen = np.flatnonzero([hit[0] is not None and abs(hit[1].y) > 0.75 for hit in hits])
    triangles = np.array([hits[index][2] for index in seen])
    corners = mesh.vertices[mesh.faces[triangles]] - np.array([hits[index][0] for index in seen])[:, None]
    weights = dot(
        np.cross(corners[:, [1, 2, 0]], corners[:, [2, 0, 1]]), area_vectors(mesh.vertices, mesh.faces)[triangles, None]
    )
    weights /= weights.sum(axis=1, keepdims=True)
    normals = unit(np.einsum("nk,nkd->nd", weights, unit(mesh.normals)[mesh.triangles[triangles]]))
    return seen, texture.sample(triangles, weights), normals


def ball(scale=(1, 1, 1), smooth=True, mirror_uv=False, **options):
    obj = add("uv_sphere", **options)
    obj.scale, obj.rotation_euler = scale, (0.3, 0.5, 0.7)
    if smooth:
        bpy.ops.object.shade_smooth()
    if mirror_uv:
        uv = obj.data.uv_layers[0].uv
        uv.foreach_set("vector", (values(uv, "vector", 2) * np.float32([-1, 1]) + np.float32([1, 0])).reshape(-1))
    return obj


@pytest.mark.parametrize(
    "options",
    [{}, {"mirror_uv": True}, {"calc_uvs": False}, {"smooth": False}, {"scale": (-1, 1, 1), "calc_uvs": False}],
    ids=["own uv", "mirrored uv", "our uv", "flat", "negative scale"],
)
def test_the_normal_map_agrees_with_blenders_tangent_space(options):
    obj = ball(**options)
    generate(feature_scale=SCALE, resolution=1024)
    seen, samples, normals = expected_from_the_front(obj)
    expected = unit(samples.tilt + normals * np.sqrt(1 - dot(samples.tilt, samples.tilt))[:, None])
    rendered = seen_from_the_front("Normal", SIDE).reshape(-1, 4)[seen, :3]
    errors, bumps = (np.degrees(np.arccos(np.clip(dot(expected, each), -1, 1))) for each in (rendered, normals))
    assert np.percentile(errors, 90) < 2
    assert np.median(bumps) > 8


@pytest.mark.parametrize(
    ("options", "output"), [({"scale": (1, 0.4, 2.5)}, "BAKE"), ({"segments": 256, "ring_count": 128}, "ATTRIBUTE")]
)
def test_relief_from_the_height_leans_the_way_that_the_normals_do(options, output):
    obj = ball(**options)
    generate(feature_scale=SCALE, resolution=1024, output=output)
    seen, samples, normals = expected_from_the_front(obj)
    tilt = seen_from_the_front("Normal", SIDE).reshape(-1, 4)[seen, :3] - normals
    assert np.corrcoef(tilt[:, [0, 2]].reshape(-1), samples.tilt[:, [0, 2]].reshape(-1))[0, 1] > 0.5


@pytest.mark.parametrize(("options", "output"), [({}, "BAKE"), ({"segments": 256, "ring_count": 128}, "ATTRIBUTE")])
def test_the_rendered_colour_is_the_textures(options, output):
    obj = ball(**options)
    generate(feature_scale=SCALE, resolution=1024, output=output)
    seen, samples, _ = expected_from_the_front(obj)
    rendered = seen_from_the_front("Base Color", SIDE).reshape(-1, 4)[seen, :3]
    assert np.abs(rendered - srgb_to_linear(samples.albedo) * samples.occlusion[:, None]).mean() < 0.005


def test_tangents_are_blenders():
    obj = add("monkey")
    bpy.ops.object.shade_smooth()
    bpy.ops.object.modifier_add(type="TRIANGULATE")
    bpy.ops.object.modifier_apply(modifier="Triangulate")
    mesh = mesh_of(geometry.read_own(obj, "UVMap"))
    ours = corner_tangents(mesh, mesh.normals, mesh.uv)
    obj.data.calc_tangents()
    theirs = np.hstack([values(obj.data.loops, "tangent", 3), values(obj.data.loops, "bitangent_sign")])
    assert np.percentile(np.abs(ours - theirs[mesh.triangles]).max(axis=2), 99) < 0.01

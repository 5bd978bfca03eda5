"""The pictures of patch synthesis."""

from pathlib import Path
from typing import Any

import bpy

from benchmarks import studio
from benchmarks.folders import DATA
from tools.grids import IMAGES, albedo_of, grid_of

_MATERIALS = DATA / "materials" / "1k"
# Mesh, material, kind, tile size as a share of the mesh's diagonal, and the camera's turn.
_COMPARED = (
    ("teapot.obj", "brick_wall_001", "BRICKS", 0.26, 15),
    ("stanford-bunny.obj", "Bark014", "BRICKS", 0.4, -15),
    ("spot/spot_triangulated.obj", "Rock058", "STOCHASTIC", 0.25, 140),
    ("suzanne", "roof_slates_02", "BRICKS", 0.5, 25),
)


def box_projection() -> None:
    """Blender's box projection, above patches of the same material at the same size."""
    boxes, patches = [], []
    for mesh, material, kind, share, turn in _COMPARED:
        obj = studio.scene_with(mesh)
        size = share * obj.dimensions.length
        studio.set_up(turn)
        _patch(material, kind=kind, tile_size=size, output="NODES")
        patches.append(("Lichen", studio.render(480, 16)))
        _project(bpy.context.object.active_material, size)
        boxes.append(("Box projection", studio.render(480, 16)))
    grid_of(boxes + patches, len(boxes)).save(IMAGES / "box-projection.jpg", quality=88)


def patch_levels() -> None:
    """The layout and its distortion on the bunny; then a wall, as each level is switched on."""
    tiles = []
    for view in ("PATCHES", "DISTORTION"):
        studio.scene_with("stanford-bunny.obj")
        _patch("brick_wall_001", view=view, tile_size=0.026, symmetry=90)
        studio.set_up(-15)
        tiles.append((view.title(), studio.render(480, 12)))
    for label, options in (
        ("No level", {"symmetry": 0, "match": False, "blend": "NONE"}),
        ("Macro", {"match": False, "blend": "NONE"}),
        ("Macro and meso", {"blend": "NONE"}),
        ("All three", {}),
    ):
        studio.empty_scene()
        bpy.ops.mesh.primitive_plane_add()
        _patch("blue_floor_tiles_01", tile_size=1.5, resolution=480, **options)
        tiles.append((label, albedo_of(bpy.context.object)))
    grid_of([tiles[number] for number in (0, 2, 3, 1, 4, 5)], 3).save(IMAGES / "patch-levels.jpg", quality=85)


def _patch(material: str, **options: Any) -> None:
    with studio.quiet():
        bpy.ops.lichen.patch_synthesis(material=str(Path(_MATERIALS, material)), **options)


def _project(material: Any, size: float) -> None:
    """Turn a direct rendering into the usual box projection, whose relief must come from a Bump node."""
    group = material.node_tree.nodes.active.node_tree
    images = {node.image.name.rpartition(" ")[2]: node.image for node in group.nodes if node.type == "TEX_IMAGE"}
    scale = group.nodes.new("ShaderNodeVectorMath")
    scale.operation, scale.inputs[1].default_value = "DIVIDE", (size, size, size)
    group.links.new(group.nodes.new("ShaderNodeNewGeometry").outputs["Position"], scale.inputs[0])
    output = next(node for node in group.nodes if node.type == "GROUP_OUTPUT")
    colours = {}
    for channel in images.keys() - {"normal"}:
        node = group.nodes.new("ShaderNodeTexImage")
        node.image, node.projection, node.projection_blend = images[channel], "BOX", 0.25
        group.links.new(scale.outputs[0], node.inputs["Vector"])
        group.links.new(node.outputs["Color"], output.inputs[channel.title()])
        colours[channel] = node.outputs["Color"]
    if "normal" in images:
        bump = group.nodes.new("ShaderNodeBump")
        ours = material.node_tree.nodes.get("Bump")
        bump.inputs["Distance"].default_value = ours.inputs["Distance"].default_value if ours else 0.01 * size
        group.links.new(colours.get("height", colours["albedo"]), bump.inputs["Height"])
        group.links.new(bump.outputs["Normal"], output.inputs["Normal"])


PICTURES = {"box-projection": box_projection, "patch-levels": patch_levels}

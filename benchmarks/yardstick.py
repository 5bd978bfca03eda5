"""B: the time that Cycles takes for one 2048 px emission bake of the Stanford bunny, at one sample."""

import bpy

from benchmarks import studio
from benchmarks.folders import DATA
from benchmarks.measuring import median_seconds


def measure(repeats: int = 3) -> float:
    studio.empty_scene()
    studio.load(DATA / "meshes" / "stanford-bunny.obj")
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.uv.smart_project()
    bpy.ops.object.mode_set(mode="OBJECT")
    material = bpy.context.object.active_material = bpy.data.materials.new("Emission")
    material.use_nodes = True
    nodes = material.node_tree.nodes
    material.node_tree.links.new(nodes.new("ShaderNodeEmission").outputs[0], nodes["Material Output"].inputs[0])
    nodes.active = nodes.new("ShaderNodeTexImage")
    nodes.active.image = bpy.data.images.new("Target", 2048, 2048)
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    with studio.quiet():
        return median_seconds(lambda: bpy.ops.object.bake(type="EMIT"), repeats)

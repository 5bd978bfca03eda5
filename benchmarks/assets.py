"""Artists' finished assets, and a look for each that is put together from the bundled ones."""

from dataclasses import dataclass, replace
from pathlib import Path

import bpy  # first, as bmesh and mathutils exist only after it

# isort: split
import bmesh
import numpy as np
from mathutils import Vector, noise

from benchmarks import studio
from benchmarks.folders import DATA, FURNITURE
from lichen.base.look import Look
from lichen.jobs.texture.look_files import look_of

_MESHES = DATA / "meshes"


@dataclass(frozen=True)
class Asset:
    """looks: each bundled one with the parts that it goes on, or none for all. near: the middle of a close-up."""

    path: Path | None
    looks: dict[str, tuple[int, ...]]
    turn: float = 30
    near: tuple[float, float] = (0.1, 0.08)

    def look(self) -> Look:
        return Look([replace(each, parts=parts) for name, parts in self.looks.items() for each in look_of(name).layers])

    def load(self) -> None:
        """Into a new scene. Without a path it is a rock."""
        studio.empty_scene()
        studio.load(self.path) if self.path else _rock()
        if self.path is None or self.path.parent.name == "spot":
            bpy.ops.object.shade_smooth()
        if self.path is not None and self.path.parent.name == "spot":  # whose file does not name its picture
            material = bpy.context.object.active_material = bpy.data.materials.new("Spot")
            material.use_nodes = True
            nodes = material.node_tree.nodes
            (picture := nodes.new("ShaderNodeTexImage")).image = bpy.data.images.load(
                str(self.path.with_name("spot_texture.png"))
            )
            material.node_tree.links.new(picture.outputs["Color"], nodes["Principled BSDF"].inputs["Base Color"])


def _furnished(name: str) -> Path:
    return next(_MESHES.glob(f"**/{name}/*.gltf"), _MESHES / name)


ASSETS = {
    "armchair": Asset(_furnished("ArmChair_01"), {"polished_walnut": (), "worn_linen": (1, 3, 7)}, near=(0.1, -0.02)),
    "school desk": Asset(_furnished("SchoolDesk_01"), {"black_steel": (), "pale_beech": (1,)}, near=(0.15, 0.22)),
    "table": Asset(_furnished("WoodenTable_01"), {"worn_oak": ()}, near=(0.25, 0.02)),
    "dining chair": Asset(
        _furnished("dining_chair_02"), {"old_leather": (), "polished_walnut": (7, 8)}, near=(0.0, -0.12)
    ),
    "cabinet": Asset(_furnished("drawer_cabinet"), {"worn_oak": (), "black_steel": (4, 5, 6)}, near=(0.12, 0.02)),
    "lounge chair": Asset(
        _furnished("mid_century_lounge_chair"), {"old_leather": (), "polished_walnut": (3,), "black_steel": (5, 6)}
    ),
    "mirror": Asset(_furnished("ornate_mirror_01"), {"tarnished_brass": (), "polished_chrome": (1,)}, 20, (0.0, 0.33)),
    "bench": Asset(_furnished("painted_wooden_bench"), {"chipped_paint": ()}, near=(0.2, 0.0)),
    "side table": Asset(
        _furnished("side_table_01"), {"pale_beech": (), "white_paint": (2, 3, 4, 5, 6, 7)}, near=(0.15, 0.22)
    ),
    "sofa": Asset(_furnished("sofa_02"), {"black_leather": ()}, near=(0.2, -0.02)),
    "large sofa": Asset(
        _furnished("sofa_03"),
        {"polished_walnut": (), "faded_tweed": (2, 3), "worn_linen": (4, 5, 6, 8)},
        near=(0.2, 0.0),
    ),
    "hydrant": Asset(
        FURNITURE / "KatorLegaz/katorlegaz/fire-hydrant/fire-hydrant.obj", {"painted_steel": ()}, near=(0, 0.08)
    ),
    "rock": Asset(None, {"mossy_stone": ()}),
    "cow": Asset(_MESHES / "spot" / "spot_triangulated.obj", {"verdigris": ()}, 140, (0.08, 0.15)),
}


def strip() -> None:
    """Take the materials and UV maps off the selected meshes."""
    for mesh in {obj.data for obj in bpy.context.selected_objects}:
        mesh.materials.clear()
        while mesh.uv_layers:
            mesh.uv_layers.remove(mesh.uv_layers[0])


def _rock() -> None:
    """A ball that is cut by random planes, and roughened."""
    random, made = np.random.default_rng(3), bmesh.new()
    planes = random.normal(size=(26, 3))
    planes /= np.linalg.norm(planes, axis=1, keepdims=True) * random.uniform(0.45, 0.7, (26, 1))
    for vertex in bmesh.ops.create_icosphere(made, subdivisions=7, radius=1)["verts"]:
        place = vertex.co / max(float((planes @ vertex.co).max()), 1.3)
        cells = noise.voronoi(2.4 * place + 0.3 * noise.noise_vector(3 * place))[0]
        rough = 0.05 * noise.fractal(4 * place, 0.9, 2.0, 5) - 0.07 * max(1 - (cells[1] - cells[0]) / 0.1, 0) ** 2
        vertex.co = place * (1 + rough) * Vector((1.3, 1, 0.85))
    bpy.ops.mesh.primitive_plane_add(calc_uvs=False)
    made.to_mesh(bpy.context.object.data)

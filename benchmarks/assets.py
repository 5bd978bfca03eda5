"""Artists' finished assets, and a rock."""

from dataclasses import dataclass
from pathlib import Path

import bpy  # first, as bmesh and mathutils exist only after it

# isort: split
import bmesh
import numpy as np
from mathutils import Vector, noise

from benchmarks import studio
from benchmarks.folders import DATA

_MESHES = DATA / "meshes"


@dataclass(frozen=True)
class Asset:
    """turn: of the camera, in degrees."""

    path: Path | None
    turn: float = 30

    def load(self) -> None:
        """Into a new scene. Without a path it is a rock."""
        studio.empty_scene()
        studio.load(self.path) if self.path else _rock()
        if self.path is None:
            bpy.ops.object.shade_smooth()


def _furnished(name: str) -> Path:
    return next(_MESHES.glob(f"**/{name}/*.gltf"), _MESHES / name)


ASSETS = {
    "armchair": Asset(_furnished("ArmChair_01")),
    "school desk": Asset(_furnished("SchoolDesk_01")),
    "table": Asset(_furnished("WoodenTable_01")),
    "dining chair": Asset(_furnished("dining_chair_02")),
    "cabinet": Asset(_furnished("drawer_cabinet")),
    "lounge chair": Asset(_furnished("mid_century_lounge_chair")),
    "mirror": Asset(_furnished("ornate_mirror_01"), 20),
    "bench": Asset(_furnished("painted_wooden_bench")),
    "side table": Asset(_furnished("side_table_01")),
    "sofa": Asset(_furnished("sofa_02")),
    "large sofa": Asset(_furnished("sofa_03")),
    "rock": Asset(None),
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

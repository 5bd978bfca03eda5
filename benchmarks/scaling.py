"""What ten times the triangles, or ten times the cells, costs."""

from collections.abc import Iterator

import numpy as np
import psutil

from benchmarks.measuring import Row, apart, peak_memory, seconds
from lichen.base.limits import DEFAULT_CELLS
from lichen.base.options import ModelOptions, PatchOptions
from lichen.jobs.texture.job import texture_mesh
from lichen.materials.texture_set import TextureSet
from lichen.methods import Target, load_method
from lichen.surface.mesh import Mesh


def measure(_yardstick: float) -> Iterator[Row]:
    base = apart("scaling", "cost_of", 200_000, 160_000)
    for what, larger in (("200k to 2M triangles", (2_000_000, 160_000)), ("160k to 1.6M cells", (200_000, 1_600_000))):
        cost = apart("scaling", "cost_of", *larger)
        yield Row(f"{what}, time", f"{base[0]:.1f} and {cost[0]:.1f} s", cost[0] / base[0], "×", at_most=12)
        yield Row(f"{what}, memory", f"{base[1]:.2f} and {cost[1]:.2f} GB", cost[1] / base[1], "×", at_most=12)


def cost_of(triangles: int, cells: int) -> tuple[float, float]:
    """Seconds, and gigabytes beyond what the warm process holds."""
    texture(torus(200), ModelOptions(feature_scale=8, resolution=64))
    idle = psutil.Process().memory_info().rss / 1e9
    mesh, settings = torus(triangles), ModelOptions(feature_scale=(DEFAULT_CELLS / cells) ** 0.5)
    with peak_memory() as peak:
        taken = seconds(lambda: texture(mesh, settings))
    return taken, peak.gigabytes - idle


def texture(mesh: Mesh, options: ModelOptions | PatchOptions, material: TextureSet | None = None) -> None:
    list(texture_mesh(Target(mesh), load_method(options, material), options))


def torus(triangles: int) -> Mesh:
    side = round((triangles / 2) ** 0.5)
    i, j = (each.reshape(-1) for each in np.indices((side, side)))
    u, v = 2 * np.pi * i / side, 2 * np.pi * j / side
    vertices = np.stack([(2 + np.cos(v)) * np.cos(u), (2 + np.cos(v)) * np.sin(u), np.sin(v)], axis=1)
    corners = [(i + a) % side * side + (j + b) % side for a, b in ((0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1))]
    return Mesh.from_triangles(vertices, np.stack(corners, axis=1).reshape(-1, 3))

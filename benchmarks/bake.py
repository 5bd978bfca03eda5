"""Baking five 2048 px maps of the Stanford bunny."""

from collections.abc import Iterator

from benchmarks.folders import DATA
from benchmarks.measuring import Row, median_seconds
from lichen.baking.atlas import unwrap
from lichen.baking.baker import bake
from lichen.base.options import ModelOptions
from lichen.compute.progress import Progress
from lichen.formats import read_mesh
from lichen.materials.channels import SurfaceTexture
from lichen.methods import Target, load_method
from lichen.surface.caching import Surfaces
from lichen.surface.mesh import Mesh


def _grown(mesh: Mesh, model: str) -> SurfaceTexture:
    (cache,) = Surfaces().of([mesh])
    sampler = load_method(ModelOptions(model=model)).prepare(Target(mesh), cache, cache.surface.area, Progress())
    return sampler(0, "cpu", Progress()).texture


def measure(yardstick: float) -> Iterator[Row]:
    mesh = read_mesh(DATA / "meshes" / "stanford-bunny.obj")
    texture = _grown(mesh, "pebbles")
    uv = unwrap(mesh, 2048)
    baking = median_seconds(lambda: bake(mesh, uv, texture, 2048))
    unwrapping = median_seconds(lambda: unwrap(mesh, 2048))
    yield Row("Baking five 2048 px maps of the bunny", f"{baking:.2f} s", baking / yardstick, "B", at_most=1)
    decoded = _grown(mesh, "oak_bark")
    baking = median_seconds(lambda: bake(mesh, uv, decoded, 2048))
    yield Row("The same through a decoder", f"{baking:.2f} s", baking / yardstick, "B", at_most=1)
    yield Row("Unwrapping the bunny", f"{unwrapping:.2f} s", unwrapping / yardstick, "B")

"""Baking five 2048 px maps of the Stanford bunny."""

from collections.abc import Iterator

from benchmarks.measuring import Row, median_seconds
from lichen.baking.atlas import unwrap
from lichen.baking.baker import bake
from lichen.formats import read_mesh
from lichen.jobs.texture.job import load_automaton
from lichen.methods.nca.synthesis import synthesize
from lichen.surface.cells import cell_size_for
from lichen.surface.cleaning import clean
from tools.folders import DATA


def measure(yardstick: float) -> Iterator[Row]:
    mesh = read_mesh(DATA / "meshes" / "stanford-bunny.obj")
    surface = clean(mesh)
    texture = synthesize(surface, load_automaton("pebbles"), cell_size_for(surface.area, 1))
    uv = unwrap(mesh, 2048)
    baking = median_seconds(lambda: bake(mesh, uv, texture, 2048))
    unwrapping = median_seconds(lambda: unwrap(mesh, 2048))
    yield Row("Baking five 2048 px maps of the bunny", f"{baking:.2f} s", baking / yardstick, "B", at_most=1)
    decoded = synthesize(surface, load_automaton("oak_bark"), cell_size_for(surface.area, 1))
    baking = median_seconds(lambda: bake(mesh, uv, decoded, 2048))
    yield Row("The same through a decoder", f"{baking:.2f} s", baking / yardstick, "B", at_most=1)
    yield Row("Unwrapping the bunny", f"{unwrapping:.2f} s", unwrapping / yardstick, "B")

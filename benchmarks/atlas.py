"""How much of its image a new atlas fills, on the real meshes and on forty models of the furniture library."""

import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.folders import DATA, FURNITURE
from benchmarks.measuring import Row, seconds
from lichen.baking.atlas import unwrap
from lichen.baking.charts import uv_areas
from lichen.base.folders import mesh_files_in
from lichen.formats import read_mesh


def files() -> list[Path]:
    furniture = mesh_files_in(FURNITURE, ())
    drawn = np.random.default_rng(0).choice(len(furniture), 40, replace=False)
    return [*mesh_files_in(DATA / "meshes", ()), *(furniture[each] for each in drawn)]


def measure(yardstick: float) -> Iterator[Row]:
    fills, times = {}, []
    for file in files():
        fills[file.stem], taken = _fill(file)
        times.append(taken)
    least, median = min(fills, key=fills.__getitem__), statistics.median(times)
    yield Row(
        f"The atlas's fill on {len(times)} meshes, median", "", statistics.median(fills.values()), "%", at_least=65
    )
    under = f"{least}; {sum(each < 50 for each in fills.values())} are under 50%"
    yield Row("The least", under, fills[least], "%", at_least=50)
    yield Row("Unwrapping one, median", f"{median:.2f} s, and {max(times):.1f} s at most", median / yardstick, "B")


def _fill(file: Path) -> tuple[float, float]:
    """The percentage of the image that faces cover, and the seconds that unwrapping took."""
    mesh, made = read_mesh(file), []
    taken = seconds(lambda: made.append(unwrap(mesh, 2048)))
    return 100 * float(np.abs(uv_areas(made[0], mesh.triangles)).sum()), taken

"""A new atlas's fill, islands and time, on the real meshes and on forty furniture models, beside xatlas's."""

import statistics
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xatlas

from benchmarks.folders import DATA, FURNITURE
from benchmarks.measuring import Row
from lichen.baking.atlas import unwrap
from lichen.baking.charts import uv_areas
from lichen.baking.packing import gutter_for
from lichen.base.folders import mesh_files_in
from lichen.compute.arrays import Array
from lichen.formats import read_mesh
from lichen.surface.cleaning import WELD_DISTANCE, weld
from lichen.surface.islands import uv_islands
from lichen.surface.mesh import Mesh, standardised

_RESOLUTION = 2048
_MOST_FOR_XATLAS = 20_000  # triangles; beyond, it can take minutes


@dataclass(frozen=True)
class Layout:
    """fill: the percentage of the image that faces cover. seconds: of the CPU, on all threads."""

    fill: float
    islands: int
    seconds: float

    @staticmethod
    def of(mesh: Mesh, uv: Array, seconds: float) -> "Layout":
        """uv: (triangles, 3, 2)."""
        areas = uv_areas(uv.reshape(-1, 2), np.arange(3 * len(uv)).reshape(-1, 3))
        islands = uv_islands(Mesh.from_triangles(mesh.vertices, mesh.faces), uv)
        sizes = np.bincount(islands, mesh.areas)
        return Layout(100 * float(np.abs(areas).sum()), int(np.count_nonzero(sizes > 1e-10)), seconds)


def files() -> list[Path]:
    furniture = mesh_files_in(FURNITURE, ())
    drawn = np.random.default_rng(0).choice(len(furniture), 40, replace=False)
    return [*mesh_files_in(DATA / "meshes", ()), *(furniture[each] for each in drawn)]


def measure(_yardstick: float) -> Iterator[Row]:
    ours = {}
    theirs = {}
    by_lichen(standardised(read_mesh(files()[0])))  # loads the kernels
    for file in files():
        mesh = standardised(read_mesh(file))
        ours[file] = by_lichen(mesh)
        if len(mesh.triangles) <= _MOST_FOR_XATLAS:
            theirs[file] = by_xatlas(mesh, gutter_for(ours[file].islands, _RESOLUTION))
    fills = [each.fill for each in ours.values()]
    least = min(ours, key=lambda file: ours[file].fill)
    yield Row(
        f"The atlas's fill on {len(ours)} meshes, median",
        _summary([*ours.values()]),
        statistics.median(fills),
        "%",
        None,
        70,
    )
    yield Row("The least", f"{least.stem}; {sum(each < 50 for each in fills)} are under 50%", min(fills), "%", None, 50)
    for name, layouts in (("Lichen", [ours[file] for file in theirs]), ("xatlas", [*theirs.values()])):
        median = statistics.median(each.fill for each in layouts)
        yield Row(f"On the {len(theirs)} smaller ones: {name}", _summary(layouts), median, "%")
    for measure in ("fill", "islands", "seconds"):
        ratios = [getattr(ours[file], measure) / getattr(theirs[file], measure) for file in theirs]
        lower = f"lower on {sum(each < 1 for each in ratios)}"
        yield Row(f"Lichen's {measure} over xatlas's, median", lower, statistics.median(ratios), "times")


def by_lichen(mesh: Mesh) -> Layout:
    began = time.process_time()
    uv = unwrap(mesh, _RESOLUTION)
    return Layout.of(mesh, uv[mesh.triangles], time.process_time() - began)


def by_xatlas(mesh: Mesh, gutter: float) -> Layout:
    """On the welded mesh, with the same gutter. It may cut through polygons, and its image need not be square."""
    vertices, faces = weld(mesh.vertices, mesh.faces, WELD_DISTANCE)
    began = time.process_time()
    atlas = xatlas.Atlas()
    atlas.add_mesh(100 * vertices.astype(np.float32), faces.astype(np.uint32))  # it drops faces under a fixed area
    packing = xatlas.PackOptions()
    packing.resolution = _RESOLUTION
    packing.padding = max(round(gutter * _RESOLUTION / 2) - 1, 0)  # on each side, besides its texel for filtering
    atlas.generate(pack_options=packing)
    _, corners, uv = atlas[0]
    return Layout.of(mesh, uv[corners], time.process_time() - began)


def _summary(layouts: Sequence[Layout]) -> str:
    islands = statistics.median(each.islands for each in layouts)
    seconds = [each.seconds for each in layouts]
    least = min(each.fill for each in layouts)
    return f"{least:.0f}% at least; {islands:.0f} islands; {np.median(seconds):.2f} s, and {max(seconds):.1f} s at most"

"""Every method on the furniture library, through `lichen batch`, and a look at every result's texels."""

import itertools
import os
import random
import statistics
from collections.abc import Iterator
from typing import Any

import numpy as np
import psutil

import lichen
from benchmarks.folders import DATA, FURNITURE, ROOT
from benchmarks.labelled_assets import ASSETS
from benchmarks.likeness import EXEMPLARS
from benchmarks.measuring import Row
from lichen.baking.atlas import texel_spacing
from lichen.baking.raster import locate, nearest_covered, rasterize, to_texels
from lichen.base.batch import BatchAsset, Report
from lichen.base.folders import mesh_files_in
from lichen.compute.arrays import Array
from lichen.formats import read_coloured
from lichen.library.catalogue import find_model
from lichen.library.model_file import read_model
from lichen.materials.colouring import Colouring
from lichen.materials.texture_set import load_texture_set
from lichen.surface.mesh import Mesh

RESOLUTION = 512
RUNS: dict[str, dict[str, Any]] = {
    "nca": {"model": "pebbles", "feature_scale": 4},
    "patches": {"material": DATA / "materials" / "128px" / "Wall_Shells_001"},
    "diffusion": {"model": "furniture"},
    "field": {"model": "worn_paint", "feature_scale": 1.5},
}
_SAMPLE = 100  # models
_ALIKE = 0.5  # the most that a model's colours may differ from the exemplar's, where one flat colour is 1
_PLACES = 20_000
_REACH = 4  # texels


def exemplar_of(method: str) -> Array | None:
    """(n, 3) of the colours that it learned or lays. Diffusion has no one exemplar."""
    if method == "field":
        return _colours_on(*read_coloured(ASSETS["painted_wooden_stool"]()))
    if method == "diffusion":
        return None
    source = RUNS[method].get("material") or EXEMPLARS[read_model(find_model(RUNS[method]["model"])).source]
    return load_texture_set(source).albedo.reshape(-1, 3) / 255


def colour_distance(colours: Array, exemplar: Array) -> float:
    """The Wasserstein distance between each channel's values, over that of the exemplar's mean colour."""
    ours, theirs = (np.quantile(each, (np.arange(500) + 0.5) / 500, axis=0) for each in (colours, exemplar))
    return float(np.abs(ours - theirs).mean() / np.abs(theirs - theirs.mean(axis=0)).mean())


def _places(mesh: Mesh) -> tuple[Array, Array]:
    chance = np.random.default_rng(0)
    return chance.choice(len(mesh.areas), _PLACES, p=mesh.areas / mesh.areas.sum()), chance.dirichlet(
        np.ones(3), _PLACES
    )


def _colours_on(mesh: Mesh, colouring: Colouring) -> Array:
    return colouring.at(*_places(mesh))


def uncovered(mesh: Mesh, colouring: Colouring) -> int:
    """Random places whose texels were all baked for distant faces."""
    albedo = colouring.slots[0].image
    assert albedo is not None
    assert mesh.uv is not None
    corners = to_texels(mesh.uv, mesh.triangles, len(albedo))
    owners = rasterize(corners, len(albedo))
    covered, ranks, _ = nearest_covered(owners)
    triangles, weights = _places(mesh)
    uv = np.einsum("nk,nkd->dn", weights, corners[triangles])
    here = np.einsum("nk,nkd->nd", weights, mesh.vertices[mesh.faces[triangles]])
    near, sources = np.zeros(_PLACES, bool), covered[ranks]
    for shift in itertools.product((-0.5, 0.5), repeat=2):  # the four texels that a renderer blends
        u, v = (uv + np.array(shift)[:, None]).astype(int).clip(0, len(albedo) - 1)
        texels = sources[v, u]
        there = np.einsum("nk,nkd->nd", locate(corners, owners, texels), mesh.vertices[mesh.faces[owners.flat[texels]]])
        near |= mesh.polygons[owners.flat[texels]] == mesh.polygons[triangles]
        near |= np.linalg.norm(here - there, axis=1) < _REACH * texel_spacing(mesh, mesh.uv, len(albedo))
    return int((~near).sum())


def run(method: str, workers: int | None = None) -> tuple[Report, list[float]]:
    """The report, and the gigabytes that the batch and its children held after each asset."""
    files, held = mesh_files_in(FURNITURE), []
    paths = random.Random(0).sample(files, _SAMPLE)

    def weigh(asset: BatchAsset, _settled: int, _count: int) -> None:
        if asset.status == "textured":
            own = psutil.Process(os.getpid())
            held.append(sum(each.memory_info().rss for each in (own, *own.children(recursive=True))) / 1e9)

    folder = ROOT / "out" / "furniture" / method
    settings = RUNS[method] | {"resolution": RESOLUTION, "flatten": True}  # so that glass is covered too
    return lichen.batch(paths, folder, workers=workers, on_asset=weigh, **settings), held


def rows(method: str, report: Report, held: list[float]) -> Iterator[Row]:
    exemplar, count, covered, distances = exemplar_of(method), len(report.assets), 0, {}
    for asset in (each for each in report.assets if each.error is None):
        mesh, colouring = read_coloured(report.folder / str(asset.output))
        covered += uncovered(mesh, colouring) == 0
        if exemplar is not None:
            distances[str(asset.output)] = colour_distance(_colours_on(mesh, colouring), exemplar)
    times = [asset.seconds for asset in report.assets]
    measured = f"{covered} of {count}; {statistics.median(times):.1f} s at the median, {max(times):.0f} s at most"
    yield Row(f"{method}: textured and covered", measured, covered / count, "", at_least=1)
    if exemplar is not None:
        alike, worst = sum(each < _ALIKE for each in distances.values()), max(distances, key=distances.__getitem__)
        measured = f"{alike} of {count}; median {statistics.median(distances.values()):.2f}, "
        measured += f"{distances[worst]:.2f} for {worst}"
        yield Row(f"{method}: colours like the exemplar's", measured, alike / count, "", at_least=1)
        for fault, value in (("black", 0), ("white", 1)):
            spoiled = np.where(np.arange(len(exemplar))[:, None] % 3 == 0, value, exemplar)
            yield Row(
                f"{method}: the exemplar with a third {fault}",
                "must fail",
                colour_distance(spoiled, exemplar),
                "",
                at_least=_ALIKE,
            )
    if method == "nca":
        shares = [100 * asset.mended for asset in report.assets]
        yield Row("nca: cells that were mended, median", f"{max(shares):.0f}% at most", statistics.median(shares), "%")
    if len(held) > count / 2:  # otherwise an earlier run did the work
        first, last = (float(np.median(part)) for part in np.array_split(held, 4)[::3])
        measured = f"{first:.2f} and {last:.2f} GB; {max(held):.2f} GB at most"
        yield Row(f"{method}: memory in the first and last quarters", measured, last / first, "×", at_most=1.2)


def measure(_yardstick: float) -> Iterator[Row]:
    for method in RUNS:
        yield from rows(method, *run(method))

"""Every method on the furniture library, through `lichen batch`, and a look at every result's texels."""

import itertools
import os
import random
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import lichen
from benchmarks.folders import DATA, FURNITURE, ROOT
from benchmarks.measuring import Row
from lichen.baking.atlas import texel_spacing
from lichen.baking.baker import nearest_covered
from lichen.baking.raster import locate, rasterize, to_texels
from lichen.base.batch import Asset, Report
from lichen.base.folders import mesh_files_in
from lichen.formats import read_coloured

RESOLUTION = 512
RUNS: dict[str, dict[str, Any]] = {
    "nca": {"model": "pebbles", "feature_scale": 4},
    "patches": {"material": DATA / "materials" / "1k" / "Rock058"},
    "diffusion": {"model": "furniture"},
    "field": {"model": "worn_paint", "feature_scale": 1.5},
}
_SAMPLE = 100  # models, for the methods that need torch
_PLACES = 20_000
_REACH = 4  # texels


def faults(file: Path) -> dict[str, int]:
    """Texels that are black or blown out, and random places whose texels were all baked for distant faces."""
    (mesh, colouring), chance = read_coloured(file), np.random.default_rng(0)
    albedo = colouring.slots[0].image
    assert albedo is not None
    assert mesh.uv is not None
    corners = to_texels(mesh.uv, mesh.triangles, len(albedo))
    owners = rasterize(corners, len(albedo))
    covered = np.flatnonzero(owners >= 0)
    triangles = chance.choice(len(mesh.areas), _PLACES, p=mesh.areas / mesh.areas.sum())
    weights = chance.dirichlet(np.ones(3), _PLACES)
    uv = np.einsum("nk,nkd->dn", weights, corners[triangles])
    here = np.einsum("nk,nkd->nd", weights, mesh.vertices[mesh.faces[triangles]])
    near, sources = np.zeros(_PLACES, bool), covered[nearest_covered(owners, covered)]
    for shift in itertools.product((-0.5, 0.5), repeat=2):  # the four texels that a renderer blends
        u, v = (uv + np.array(shift)[:, None]).astype(int).clip(0, len(albedo) - 1)
        texels = sources[v, u]
        there = np.einsum("nk,nkd->nd", locate(corners, owners, texels), mesh.vertices[mesh.faces[owners.flat[texels]]])
        near |= mesh.polygons[owners.flat[texels]] == mesh.polygons[triangles]
        near |= np.linalg.norm(here - there, axis=1) < _REACH * texel_spacing(mesh, mesh.uv, len(albedo))
    return {
        "uncovered": int((~near).sum()),
        "black": int((albedo.max(axis=2) <= 3).sum()),
        "blown out": int((albedo.min(axis=2) >= 252).sum()),
    }


def run(method: str, workers: int | None = None) -> tuple[Report, list[float]]:
    """The report, and the gigabytes that the batch and its children held after each asset."""
    files, held = mesh_files_in(FURNITURE), []
    paths = [FURNITURE] if method in ("nca", "patches") else random.Random(0).sample(files, _SAMPLE)

    def weigh(asset: Asset, _settled: int, _count: int) -> None:
        if asset.status == "textured":
            own = psutil.Process(os.getpid())
            held.append(sum(each.memory_info().rss for each in (own, *own.children(recursive=True))) / 1e9)

    folder = ROOT / "out" / "furniture" / method
    return lichen.batch(paths, folder, resolution=RESOLUTION, workers=workers, on_asset=weigh, **RUNS[method]), held


def rows(method: str, report: Report, held: list[float]) -> Iterator[Row]:
    flawed = {
        asset.name: asset.error or {name: n for name, n in faults(report.folder / str(asset.output)).items() if n}
        for asset in report.assets
    }
    flawed = {name: flaws for name, flaws in flawed.items() if flaws}
    count, times = len(report.assets), [asset.seconds for asset in report.assets]
    measured = (
        f"{count - len(flawed)} of {count}; {statistics.median(times):.1f} s at the median, {max(times):.0f} s at most"
    )
    yield Row(f"{method}: flawless {flawed or ''}", measured, 1 - len(flawed) / count, "", at_least=1)
    if len(held) > count / 2:  # otherwise an earlier run did the work
        first, last = (float(np.median(part)) for part in np.array_split(held, 4)[::3])
        measured = f"{first:.2f} and {last:.2f} GB; {max(held):.2f} GB at most"
        yield Row(f"{method}: memory in the first and last quarters", measured, last / first, "×", at_most=1.2)


def measure(_yardstick: float) -> Iterator[Row]:
    for method in RUNS:
        yield from rows(method, *run(method))

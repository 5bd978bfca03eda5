"""Welded copies of models that have several material slots, for Click Parts to learn from and be tested on.

The kits are divided by pack as Auto's are, because a pack holds near-copies.
"""

import csv
import tarfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.design_library import lot_of, side_of_pack
from benchmarks.folders import DATA, ROOT
from lichen.compute.arrays import Array
from lichen.formats import read_coloured, up_of
from lichen.looks.measuring import shape_of
from lichen.looks.shape import Shape
from lichen.methods import Target
from lichen.surface.caching import SurfaceCache
from lichen.surface.cleaning import WELD_DISTANCE, clean, weld
from lichen.surface.mesh import Mesh, standardised

_FOLDER = ROOT / "out" / "kits"
_MAKERS = ("kenney", "quaternius")


@dataclass(frozen=True)
class WeldedModel:
    """The shape has no slots, objects, UV map or normals. slots: (triangles,), the artist's, from the largest."""

    shape: Shape
    cache: SurfaceCache
    slots: Array


def kit_files(side: str, most: int) -> list[Path]:
    """side: "learned", "validation" or "test". most: models from one pack."""
    packs = defaultdict(list)
    for file in _with_several_slots():
        if side_of_pack(file.parts[-2]) == side:
            packs[file.parent].append(file)
    return [file for files in packs.values() for file in sorted(files, key=lambda each: lot_of(each.name))[:most]]


def _with_several_slots() -> Iterator[Path]:
    for maker in _MAKERS:
        if not (_FOLDER / maker).is_dir():
            with tarfile.open(DATA / "kits" / maker / f"{maker}.tar.xz", "r|xz") as archive:
                archive.extractall(_FOLDER, filter="data")
        with (DATA / "kits" / maker / "index.tsv").open(encoding="utf-8") as rows:
            yield from (
                _FOLDER / maker / row["file"] for row in csv.DictReader(rows, delimiter="\t") if int(row["slots"]) > 1
            )


def read_welded(file: Path) -> WeldedModel:
    mesh, colouring = read_coloured(file)
    mesh = standardised(mesh)
    vertices, corners = weld(mesh.vertices, mesh.corner_vertices, WELD_DISTANCE)
    welded = Mesh(mesh.name, vertices, corners, mesh.triangles, mesh.polygons)
    cache = SurfaceCache(clean(welded))
    slots = np.unique(colouring.slot_of, return_inverse=True)[1]
    ranks = np.argsort(np.argsort(-np.bincount(slots, mesh.areas), kind="stable"))
    return WeldedModel(shape_of(Target(welded, up_of(file)), cache), cache, ranks[slots])

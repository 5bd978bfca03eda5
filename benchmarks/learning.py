"""Five minutes of training on exemplars that are not presets, with each feature network. Takes a quarter of an hour.

Each run has one core, and two run at once. The models are left in out/learned, for the picture in the docs.
"""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import lichen
from benchmarks.folders import DATA, ROOT
from benchmarks.measuring import Row, apart, peak_memory

MATERIALS = ("128px/Stylized_Rocks_002", "128px/Sci-fi_Wall_004", "1k/blue_floor_tiles_01")
NETWORKS = ("resnet18", "resnet50")


def path_of(material: int, network: int) -> Path:
    return ROOT / "out" / "learned" / f"{Path(MATERIALS[material]).name}-{NETWORKS[network]}.safetensors"


def measure(_yardstick: float) -> Iterator[Row]:
    runs = [(material, network) for network in range(len(NETWORKS)) for material in range(len(MATERIALS))]
    with ThreadPoolExecutor(2) as pool:
        costs = list(pool.map(lambda run: apart("learning", "train", *run), runs))
    from benchmarks.likeness import LikenessRanker

    ranker = LikenessRanker()
    for run, (iterations, gigabytes) in zip(runs, costs, strict=True):
        cosine, rank = ranker.score(path_of(*run))
        yield Row(path_of(*run).stem, f"{iterations} iterations, {gigabytes:.2f} GB, rank {rank}", cosine, "cosine")


def train(material: int, network: int) -> tuple[int, float]:
    os.environ["LICHEN_THREADS"] = "1"
    source = DATA / "materials" / MATERIALS[material]
    with peak_memory() as peak:
        summary = lichen.train_nca(source, path_of(material, network), minutes=5, features=NETWORKS[network])
    return summary.iterations, peak.gigabytes

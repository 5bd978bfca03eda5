"""Ten minutes of training, with the default options, on three sets that neither a preset nor the ancestor has learned.

LICHEN_MINUTES shortens it. The models are left in out/learned, for the picture in the docs.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import lichen
from benchmarks.folders import DATA, ROOT
from benchmarks.measuring import Row, apart, peak_memory

MATERIALS = ("everyday/Wood052", "1k/Rock053", "1k/brick_floor_02")


def path_of(material: int) -> Path:
    return ROOT / "out" / "learned" / f"{Path(MATERIALS[material]).name}.safetensors"


def measure(_yardstick: float) -> Iterator[Row]:
    costs = [apart("learning", "train", material) for material in range(len(MATERIALS))]
    from benchmarks.likeness import LikenessRanker, sheet_for

    ranker = LikenessRanker()
    for material, (iterations, gigabytes) in enumerate(costs):
        path = path_of(material)
        score = ranker.score(*sheet_for(path), path.stem)
        yield Row(path.stem, f"{iterations} iterations; {score}", score.rank, "rank", at_most=5)
        yield Row("Its octaves that are kept", "", score.keeps_octaves, "", at_least=1)
        yield Row("Its peak memory", "", gigabytes, "GB", at_most=3)


def train(material: int) -> tuple[int, float]:
    source, minutes = DATA / "materials" / MATERIALS[material], float(os.environ.get("LICHEN_MINUTES", 10))
    with peak_memory() as peak:
        summary = lichen.train_nca(source, path_of(material), minutes=minutes)
    return summary.iterations, peak.gigabytes

"""How like artists' finished assets the automatic look renders."""

from collections.abc import Iterator

import bpy
import numpy as np

import lichen
from benchmarks import studio
from benchmarks.assets import ASSETS, strip
from benchmarks.designs import kid, on_grey
from benchmarks.likeness import DinoEncoder
from benchmarks.measuring import Row
from lichen.compute.arrays import Array

_SEEDS, _SIDE = 5, 168


def measure(_yardstick: float) -> Iterator[Row]:
    encoder, random, codes = DinoEncoder(_SIDE), np.random.default_rng(0), []
    looks = [each.name for each in lichen.list_looks() if each.name != "dusty"]  # which has no material of its own

    def seen(**choice: object) -> Array:
        with studio.quiet():
            bpy.ops.lichen.generate(resolution=256, **choice) if choice else None
        return encoder.codes([on_grey(np.array(studio.render(_SIDE, 8)))]).numpy()[0]

    for number, asset in enumerate(each for each in ASSETS.values() if each.path and each.path.suffix == ".gltf"):
        asset.load()
        studio.set_up(asset.turn)
        real, seeds = [seen()] * _SEEDS, range(_SEEDS * number, _SEEDS * (number + 1))
        strip()
        made = [
            [seen(look="auto", seed=seed) for seed in seeds],
            [seen(model="furniture", seed=seed) for seed in seeds],
        ]
        codes.append([real, *made, [seen(look=str(random.choice(looks))) for _ in seeds]])
    real, *others = np.swapaxes(codes, 0, 1).astype(float)
    draws = [np.ones(len(real)), *random.multinomial(len(real), np.ones(len(real)) / len(real), 200)]
    ours, *rivals = (np.array([kid(real, made, counts) for counts in draws]) for made in others)
    for name, theirs in zip(("furniture", "a random look"), rivals, strict=True):
        gap = f"{ours[0]:.2f} and {theirs[0]:.2f}, a gap of {theirs[0] - ours[0]:.2f} ± {(theirs - ours).std():.2f}"
        yield Row(f"KID on {len(real)} assets, against {name}", gap, theirs[0] - ours[0], "lower", at_least=0)

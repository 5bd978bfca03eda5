"""The pictures of UV-free diffusion."""

import random
from pathlib import Path

import bpy
from PIL import Image

from benchmarks import studio
from benchmarks.designs import split
from benchmarks.folders import DATA, ROOT
from tools.grids import IMAGES, grid_of


def _designed(path: Path, seeds: range, side: int, samples: int) -> list[Image.Image]:
    studio.empty_scene()
    studio.load(path)
    studio.set_up()
    pictures = []
    for seed in seeds:
        with studio.quiet():
            bpy.ops.lichen.generate(model="furniture", seed=seed, resolution=512)
        pictures.append(studio.render(side, samples))
    return pictures


def designs() -> None:
    """Sixteen models that were not trained on, drawn at random, with three seeds each. None is left out or redrawn."""
    tiles = []
    for number, path in enumerate(random.Random(0).sample(split()[1], 16)):
        pictures = _designed(path, range(3 * number, 3 * number + 3), 160, 12)
        tiles += [("" if turn else path.stem[:18], picture) for turn, picture in enumerate(pictures)]
    grid_of(tiles, 12).save(IMAGES / "designs.jpg", quality=90)


def furniture_thumbnail() -> None:
    cabinet = next((DATA / "meshes" / "painted_wooden_cabinet").glob("*.gltf"))
    _designed(cabinet, range(1), 256, 32)[0].save(ROOT / "models" / "furniture.png", optimize=True)


PICTURES = {"designs": designs, "furniture-thumbnail": furniture_thumbnail}

"""The pictures of UV-free diffusion."""

import random
from contextlib import suppress

import bpy

from benchmarks import studio
from benchmarks.assets import strip
from benchmarks.designs import split
from benchmarks.folders import ROOT
from lichen.base.units import guess_unit
from tools.grids import IMAGES, grid_of


def designs() -> None:
    """Models that were not trained on, drawn at random. None is left out or redrawn."""
    tiles = []
    for number, path in enumerate(random.Random(0).sample(split()[1], 14)):
        studio.empty_scene()
        studio.load(path)
        studio.set_up()
        unit = guess_unit(path.name, max(bpy.context.selected_objects[0].dimensions))[0]
        tiles.append((path.stem[:24], studio.render(240, 10)))
        for turn in range(3):
            with suppress(RuntimeError), studio.quiet():  # nothing to design, so it is shown as it is
                bpy.ops.lichen.generate(
                    look="auto", seed=3 * number + turn, ignore_materials=turn > 0, resolution=512, unit=unit
                )
            tiles.append(("", studio.render(240, 10)))
    grid_of(tiles, 8).save(IMAGES / "designs.jpg", quality=88)


def thumbnails() -> None:
    for file, asset, choice in (
        ("furniture", "painted_wooden_cabinet", {"model": "furniture"}),
        ("looks/auto", "sofa_03", {"look": "auto"}),
    ):
        studio.scene_with(asset)
        strip()
        studio.set_up()
        with studio.quiet():
            bpy.ops.lichen.generate(resolution=512, **choice)
        studio.render(256, 32).save(ROOT / "models" / f"{file}.png", optimize=True)


PICTURES = {"designs": designs, "diffusion-thumbnails": thumbnails}

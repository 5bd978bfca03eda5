"""The picture of the tutorial on sculpts."""

import bpy

from benchmarks import studio
from benchmarks.sculpts import bunnies
from tools.grids import IMAGES, grid_of

_SIDE = 480
_LOOK = "tarnished_brass"


def sculpt() -> None:
    """The sculpt, its low mesh with a look alone, and the same with the sculpt baked onto it."""
    low, high = bunnies()
    clay = bpy.data.materials.new("Clay")
    clay.diffuse_color = 0.3, 0.28, 0.26, 1
    high.data.materials.clear()
    high.data.materials.append(clay)
    studio.set_up(20)
    low.hide_render = True
    tiles = [(f"the sculpt, {len(high.data.polygons):,} faces", studio.render(_SIDE, 16))]
    low.hide_render = False
    high.hide_render = True
    for label, name in ((f"{len(low.data.polygons):,} faces alone", "none"), ("with the sculpt baked", high.name)):
        with studio.quiet():
            bpy.ops.lichen.generate(look=_LOOK, high=name, wear=0.7, resolution=1024)
        tiles.append((label, studio.render(_SIDE, 16)))
    grid_of(tiles, 3, captions=True).save(IMAGES / "sculpt.jpg", quality=86)


PICTURES = {"sculpt": sculpt}

"""The pictures of Click Parts and of the brush's tips."""

import bpy
from PIL import Image

from benchmarks import studio
from benchmarks.assets import strip
from benchmarks.folders import DATA
from tools.auto_pictures import stage
from tools.grids import IMAGES, grid_of

_SIDE = 520
_SAMPLES = 12


def armchair() -> None:
    """The tutorial's three clicks."""
    stage(DATA / "meshes" / "furnished" / "ArmChair_01")
    strip()
    with studio.quiet():
        bpy.ops.lichen.assign_part(look="velvet", location=(0, -0.1, 0.5), pick="ALIKE")
        bpy.ops.lichen.assign_part(look="polished_walnut", location=(0.25, 0.3, 1.0), pick="ALIKE")
        bpy.ops.lichen.assign_part(look="velvet", location=(0.37, -0.1, 0.72), pick="PART")
    tiles = [("", studio.render(_SIDE, _SAMPLES)), ("", _zoomed(2.4))]
    grid_of(tiles, 2).save(IMAGES / "armchair.jpg", quality=86)


def tips() -> None:
    """A round tip, two patterns and an image, each along one stroke."""
    studio.empty_scene()
    bpy.ops.mesh.primitive_cube_add(size=0.6)
    bpy.context.scene.lichen.resolution = "1024"
    with studio.quiet():
        bpy.ops.lichen.add_layer(material="paint")
        bpy.context.object.data.lichen_layers.rows[0].colour = 0.1, 0.2, 0.3
        for row, tip in enumerate(("", "chips", "rosettes", str(DATA / "decals" / "kenney_scratch_01.png"))):
            stroke = [{"location": (x, -0.3, 0.21 - 0.14 * row), "pressure": 1} for x in (-0.21, 0.21)]
            bpy.ops.lichen.graft_stroke(model="heavy_rust", stroke=stroke, radius=0.065, tip=tip)
    studio.set_up(12)
    grid_of([("", studio.render(_SIDE, _SAMPLES))], 1).save(IMAGES / "tips.jpg", quality=86)


def _zoomed(factor: float) -> Image.Image:
    bpy.context.scene.camera.data.lens *= factor
    return studio.render(_SIDE, _SAMPLES)


PICTURES = {"armchair": armchair, "tips": tips}

"""The picture of the diffusion preset."""

import bpy

from benchmarks import studio
from benchmarks.assets import strip
from benchmarks.folders import ROOT


def thumbnail() -> None:
    studio.scene_with("painted_wooden_cabinet")
    strip()
    studio.set_up()
    with studio.quiet():
        bpy.ops.lichen.generate(model="furniture", resolution=512)
    studio.render(256, 32).save(ROOT / "models" / "furniture.png", optimize=True)


PICTURES = {"diffusion-thumbnails": thumbnail}

"""The picture of field latents."""

import bpy
import numpy as np
from PIL import Image

from benchmarks import studio
from benchmarks.labelled_assets import ASSETS
from benchmarks.variations import model_of
from tools.grids import IMAGES, grid_of

# The camera's turn, the middle and radius of the region that is inpainted, and the mesh that the style moves to.
_SCENES = {
    "painted_wooden_stool": (30, (0.12, -0.14, 0.5), 0.22, "wooden_bookshelf_worn"),
    "spot": (125, (0.35, -0.3, 0.1), 0.42, "stanford-bunny.obj"),
}


def _row(name: str) -> list[tuple[str, Image.Image]]:
    (turn, middle, radius, other), path, model = _SCENES[name], ASSETS[name](), str(model_of(name))

    def picture(**options: object) -> Image.Image:
        if options:
            with studio.quiet():
                bpy.ops.lichen.generate(model=model, resolution=1024, **options)
        return studio.render(330, 12)

    studio.empty_scene()
    studio.load(path)
    obj = bpy.context.selected_objects[0]
    for material in obj.data.materials:
        material.node_tree.nodes["Principled BSDF"].inputs["Roughness"].default_value = 0.7
    studio.set_up(turn)
    distances = [np.linalg.norm(np.array(obj.matrix_world @ face.center) - middle) for face in obj.data.polygons]
    obj.data.polygons.foreach_set("select", np.array(distances) < radius)
    tiles = [("source", picture()), ("inpainted", picture(faces="REPLACE", seed=0))]
    tiles += [("variation", picture(seed=seed)) for seed in (1, 2)]
    tiles.append(("labels", picture(labels="MATERIALS", seed=3)))
    studio.scene_with(other)
    studio.set_up(10)
    return [*tiles, ("transfer", picture(seed=4))]


def field() -> None:
    """All four uses on two assets, each with the first seed that was tried."""
    grid_of([tile for name in ASSETS for tile in _row(name)], 6).save(IMAGES / "field.jpg", quality=90)


PICTURES = {"field": field}

"""The pictures of looks: on artists' assets beside their originals, and as thumbnails."""

import tempfile
from pathlib import Path

import bpy
from PIL import Image

import lichen
from benchmarks import studio
from benchmarks.assets import ASSETS, Asset, strip
from benchmarks.folders import ROOT
from lichen.base.look import to_json
from tools.grids import IMAGES, grid_of

_ZOOM = 3.2
_HEIGHTS = {"hydrant": 0.8}  # in metres, of those whose files have no unit


def views(asset: Asset, side: int, samples: int = 16) -> list[Image.Image]:
    """Whole and close up."""
    camera, whole = bpy.context.scene.camera.data, studio.render(side, samples)
    camera.lens, camera.shift_x, camera.shift_y = camera.lens * _ZOOM, *(_ZOOM * each for each in asset.near)
    close = studio.render(side, samples)
    camera.lens, camera.shift_x, camera.shift_y = camera.lens / _ZOOM, 0, 0
    return [whole, close]


def stage(name: str) -> Asset:
    (asset := ASSETS[name]).load()
    if name in _HEIGHTS:
        bpy.context.scene.unit_settings.scale_length = _HEIGHTS[name] / max(bpy.context.selected_objects[0].dimensions)
    studio.set_up(asset.turn)
    return asset


def dress(asset: Asset) -> None:
    strip()
    with tempfile.TemporaryDirectory() as folder, studio.quiet():
        Path(folder, "look.json").write_text(to_json(asset.look()))
        bpy.ops.lichen.generate(look=str(Path(folder, "look.json")))


def beside_originals() -> None:
    tiles = []
    for name in ASSETS:
        originals = views(asset := stage(name), 480)
        dress(asset)
        whole, close = views(asset, 480)
        tiles += [(f"{name}, as it came", originals[0]), ("with looks", whole), ("", originals[1]), ("", close)]
    for number, half in enumerate((tiles[: len(tiles) // 2], tiles[len(tiles) // 2 :]), 1):
        grid_of(half, 4).save(IMAGES / f"looks-{number}.jpg", quality=84)


def thumbnails() -> None:
    """On a block with a ball and a step, which has edges, crevices and a top. Also the sheet of them all."""
    tiles = []
    for name in (each.name for each in lichen.list_looks()):
        studio.empty_scene()
        for size, height, tall in ((0.36, 0.035, 0.07), (0.27, 0.13, 0.12)):
            bpy.ops.mesh.primitive_cube_add(size=1, location=(0, 0, height), scale=(size, size, tall), calc_uvs=False)
            bpy.context.object.modifiers.new("Bevel", "BEVEL").width = 0.004
            bpy.ops.object.modifier_apply(modifier="Bevel")
        bpy.ops.mesh.primitive_uv_sphere_add(radius=0.125, location=(0, 0, 0.27), calc_uvs=False)
        bpy.ops.object.shade_smooth()
        bpy.ops.object.select_all(action="SELECT")
        with studio.quiet():
            bpy.ops.lichen.generate(look=name, resolution=768, unit=0.7)
        studio.set_up(35, 22)
        tiles.append((name, studio.render(256, 24)))
        tiles[-1][1].save(ROOT / "models" / "looks" / f"{name}.png", optimize=True)
    grid_of(tiles, 7).save(IMAGES / "bundled-looks.jpg", quality=86)


PICTURES = {"looks": beside_originals, "look-thumbnails": thumbnails}

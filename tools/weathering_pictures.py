"""The pictures of weathering: props beside their originals, the patterns, what grows, and a time-lapse."""

import tempfile
from typing import Any

import bpy
import numpy as np
from PIL import Image

from benchmarks import studio
from benchmarks.assets import ASSETS, strip
from benchmarks.folders import DATA
from lichen.library.wear_patterns import bundled_patterns, read_pattern
from tools.auto_pictures import close_up, stage
from tools.grids import BACKGROUND, IMAGES, grid_of
from tools.look_pictures import generate_layers

_PROPS: dict[str, dict[str, Any]] = {
    "props/Barrel_01": {"look": "painted_steel"},
    "props/fire_hydrant": {"look": "painted_steel", "colour": "#b08a20"},
    "props/metal_toolbox": {"look": "painted_steel", "colour": "#3c5a44"},
    "props/Lantern_01": {"look": "verdigris"},
    "props/wooden_crate_02": {"look": "weathered_wood"},
    "props/marble_bust_01": {"look": "mossy_stone"},
    "meshes/furnished/dining_chair_02": {"look": "old_leather"},
    "meshes/furnished/ArmChair_01": {"look": "faded_tweed"},
}
# What lies below, the automaton, and the sheet that could stand in for it.
_LIVING: dict[str, tuple[dict[str, Any], dict[str, Any], dict[str, Any]]] = {
    "moss": (
        {"material": "slate", "colour": "#77756c"},
        {"material": "moss", "size": 0.5, "mask": "up", "amount": 0.42, "colour": "#55682a", "softness": 0.2},
        {"material": "green_moss", "size": 0.5, "pattern": "rosettes"},
    ),
    "lichen": (
        {"material": "granite", "colour": "#5e5c58"},
        {"material": "lichen", "mask": "blotches", "amount": 0.4, "colour": "#a2a888", "softness": 0.06},
        {"material": "concrete", "size": 0.4, "pattern": "rosettes"},
    ),
    "rust": (
        {"material": "paint", "colour": "#44606c"},
        {"material": "rust", "mask": "blotches", "amount": 0.4, "colour": "#733c1a", "metallic": 0.0},
        {"material": "heavy_rust", "size": 0.4, "pattern": "rust_spots"},
    ),
}
_FRAMES = 14


def beside_originals() -> None:
    tiles = []
    for name, layer in _PROPS.items():
        stage(DATA / name)
        original = studio.render(400, 8), close_up()
        strip()
        generate_layers(layer)
        tiles += [(name.rpartition("/")[2], original[0]), (layer["look"], studio.render(400, 8))]
        tiles += [("the original", original[1]), ("Lichen's", close_up())]
        grid_of(tiles, 4).save(IMAGES / "weathering.jpg", quality=84)


def patterns() -> None:
    tiles = []
    for name, path in bundled_patterns().items():
        order = read_pattern(path).order
        shades = np.select([order > 1.5, order > 0.6], [30, 150], 235).astype(np.uint8)
        tiles.append((name, Image.fromarray(shades).resize((256, 256), Image.Resampling.LANCZOS)))
    grid_of(tiles, 7, captions=True).convert("L").quantize(16).save(IMAGES / "patterns.png", optimize=True)


def grown_or_sheet() -> None:
    grown = []
    sheets = []
    for name, (below, living, sheet) in _LIVING.items():
        ASSETS["rock"].load()
        studio.set_up()
        bpy.context.scene.camera.data.lens *= 1.6
        generate_layers(below, living | {"placement": "grown"})
        grown.append((f"{name}, grown", studio.render(500, 8)))
        generate_layers(below, living | sheet)
        sheets.append((f"{sheet['material']} under {sheet['pattern']}", studio.render(500, 8)))
    grid_of(grown + sheets, len(grown)).save(IMAGES / "grown-or-sheet.jpg", quality=85)


def ageing() -> None:
    stage(DATA / "props" / "fire_hydrant")
    strip()
    generate_layers({"look": "painted_steel"}, resolution=512)
    frames = []
    with tempfile.TemporaryDirectory() as folder:
        with studio.quiet():
            bpy.ops.lichen.bake_growth(subject="WEAR", directory=folder, frame_end=_FRAMES, resolution=1024)
        for frame in range(1, _FRAMES + 1):
            bpy.context.scene.frame_set(frame)
            picture = studio.render(440, 8)
            frames.append(Image.alpha_composite(Image.new("RGBA", picture.size, BACKGROUND), picture))
    durations = [800, *[220] * (_FRAMES - 2), 1500]
    frames[0].save(IMAGES / "ageing.webp", save_all=True, append_images=frames[1:], duration=durations, quality=80)


PICTURES = {"weathering": beside_originals, "patterns": patterns, "grown-or-sheet": grown_or_sheet, "ageing": ageing}

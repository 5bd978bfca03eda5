"""Laying labelled pictures out side by side."""

import io
from typing import Any

from PIL import Image, ImageDraw

from benchmarks.folders import ROOT

IMAGES = ROOT / "docs" / "images"
BACKGROUND = (64, 67, 74)


def grid_of(tiles: list[tuple[str, Image.Image]], columns: int) -> Image.Image:
    side = tiles[0][1].width
    sheet = Image.new("RGB", (columns * side, -(-len(tiles) // columns) * side), BACKGROUND)
    for number, (label, tile) in enumerate(tiles):
        x, y = number % columns * side, number // columns * side
        sheet.paste(tile, (x, y), tile.convert("RGBA"))
        ImageDraw.Draw(sheet).text((x + 6, y + 4), label, font_size=14, stroke_width=2, stroke_fill=BACKGROUND)
    return sheet


def albedo_of(obj: Any) -> Image.Image:
    with Image.open(io.BytesIO(obj.active_material.node_tree.nodes.active.image.packed_file.data)) as png:
        return png.convert("RGB")

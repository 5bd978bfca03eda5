"""The pictures of the presets, of learning and of grafting."""

from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np
from PIL import Image

import lichen
from benchmarks import learning, studio
from benchmarks.likeness import EXEMPLARS, sample_of
from lichen.compute.arrays import Array
from lichen.library.catalogue import find_model
from lichen.library.model_file import read_model
from lichen.materials.texture_set import load_texture_set
from lichen.methods.nca.automaton import load_automaton
from lichen.methods.nca.synthesis import flat_maps, flat_sample
from tools.grids import BACKGROUND, IMAGES, grid_of


def _image(albedo: Array) -> Image.Image:
    return Image.fromarray((255 * albedo).astype(np.uint8))


def _pair(model: str | Path, label: str, side: int) -> list[tuple[str, Image.Image]]:
    exemplar = Image.fromarray(load_texture_set(EXEMPLARS[read_model(find_model(str(model))).source]).albedo)
    grown = _image(sample_of(model, 2 * side)["albedo"]).reduce(2)
    return [("", exemplar.resize((side, side), Image.Resampling.LANCZOS)), (label, grown)]


def presets() -> None:
    """Each exemplar, with the albedo that its preset grows to the right of it."""
    names = [preset.name for preset in lichen.list_models() if preset.method == "nca"]
    tiles = [tile for name in names for tile in _pair(name, name, 192)]
    grid_of(tiles, 8).save(IMAGES / "presets.jpg", quality=85)


def learned() -> None:
    """What the `learning` benchmark trained; then two presets up close, without their decoders and with them."""
    tiles = [tile for n in range(len(learning.MATERIALS)) for tile in _pair(learning.path_of(n, 0), "5 minutes", 256)]
    for name in ("rust", "oak_bark", "shingles"):
        texture = flat_sample(load_automaton(name), 64)
        plain = replace(texture, automata=[replace(texture.automata[0], decoder=None)])
        tiles += [
            (label, _image(flat_maps(each, 256)["albedo"])) for label, each in (("cells", plain), ("decoded", texture))
        ]
    grid_of(tiles, 6).save(IMAGES / "learned.jpg", quality=88)


def grafting() -> None:
    """Two strokes, a piece at a time."""
    studio.empty_scene()
    bpy.ops.mesh.primitive_uv_sphere_add(segments=64, ring_count=32, calc_uvs=False)
    bpy.ops.object.shade_smooth()
    scene, frames = bpy.context.scene, []
    scene.lichen.model, scene.lichen.feature_scale, scene.lichen_brush.resolution = "cobbles", 1.2, "1024"
    studio.set_up(0, 5)
    for model, level, radius in (("grass", -0.25, 0.42), ("lava", 0.42, 0.3)):
        path = [(x, level + 0.16 * np.sin(3.5 * x)) for x in np.linspace(-0.7, 0.7, 7)]
        stroke = [{"location": (x, -np.sqrt(1 - x * x - z * z), z)} for x, z in path]
        for first in range(len(stroke) - 1):
            with studio.quiet():
                bpy.ops.lichen.graft_stroke(model=model, stroke=stroke[first : first + 2], radius=radius)
            picture = studio.render(400, 8)
            frames.append(Image.alpha_composite(Image.new("RGBA", picture.size, BACKGROUND), picture))
    durations = [250] * (len(frames) - 1) + [2000]
    frames[0].save(IMAGES / "grafting.webp", save_all=True, append_images=frames[1:], duration=durations, quality=80)


PICTURES = {"presets": presets, "learned": learned, "grafting": grafting}

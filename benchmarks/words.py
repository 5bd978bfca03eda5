"""Describe a Material, and Refine, on twelve prompts that were written before either was run on them.

The judge is the first SigLIP, which trained none of them. Refining takes two hours. Its models stay in out/words, for
the picture in the docs, and those that are there already are not trained again.
"""

import io
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

import lichen
from benchmarks.folders import ROOT
from benchmarks.measuring import Row, apart, seconds
from lichen.baking.thumbnail import thumbnail
from lichen.base.options import NcaTraining
from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.library.model_file import read_model
from lichen.looks.model_sheets import sheet_of
from lichen.materials.images import to_floats
from lichen.materials.texture_set import TextureSet

PROMPTS = (
    "purple coral",
    "charred tree bark",
    "golden honeycomb",
    "frosty moss",
    "leopard fur",
    "cracked turquoise glaze",
    "blue lava",
    "cactus skin",
    "barnacles on rock",
    "pink crystals",
    "rainbow fish scales",
    "mouldy bread",
)
_MINUTES = 10
_JUDGE = "google/siglip-base-patch16-224"


def path_of(prompt: str) -> Path:
    return ROOT / "out" / "words" / f"{prompt.replace(' ', '_')}.safetensors"


def measure(_yardstick: float) -> Iterator[Row]:
    first, later = apart("words", "time_describing")
    yield Row("From the words to a layer on Suzanne, once its material has been used", "", later, "s", at_most=2)
    yield Row("The same, with a material's first use", "", first, "s")
    for prompt in (each for each in PROMPTS if not path_of(each).exists()):
        lichen.train_nca(None, path_of(prompt), prompt=prompt, minutes=_MINUTES)
    instant, refined = (_cosines([pictures_of(prompt)[which] for prompt in PROMPTS]) for which in range(2))
    for prompt, before, after in zip(PROMPTS, instant.diagonal(), refined.diagonal(), strict=True):
        yield Row(prompt, f"cosine {before:.3f} at once, {after:.3f} refined", after - before, "gained")
    yield Row("Prompts that refining brings nearer", "", int((refined > instant).diagonal().sum()), "of 12")
    for name, cosines in (("Instant", instant), ("Refined", refined)):
        recognised = int((cosines.argmax(axis=1) == np.arange(len(PROMPTS))).sum())
        yield Row(f"{name} results whose own prompt suits them best", "", recognised, "of 12")


def time_describing() -> tuple[float, float]:
    """The medians over the prompts, with the small bake that the panel shows first."""
    import bpy

    from addon.operators.describe import LICHEN_OT_describe_material
    from benchmarks import studio

    studio.empty_scene()
    bpy.ops.mesh.primitive_monkey_add()
    LICHEN_OT_describe_material.is_preview = True
    with studio.quiet():
        bpy.ops.lichen.describe_material(prompt="oak")
        times = [seconds(partial(bpy.ops.lichen.describe_material, prompt=words)) for words in 2 * PROMPTS]
    return statistics.median(times[: len(PROMPTS)]), statistics.median(times[len(PROMPTS) :])


def pictures_of(prompt: str) -> tuple[Image.Image, Image.Image]:
    """The instant result and the refined one, on a ball that is lit as no view in training was."""
    from lichen.jobs.train.prompts import nearest_layer, sheet_for

    instant = sheet_for(nearest_layer(NcaTraining(prompt=prompt), Progress()), 1024)
    return _on_a_ball(instant), _on_a_ball(sheet_of(read_model(path_of(prompt)), prompt))


def _on_a_ball(sheet: TextureSet) -> Image.Image:
    maps = {kind: to_floats(pixels[::2, ::2]) for kind, pixels in sheet.maps.items()}
    tilt = (2 * maps["normal"] - 1) * np.array([1, 1, 0])
    ball = Image.open(io.BytesIO(thumbnail({"occlusion": 1 + 0 * maps["height"], "tilt": tilt} | maps)))
    return Image.alpha_composite(Image.new("RGBA", ball.size, "white"), ball).convert("RGB")


def _cosines(pictures: list[Image.Image]) -> Array:
    """(pictures, prompts)."""
    import torch
    from transformers import AutoModel, AutoTokenizer

    model, tokenizer = AutoModel.from_pretrained(_JUDGE).eval(), AutoTokenizer.from_pretrained(_JUDGE)
    tokens = tokenizer([f"a ball of {each}" for each in PROMPTS], padding="max_length", return_tensors="pt")
    pixels = np.array([each.resize((224, 224), Image.Resampling.BICUBIC) for each in pictures]) / 127.5 - 1
    with torch.no_grad():
        codes = model(input_ids=tokens["input_ids"], pixel_values=torch.tensor(pixels).float().permute(0, 3, 1, 2))
    return np.asarray(codes.image_embeds @ codes.text_embeds.T)

"""How like an exemplar a flat sample looks to DINOv2, a network that no model was trained with."""

from pathlib import Path

import numpy as np
import torch
from PIL import Image
from transformers import AutoModel

from benchmarks.folders import DATA
from lichen.compute.arrays import Array
from lichen.library.catalogue import find_model
from lichen.library.model_file import read_model
from lichen.materials.texture_set import load_texture_set
from lichen.methods.nca.automaton import load_automaton
from lichen.methods.nca.synthesis import flat_maps, flat_sample

EXEMPLARS = {path.name: path for path in sorted((DATA / "materials").glob("*/*")) if path.is_dir()}


def sample_of(model: str | Path, pixels: int) -> dict[str, Array]:
    """The maps of a swatch that is as many cells across as the exemplar was in training."""
    words = read_model(find_model(str(model))).recipe.split()
    return flat_maps(flat_sample(load_automaton(str(model)), int(words[words.index("--cells-across") + 1]), 1), pixels)


class DinoEncoder:
    def __init__(self, side: int = 224) -> None:
        self._network, self._side = AutoModel.from_pretrained("facebook/dinov2-small").eval(), side

    @torch.no_grad()
    def codes(self, images: list[Image.Image]) -> torch.Tensor:
        pixels = np.array([image.resize((self._side, self._side), Image.Resampling.BICUBIC) for image in images]) / 255
        normalised = torch.tensor((pixels - [0.485, 0.456, 0.406]) / [0.229, 0.224, 0.225])
        return self._network(normalised.permute(0, 3, 1, 2).float()).pooler_output


class LikenessRanker:
    def __init__(self) -> None:
        self._encoder = DinoEncoder()
        self._codes = torch.stack([self._code(load_texture_set(path).albedo) for path in EXEMPLARS.values()])

    def score(self, model: str | Path) -> tuple[float, int]:
        """The cosine between the albedo and its exemplar's, and that exemplar's rank among all."""
        source = read_model(find_model(str(model))).source
        albedo = sample_of(model, len(load_texture_set(EXEMPLARS[source]).albedo))["albedo"]
        cosines = self._codes @ self._code((255 * albedo).astype(np.uint8))
        own = cosines[list(EXEMPLARS).index(source)]
        return float(own), 1 + int((cosines > own).sum())

    def _code(self, albedo: Array) -> torch.Tensor:
        return torch.nn.functional.normalize(self._encoder.codes([Image.fromarray(albedo)])[0], dim=0)

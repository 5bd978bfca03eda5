"""How like an exemplar a sheet is: by its octaves, and to DINOv2, which no model was trained with."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from transformers import AutoModel

from benchmarks.folders import DATA
from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.library.catalogue import find_model
from lichen.library.model_file import read_model
from lichen.looks.model_sheets import sheet_of
from lichen.materials.images import resize, to_floats
from lichen.materials.texture_set import TextureSet, load_texture_set

EXEMPLARS = {path.name: path for path in sorted((DATA / "materials").glob("*/*")) if path.is_dir()}
OCTAVES = 2 ** np.arange(2, 9)  # their edges, in cycles across


def sheet_for(model: str | Path, grown: bool = False) -> tuple[TextureSet, TextureSet]:
    """A model's exemplar, and its sheet at that size. grown: the automaton's, where a file has a cascade too."""
    file = read_model(find_model(str(model)))
    if grown:
        file = replace(file, config={key: value for key, value in file.config.items() if key != "cascade"})
    exemplar = load_texture_set(EXEMPLARS[file.source])
    return exemplar, sheet_of(file, str(model), exemplar.albedo.shape[1])


def amplitudes(albedo: Array) -> Array:
    """The root of the grey's power in each octave that the image is fine enough to have."""
    rows, columns = albedo.shape[:2]
    power = np.abs(np.fft.fft2(to_floats(albedo).mean(axis=2), norm="forward")) ** 2
    cycles = columns * np.hypot(np.fft.fftfreq(rows)[:, None], np.fft.fftfreq(columns))
    return np.sqrt(np.histogram(cycles, OCTAVES[columns >= 2 * OCTAVES], weights=power)[0])


def overlap(first: Array, second: Array, side: int = 256) -> float:
    """The highest correlation of two albedos' greys at any shift, above 8 cycles across. A copy gives 1."""
    cycles = side * np.hypot(np.fft.fftfreq(side)[:, None], np.fft.fftfreq(side))
    a, b = (np.fft.fft2(resize(each, side, side).mean(axis=2)) * (cycles > 8) for each in (first, second))
    return float(np.fft.ifft2(a * b.conj(), norm="forward").real.max() / np.linalg.norm(a) / np.linalg.norm(b))


@dataclass(frozen=True)
class Likeness:
    """cosine: of the codes of the albedo and of its exemplar's. rank: that exemplar's among all.

    ratios: of their amplitudes, by octave.
    """

    cosine: float
    rank: int
    ratios: Array

    @property
    def keeps_octaves(self) -> bool:
        return bool(((self.ratios >= 0.7) & (self.ratios <= 1.4)).all())

    def __str__(self) -> str:
        return f"cosine {self.cosine:.2f}, rank {self.rank}, octaves {' '.join(f'{each:.2f}' for each in self.ratios)}"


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
        codes = {}
        for name, path in EXEMPLARS.items():
            with suppress(InputError):  # some sets of wear are masks, with no colour
                codes[name] = self._code(load_texture_set(path).albedo)
        self.names = list(codes)
        self._codes = torch.stack(list(codes.values()))

    def score(self, exemplar: TextureSet, sheet: TextureSet, source: str) -> Likeness:
        cosines = self._codes @ self._code(sheet.albedo[: len(exemplar.albedo)])  # some exemplars are not square
        own = cosines[self.names.index(source)]
        return Likeness(
            float(own), 1 + int((cosines > own).sum()), amplitudes(sheet.albedo) / amplitudes(exemplar.albedo)
        )

    def _code(self, albedo: Array) -> torch.Tensor:
        return torch.nn.functional.normalize(self._encoder.codes([Image.fromarray(albedo)])[0], dim=0)

"""Training a cascade by flow matching.

A band x of the exemplar, and Gaussian noise g with the same spectrum, are mixed as cos(t) x + sin(t) g, and the rule
learns the velocity cos(t) g - sin(t) x. If x were Gaussian its best answer would be zero, so all its weights go to
what a spectrum cannot say: lines, veins, edges, and where they lie in the coarser image.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from lichen.base.errors import LichenError
from lichen.compute.arrays import Array
from lichen.library.weights import weights_of
from lichen.sheets.exemplar import IMPORTANCE, Exemplar
from lichen.sheets.growth import grow_sheet
from lichen.sheets.model import Cascade
from lichen.sheets.network import RuleNetwork, fold
from lichen.sheets.palette import COLUMNS
from lichen.sheets.pyramid import COARSEST
from lichen.sheets.rule import CHANNELS
from lichen.training.muon import muon_direction

_CROP = 48  # pixels
_BATCH = 5
_LEVEL_ODDS = np.array([0.4, 1, 2, 3, 2.2, 1])  # the middle levels hold the shapes
_NOISE_SIDE = 256  # a smaller level gets several fields of noise, to have as many pixels
# At most, by level. It prepares the rule for the flaws of a coarser level that was grown, and keeps it from learning
# the few pixels of the coarse levels by heart.
_CONTEXT_NOISE = np.array([0, 1.4, 1.4, 0.9, 0.45, 0.45])
_LEARNING_RATE = 0.01
_MODULATION_RATE = 0.015
_WEIGHT_DECAY = 0.02
_PREVIEW_LEVELS = 3


class CascadeTrainer:
    """Fits a rule to an exemplar, an iteration at a time. An ancestor's is fitted to several.

    turning: also learn them mirrored and turned, which only a material with no direction allows.
    """

    def __init__(
        self,
        weights: Mapping[str, Array],
        exemplars: Sequence[Exemplar],
        seed: int,
        device: str = "cpu",
        turning: bool = False,
    ) -> None:
        self._exemplars, self._seed, self._device, self._turning = exemplars, seed, device, turning
        self._network = RuleNetwork(weights).to(device)
        self._means = {name: torch.zeros_like(each) for name, each in self._network.named_parameters()}
        self._squares = {name: each.clone() for name, each in self._means.items() if each.ndim > 2}
        self._importance = torch.tensor(np.tile(IMPORTANCE, 4) / 4, device=device)
        self._noise = [_noise_fields(each.untrained, np.random.default_rng(seed)) for each in exemplars]
        self.iteration = 0

    def cascade(self) -> Cascade:
        weights = {name: each.copy() for name, each in weights_of(self._network).items()}
        return replace(self._exemplars[0].untrained, weights=weights)

    @property
    def preview(self) -> Array:
        """The albedo of the first levels of a sheet."""
        return (255 * grow_sheet(self.cascade(), 0, _PREVIEW_LEVELS)[..., :3].clip(0, 1)).astype(np.uint8)

    def iterate(self, done: float) -> float:
        """One optimiser step, when the fraction `done` of the run has passed. The loss starts near 1."""
        random = np.random.default_rng([self._seed, self.iteration])
        crops, noises, levels = map(np.stack, zip(*(self._example(random) for _ in range(_BATCH)), strict=True))
        images, noise = self._tensor(crops), fold(self._tensor(noises))
        band, repeating, coarser = images.split([CHANNELS, CHANNELS, 2 * CHANNELS], dim=3)
        band, coarser = fold(band), coarser[:, ::2, ::2]
        flaws = random.standard_normal(coarser.shape, np.float32)
        flaws *= (random.random(_BATCH) * _CONTEXT_NOISE[levels])[:, None, None, None]
        context = torch.cat([fold(repeating), coarser + self._tensor(flaws)], dim=3)
        angles = self._tensor((np.arange(_BATCH) + random.random(_BATCH)) * (0.5 * np.pi / _BATCH))
        cos, sin = angles.cos()[:, None, None, None], angles.sin()[:, None, None, None]
        velocity = self._network(cos * band + sin * noise, context, torch.tensor(levels, device=self._device), angles)
        wanted = cos * noise - sin * band
        loss = ((velocity - wanted).square() @ self._importance).mean()
        if not torch.isfinite(loss):
            raise LichenError(f"Training diverged at iteration {self.iteration}. Try another seed.")
        self.iteration += 1
        self._descend(loss, min(1.0, self.iteration / 10, 0.02 + (1 - done) / 0.7))
        return loss.item() / ((wanted.square() @ self._importance).mean().item() + 1e-9)

    def snapshot(self) -> dict[str, Array]:
        """Everything that `restore` needs in order to go on."""
        arrays = {name: tensor.detach().cpu().numpy() for name, tensor in self._tensors().items()}
        return arrays | {"iteration": np.array([self.iteration])}

    def restore(self, arrays: dict[str, Array]) -> None:
        self.iteration = int(arrays["iteration"][0])
        for name, tensor in self._tensors().items():
            tensor.data.copy_(torch.tensor(arrays[name]))

    def _example(self, random: np.random.Generator) -> tuple[Array, Array, Array]:
        """A crop of one level, a crop of its noise, and the level."""
        which = random.integers(len(self._exemplars))
        exemplar = self._exemplars[which]
        odds = _LEVEL_ODDS[: len(exemplar.images)]
        level = random.choice(len(odds), p=odds / odds.sum())
        fields = self._noise[which][level]
        noise = _crop(fields[random.integers(len(fields))], True, random)
        crop, way = _crop(exemplar.images[level], exemplar.tiles, random), random.integers(8) if self._turning else 0
        return _turned(crop, way), _turned(noise, way), np.array(level)

    def _descend(self, loss: Tensor, rate: float) -> None:
        parameters = dict(self._network.named_parameters())
        gradients = torch.autograd.grad(loss, list(parameters.values()))
        with torch.no_grad():
            # A crop with a rare bright flaw would otherwise fill the momentum for many steps.
            scale = 0.5 / torch.stack([each.norm() for each in gradients]).norm().clamp(min=0.5)
            for (name, weight), gradient in zip(parameters.items(), gradients, strict=True):
                if name in self._squares:
                    mean = self._means[name].lerp_(scale * gradient, 0.1) / (1 - 0.9**self.iteration)
                    square = self._squares[name].lerp_((scale * gradient) ** 2, 0.01) / (1 - 0.99**self.iteration)
                    weight.addcdiv_(mean, square.sqrt() + 1e-8, value=-rate * _MODULATION_RATE)
                else:
                    weight.mul_(1 - rate * _LEARNING_RATE * _WEIGHT_DECAY)
                    weight.sub_(muon_direction(scale * gradient, self._means[name]), alpha=rate * _LEARNING_RATE)

    def _tensor(self, values: Array) -> Tensor:
        return torch.from_numpy(values).float().to(self._device)

    def _tensors(self) -> dict[str, Tensor]:
        groups: dict[str, Mapping[str, Tensor]] = {
            "rule": dict(self._network.named_parameters()),
            "mean": self._means,
            "square": self._squares,
        }
        return {f"{group}.{name}": tensor for group, tensors in groups.items() for name, tensor in tensors.items()}


def _noise_fields(cascade: Cascade, random: np.random.Generator) -> list[list[Array]]:
    sides = (COARSEST << number for number in range(len(cascade.levels)))
    return [
        [level.spectrum.noise(side, random) for _ in range(max(1, (_NOISE_SIDE // side) ** 2))]
        for level, side in zip(cascade.levels, sides, strict=True)
    ]


def _crop(image: Array, wraps: bool, random: np.random.Generator) -> Array:
    rows, columns = (
        (random.integers(size if wraps else max(size - _CROP, 0) + 1) + np.arange(_CROP)) % size
        for size in image.shape[:2]
    )
    return image[rows[:, None], columns]


def _turned(crop: Array, way: int) -> Array:
    """One of the eight symmetries of a square, with the normals turned too."""
    pixels = crop.reshape(_CROP, _CROP, -1, CHANNELS)
    normals = pixels[..., COLUMNS["normal"]]
    if way & 1:
        pixels, normals[..., 0] = pixels[:, ::-1], -normals[..., 0]
    if way & 2:
        pixels, normals[..., 1] = pixels[::-1], -normals[..., 1]
    if way & 4:
        pixels, normals[:] = pixels.swapaxes(0, 1), -normals[..., ::-1]
    return pixels.reshape(crop.shape)

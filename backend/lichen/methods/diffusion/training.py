"""Training the denoiser on coloured meshes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from lichen.compute.arrays import Array
from lichen.compute.denoising import spread_timesteps
from lichen.materials.colouring import Colouring
from lichen.methods.diffusion.batch import Batch, padded
from lichen.methods.diffusion.configuration import Configuration
from lichen.methods.diffusion.network import Denoiser
from lichen.methods.diffusion.palettes import Palette
from lichen.methods.diffusion.pooling import as_seen
from lichen.methods.diffusion.shape import Cloud, Shape
from lichen.surface.anchors import on_mesh
from lichen.surface.cleaning import clean
from lichen.surface.mesh import Mesh
from lichen.training.fitting import Fitter
from lichen.training.team import Team

_KEEPING = 0.15  # the share of meshes that a grouped network is shown some true colours of
_CPU_MESHES = 2  # in one pass: more would leave the cache


@dataclass(frozen=True)
class Example:
    mesh: Mesh
    shape: Shape
    colouring: Colouring
    palette: Palette

    @staticmethod
    def of(mesh: Mesh, colouring: Colouring, configuration: Configuration) -> "Example":
        shape = Shape(clean(mesh), configuration)
        # Equation 6 gives a pixel to each triangle of points. The paper keeps three times that width; a grouped
        # network has so few points that the grain would reach it as noise.
        spacing = shape.radius * (3**0.5 / 4) ** 0.5 * (2 if configuration.grouped else 1 / 3)
        colouring = colouring.reduced(mesh.areas, spacing)
        return Example(mesh, shape, colouring, Palette.of(mesh, colouring))

    def draw(self, random: np.random.Generator, shades: Array | None = None) -> tuple[Cloud, Array, Array]:
        """Fresh points: their cloud, (points, 3) positions, and colours from -1 to 1, its own or in other shades."""
        points, cloud = self.shape.draw(random)
        places = on_mesh(self.mesh, self.shape.surface, self.shape.scatterer.net, points.faces, points.xy)
        colours = self.colouring.at(*places)
        if shades is not None:
            colours = self.palette.swapped(colours, self.colouring.slot_of[places[0]], shades)
        return cloud, points.positions, 2 * colours - 1


def denoising_losses(network: Denoiser, batch: Batch, clean: Tensor, timesteps: Tensor, kept: Tensor | None) -> Tensor:
    """(meshes,) mean squared errors. A grouped network's are weighed so that all timesteps count about alike."""
    noisy, target = network.noising.corrupt(clean, torch.randn(clean.shape).to(clean.device), timesteps)
    errors = network(noisy, timesteps, batch, kept) - target
    if network.configuration.grouped:
        ratio = (network.noise / network.signal)[timesteps, None, None]
        errors = as_seen(errors) * (0.005 + 0.25 * ratio / (ratio + 15)).rsqrt()
    return (batch.shares @ errors.square()).mean(dim=(1, 2))


class Trainer(Fitter):
    network: Denoiser
    average: Denoiser

    def __init__(
        self, network: Denoiser, examples: Sequence[Example], meshes: int, seed: int, team: Team, swap: float = 0.0
    ) -> None:
        """meshes: in one iteration of one member of the team. swap: the share that wear other meshes' colours."""
        small = network.configuration.grouped
        super().__init__(network, 1.5e-3 if small else 1e-4, 0.2 if small else 0.01, seed, team)
        self._examples, self._meshes, self._device = examples, meshes, str(network.signal.device)
        self._swap = swap

    def losses(self, random: np.random.Generator) -> Iterator[Tensor]:
        turns = range(self.iteration * self._meshes, (self.iteration + 1) * self._meshes)
        drawn = [self._example(turn).draw(random, self._shades(random)) for turn in turns]
        drawn.sort(key=lambda each: len(each[1]))
        timesteps = spread_timesteps(random, self._meshes).to(self._device)
        together = _CPU_MESHES if self._device == "cpu" else self._meshes
        for first in range(0, self._meshes, together):
            clouds, positions, colours = zip(*drawn[first : first + together], strict=True)
            batch, kept = Batch.of(clouds, self._device), None
            if self.network.configuration.grouped:
                clean = padded([_recoloured(each, random) for each in colours], self._device)
                _disguise(batch)
                masks = [_some(cloud, places, random) for cloud, places in zip(clouds, positions, strict=True)]
                kept = torch.cat([clean, padded(masks, self._device)[..., None]], dim=2)
            else:
                clean = padded(colours, self._device)
            losses = denoising_losses(self.network, batch, clean, timesteps[first : first + together], kept)
            yield losses.sum() / self._meshes

    def constrain(self) -> None:
        for name, weight in self.network.named_parameters():
            if name.rpartition(".")[2].startswith(("times", "gain")):
                weight.clamp_(min=1e-7)

    def _shades(self, random: np.random.Generator) -> Array | None:
        if not self._swap or random.random() >= self._swap:
            return None
        donors = random.integers(len(self._examples), size=4)  # the first may have too few shades
        return np.concatenate([self._examples[donor].palette.shades for donor in donors])

    def _example(self, turn: int) -> Example:
        epoch, place = divmod(turn, len(self._examples))
        return self._examples[np.random.default_rng([self._seed, epoch]).permutation(len(self._examples))[place]]


def _disguise(batch: Batch) -> None:
    """Blur the conditioning, or the network would know a few hundred meshes by their measures and recite colours."""
    by_shape = torch.randn_like(batch.traits).take_along_dim(batch.groups[:, 0, :, None], dim=1)
    batch.traits.add_(0.25 * torch.randn_like(batch.traits[:, :1]) + 0.1 * by_shape)
    batch.signatures.mul_((0.2 * torch.randn_like(batch.signatures[:, :1])).exp())
    batch.outline.mul_((0.3 * torch.randn_like(batch.outline[:, :1])).exp()).add_(100 * torch.randn_like(batch.outline))


def _recoloured(colours: Array, random: np.random.Generator) -> Array:
    """A little lighter or darker, and more or less saturated."""
    grey = colours.mean(axis=1, keepdims=True)
    colours = grey + (colours - grey) * random.lognormal(0, 0.15)
    return 2 * (0.5 + 0.5 * colours).clip(0, 1) ** random.lognormal(0, 0.12) - 1


def _some(cloud: Cloud, positions: Array, random: np.random.Generator) -> Array:
    """(points,) ones on what an artist might select: mostly nothing, or else some parts or panels, or one end."""
    if random.random() > _KEEPING:
        return np.zeros(len(positions))
    groups = cloud.groups[random.integers(1, 3)]
    ranks = positions @ random.normal(size=3) if random.random() < 0.4 else random.random(groups.max() + 1)[groups]
    return (ranks <= np.quantile(ranks, random.uniform(0.02, 0.7))).astype(float)

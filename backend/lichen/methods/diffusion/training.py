"""Training the denoiser on coloured meshes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from lichen.compute.arrays import Array
from lichen.compute.denoising import Noising, spread_timesteps
from lichen.compute.tensors import padded
from lichen.materials.colouring import Colouring
from lichen.methods.diffusion.batch import ShapeBatch
from lichen.methods.diffusion.configuration import Configuration
from lichen.methods.diffusion.labelling import kinds_of
from lichen.methods.diffusion.palettes import TrainingPalette
from lichen.methods.diffusion.parameters import TrainableDenoiser
from lichen.methods.diffusion.pooling import as_seen
from lichen.methods.diffusion.shape import Cloud, SampledShape
from lichen.surface.anchors import on_mesh
from lichen.surface.cleaning import clean
from lichen.surface.mesh import Mesh
from lichen.training.fitting import Fitter
from lichen.training.team import Team

_KEEPING = 0.15  # the share of meshes that a grouped network is shown some true colours of
_KIND_WEIGHT = 1.0
_CPU_MESHES = 2  # in one pass: more would leave the cache


@dataclass(frozen=True)
class PlacedCloud:
    """Points on a mesh. positions: (points, 3). triangles: (points,). barycentric: (points, 3)."""

    cloud: Cloud
    positions: Array
    triangles: Array
    barycentric: Array


@dataclass(frozen=True)
class Example:
    """scatter: draws points on the mesh. kinds: (slots,), places among the network's, or -1."""

    scatter: Callable[[np.random.Generator], PlacedCloud]
    colouring: Colouring
    palette: TrainingPalette
    kinds: Array

    @staticmethod
    def of(mesh: Mesh, colouring: Colouring, configuration: Configuration, up: str = "y") -> "Example":
        shape = SampledShape(clean(mesh), configuration, up=up)

        def scatter(random: np.random.Generator) -> PlacedCloud:
            points, cloud = shape.draw(random)
            places = on_mesh(mesh, shape.surface, shape.scatterer.net, points.faces, points.xy)
            return PlacedCloud(cloud, points.positions, *places)

        return Example.scattered_by(scatter, mesh, colouring, configuration, shape.radius)

    @staticmethod
    def scattered_by(
        scatter: Callable[[np.random.Generator], PlacedCloud],
        mesh: Mesh,
        colouring: Colouring,
        configuration: Configuration,
        radius: float,
    ) -> "Example":
        """radius: the Poisson radius of the points."""
        kinds = kinds_of(colouring, configuration.kinds)
        # Equation 6 gives a pixel to each triangle of points. The paper keeps three times that width; a grouped
        # network has so few points that the grain would reach it as noise.
        spacing = radius * (3**0.5 / 4) ** 0.5 * (2 if configuration.grouped else 1 / 3)
        colouring = colouring.reduced(mesh.areas, spacing)
        return Example(scatter, colouring, TrainingPalette.of(mesh, colouring), kinds)

    def draw(self, random: np.random.Generator, shades: Array | None = None) -> "Drawn":
        """Fresh points, in its own colours or in other shades."""
        placed = self.scatter(random)
        colours = self.colouring.at(placed.triangles, placed.barycentric)
        slots = self.colouring.slot_of[placed.triangles]
        if shades is not None:
            colours = self.palette.swapped(colours, slots, shades)
        return Drawn(placed.cloud, placed.positions, 2 * colours - 1, slots, self.kinds[slots])

    def shade_kinds(self) -> list[int]:
        """The kind of each of its palette's shades."""
        return [int(self.kinds[self.palette.ranks == rank].max()) for rank in range(len(self.palette.shades))]


@dataclass(frozen=True)
class Drawn:
    """Of each point. colours: from -1 to 1."""

    cloud: Cloud
    positions: Array
    colours: Array
    slots: Array
    kinds: Array


def denoising_losses(
    network: TrainableDenoiser,
    batch: ShapeBatch,
    clean: Tensor,
    timesteps: Tensor,
    kept: Tensor | None,
    kinds: Tensor | None = None,
) -> Tensor:
    """(meshes,) mean squared errors. A grouped network's are weighed so that all timesteps count about alike.

    kinds: (meshes, points, kinds), 1 for each that is labelled. The cross-entropy of those that are not kept is added.
    """
    noising = Noising(network.configuration.schedule, network.configuration.prediction)
    noisy, target = noising.corrupt(clean, torch.randn(clean.shape).to(clean.device), timesteps)
    predicted = network(noisy, timesteps, batch, kept)
    errors = predicted[..., :3] - target
    if network.configuration.grouped:
        signal, noise = noising.at(timesteps, clean)
        ratio = (noise / signal)[:, None, None]
        errors = as_seen(errors) * (0.005 + 0.25 * ratio / (ratio + 15)).rsqrt()
    losses = (batch.shares @ errors.square()).mean(dim=(1, 2))
    if kinds is None or kept is None:
        return losses
    # Every part counts for something, though a handle has next to no area.
    hidden = (kinds - kept[..., 4:]) * (0.7 * batch.mass / batch.mass.sum(1, keepdim=True) + 0.3 * batch.shares[:, 0])[
        ..., None
    ]
    surprise = -(hidden * predicted[..., 3:].log_softmax(dim=2)).sum(dim=(1, 2))
    return losses + _KIND_WEIGHT * surprise / (hidden.sum(dim=(1, 2)) + 0.15)


class DiffusionTrainer(Fitter):
    network: TrainableDenoiser
    average: TrainableDenoiser

    def __init__(
        self,
        network: TrainableDenoiser,
        examples: Sequence[Example],
        meshes: int,
        seed: int,
        team: Team,
        swap: float = 0.0,
    ) -> None:
        """meshes: in one iteration of one member of the team. swap: the share that wear other meshes' colours."""
        small = network.configuration.grouped
        super().__init__(network, 1.5e-3 if small else 1e-4, 0.2 if small else 0.01, seed, team)
        self._examples, self._meshes, self._device = examples, meshes, str(network.first.weight.device)
        self._swap, self._kinds = swap, len(network.configuration.kinds)
        self._shades_by_kind: dict[int, list[Array]] = {}
        for example in examples:
            for kind, shade in zip(example.shade_kinds(), example.palette.shades, strict=True):
                self._shades_by_kind.setdefault(kind, []).append(shade)

    def losses(self, random: np.random.Generator) -> Iterator[Tensor]:
        examples = map(self._example, range(self.iteration * self._meshes, (self.iteration + 1) * self._meshes))
        drawn = sorted((each.draw(random, self._shades(each, random)) for each in examples), key=lambda d: len(d.slots))
        timesteps = torch.from_numpy(spread_timesteps(random, self._meshes)).to(self._device)
        together = _CPU_MESHES if self._device == "cpu" else self._meshes
        for first in range(0, self._meshes, together):
            some = drawn[first : first + together]
            batch, kept, kinds = ShapeBatch.of([each.cloud for each in some], self._device), None, None
            if self.network.configuration.grouped:
                clean = padded([_recoloured(each.colours, random) for each in some], self._device)
                _disguise(batch)
                kept = torch.cat([clean, padded([self._known(each, random) for each in some], self._device)], dim=2)
            else:
                clean = padded([each.colours for each in some], self._device)
            if self._kinds:
                kinds = padded([each.kinds[:, None] == np.arange(self._kinds) for each in some], self._device)
            losses = denoising_losses(self.network, batch, clean, timesteps[first : first + together], kept, kinds)
            yield losses.sum() / self._meshes

    def _known(self, drawn: Drawn, random: np.random.Generator) -> Array:
        """(points, 1 + kinds): whether the network is shown a point's colour, and the kind that it is shown.

        Kinds are noised by hiding them, a slot or a set of congruent parts at a time, and denoised by revealing them.
        """
        colours = _some(drawn.cloud, drawn.positions, random)
        if not self._kinds:
            return colours[:, None]
        groups = drawn.slots if random.random() < 0.5 else drawn.cloud.groups[0]
        if random.random() < _KEEPING:  # a model in flat colours, some of which may be missing
            colours = (random.random(drawn.slots.max() + 1) < random.uniform(0.5, 2))[drawn.slots]
        shown = (random.random(groups.max() + 1) < random.uniform(-0.3, 1.2))[groups]
        return np.column_stack([colours, shown[:, None] & (drawn.kinds[:, None] == np.arange(self._kinds))])

    def constrain(self) -> None:
        for name, weight in self.network.named_parameters():
            if name.rpartition(".")[2].startswith(("times", "gain")):
                weight.clamp_(min=1e-7)

    def _shades(self, example: Example, random: np.random.Generator) -> Array | None:
        if not self._swap or random.random() >= self._swap:
            return None
        if self._kinds:  # oak may become walnut, but not blue
            pools = (self._shades_by_kind[kind] for kind in example.shade_kinds())
            return np.array([pool[random.integers(len(pool))] for pool in pools])
        donors = random.integers(len(self._examples), size=4)  # the first may have too few shades
        return np.concatenate([self._examples[donor].palette.shades for donor in donors])

    def _example(self, turn: int) -> Example:
        epoch, place = divmod(turn, len(self._examples))
        return self._examples[np.random.default_rng([self._seed, epoch]).permutation(len(self._examples))[place]]


def _disguise(batch: ShapeBatch) -> None:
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

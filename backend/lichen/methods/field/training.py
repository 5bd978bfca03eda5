"""Training the denoiser on many resamplings of one textured mesh."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from lichen.compute.arrays import Array
from lichen.compute.denoising import spread_timesteps
from lichen.materials.colouring import Colouring
from lichen.methods.field.denoiser import Domain, LatentDenoiser
from lichen.methods.field.graph import Hierarchy
from lichen.methods.field.model import FieldModel, ring_colours
from lichen.surface.anchors import on_mesh
from lichen.surface.cells import resample
from lichen.surface.cleaning import Surface
from lichen.surface.mesh import Mesh
from lichen.training.fitting import Fitter
from lichen.training.team import Team

_EXAMPLES = 2  # in an iteration
_FRESH = 25  # iterations between new resamplings, until there are enough
_UNLABELLED = 0.6  # the share of examples without labels, so that a mesh that has none can be textured
_KEEPING = 0.2  # the share of examples that show the true codes round a hole


@dataclass(frozen=True)
class TrainingMesh:
    """labels: (triangles,) numbers among the model's, or -1."""

    mesh: Mesh
    surface: Surface
    colouring: Colouring
    labels: Array


class FieldTrainer(Fitter):
    network: LatentDenoiser
    average: LatentDenoiser

    def __init__(self, model: FieldModel, subject: TrainingMesh, seed: int, team: Team) -> None:
        """Fits the model's scaling to the subject."""
        size = model.denoiser.size
        super().__init__(model.denoiser, 4e-3 if size.crop else 1e-3, 0.02, seed, team)
        self._model, self._subject, self.cell_size = model, subject, (subject.surface.area / size.cells) ** 0.5
        self._resamplings: dict[int, tuple[Hierarchy, Tensor, Array]] = {}
        codes = self._resampling(0)[1]
        scalars = model.coder.codec.size.scalars
        lengths = codes[:, scalars:].unflatten(1, (2, -1)).norm(dim=1).amax(dim=0)
        model.bounds.copy_(1.05 * torch.cat([codes[:, :scalars].abs().amax(dim=0), lengths, lengths]) + 1e-3)

    def losses(self, random: np.random.Generator) -> Iterator[Tensor]:
        size, ready = self.network.size, 1 + self.iteration // _FRESH
        for timestep in torch.from_numpy(spread_timesteps(random, _EXAMPLES)).to(self._model.bounds.device).split(1):
            hierarchy, codes, labels = self._resampling(int(random.integers(min(ready, size.resamplings))))
            if size.crop:
                hierarchy, chosen = hierarchy.around(int(random.integers(len(codes))), size.crop)
                codes, labels = codes[torch.from_numpy(chosen)], labels[chosen]
            kept = np.zeros(len(codes))
            if random.random() < _KEEPING:
                distances = np.square(hierarchy.positions - random.choice(hierarchy.positions)).sum(axis=1)
                kept = distances > np.quantile(distances, random.uniform(0.1, 0.9))
            domain = Domain(hierarchy, self._model.shares(labels) * (random.random() > _UNLABELLED))
            noisy, target = self.network.noising.corrupt(codes[None], torch.randn_like(codes)[None], timestep)
            mask = codes.new_tensor(kept)[:, None]
            errors = (self.network(noisy[0], timestep, domain, codes, mask) - target[0]).square() * (1 - mask)
            scalars = self._model.coder.codec.size.scalars
            # The colours decide the layout, and count for as much as all the vectors.
            yield (errors[:, scalars:].mean() + errors[:, :scalars].sum() / len(errors) / 3) / _EXAMPLES

    def _resampling(self, number: int) -> tuple[Hierarchy, Tensor, Array]:
        if number not in self._resamplings:
            subject, coder = self._subject, self._model.coder
            cells = resample(subject.surface, self.cell_size, number + 1)
            rings = ring_colours(subject.mesh, cells, subject.colouring, coder.codec.size.samples)
            if not self._resamplings:
                coder.calibrate(rings)
            labels = subject.labels[on_mesh(subject.mesh, subject.surface, cells.net, cells.faces, cells.xy)[0]]
            self._resamplings[number] = (
                Hierarchy.of(cells, self.network.size.pooling, number),
                coder.encode(rings),
                labels,
            )
        return self._resamplings[number]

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
from lichen.methods.field.maps import ring_maps
from lichen.methods.field.model import FieldModel
from lichen.surface.anchors import on_mesh
from lichen.surface.cells import resample
from lichen.surface.cleaning import Surface
from lichen.surface.mesh import Mesh
from lichen.training.fitting import Fitter
from lichen.training.team import Team

_CROPS_IN_A_PASS = 16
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


@dataclass(frozen=True)
class _Example:
    """A resampling of the mesh, or a crop of one. labels, kept: (cells,), see `TrainingMesh` and `LatentDenoiser`."""

    hierarchy: Hierarchy
    codes: Array
    labels: Array
    kept: Array


class FieldTrainer(Fitter):
    network: LatentDenoiser
    average: LatentDenoiser
    soap_on_gpu = True

    def __init__(self, model: FieldModel, subject: TrainingMesh, seed: int, team: Team, batch: int = 2) -> None:
        """Fits the model's scaling to the subject. batch: the examples in an iteration."""
        size = model.denoiser.size
        super().__init__(model.denoiser, 4e-3 if size.crop else 1e-3, 0.02, seed, team)
        self._model = model
        self._subject = subject
        self._batch = batch
        self.cell_size = (subject.surface.area / size.cells) ** 0.5
        self._resamplings: dict[int, _Example] = {}
        first = self._resampling(0)
        scalars, latents = torch.from_numpy(first.codes).tensor_split([model.coder.scalars], dim=1)
        lengths = latents.unflatten(1, (2, -1)).norm(dim=1).amax(dim=0)
        model.bounds.copy_(1.05 * torch.cat([scalars.abs().amax(dim=0), lengths, lengths]) + 1e-3)
        model.bends = first.hierarchy.bend_quantiles()

    def losses(self, random: np.random.Generator) -> Iterator[Tensor]:
        timesteps = spread_timesteps(random, self._batch)
        # Without crops, the network's norms are over all the cells, so examples cannot share a pass.
        together = _CROPS_IN_A_PASS if self.network.size.crop else 1
        for some in np.split(timesteps, range(together, self._batch, together)):
            yield self._loss([self._example(random) for _ in some], some) * (len(some) / self._batch)

    def _loss(self, examples: list[_Example], timesteps: Array) -> Tensor:
        upload = self._model.bounds.new_tensor
        codes = upload(np.concatenate([each.codes for each in examples]))
        kept = upload(np.concatenate([each.kept for each in examples]))[:, None]
        labels = self._model.shares(np.concatenate([each.labels for each in examples]))
        domain = Domain(Hierarchy.joined([each.hierarchy for each in examples]), labels)
        times = torch.from_numpy(timesteps.repeat([len(each.codes) for each in examples])).to(codes.device)
        # The CPU's generator, so that a seed means the same on every device.
        noisy, target = self.network.noising.corrupt(codes, torch.randn(codes.shape).to(codes.device), times)
        errors = (self.network(noisy, times, domain, codes, kept) - target).square() * (1 - kept)
        scalars = self._model.coder.scalars
        # The bases decide the layout, and count for as much as all the vectors.
        return errors[:, scalars:].mean() + errors[:, :scalars].sum() / len(errors) / 3

    def _example(self, random: np.random.Generator) -> _Example:
        size = self.network.size
        whole = self._resampling(int(random.integers(min(1 + self.iteration // _FRESH, size.resamplings))))
        hierarchy, chosen = whole.hierarchy, np.ones(len(whole.codes), bool)
        if size.crop:
            hierarchy, chosen = hierarchy.around(int(random.integers(len(chosen))), size.crop)
        kept = whole.kept[chosen]
        if random.random() < _KEEPING:
            distances = np.square(hierarchy.positions - random.choice(hierarchy.positions)).sum(axis=1)
            kept = distances > np.quantile(distances, random.uniform(0.1, 0.9))
        labels = np.where(random.random() > _UNLABELLED, whole.labels[chosen], -1)
        return _Example(hierarchy, whole.codes[chosen], labels, kept)

    def _resampling(self, number: int) -> _Example:
        if number not in self._resamplings:
            subject, coder = self._subject, self._model.coder
            cells = resample(subject.surface, self.cell_size, number + 1)
            rings = ring_maps(subject.mesh, cells, subject.colouring, coder.codec.size.samples, coder.all_maps)
            if not self._resamplings:
                coder.calibrate(rings)
            self._resamplings[number] = _Example(
                Hierarchy.of(cells, self.network.size.pooling, number),
                coder.encode(rings).cpu().numpy(),
                subject.labels[on_mesh(subject.mesh, subject.surface, cells.net, cells.faces, cells.xy)[0]],
                np.zeros(len(cells), bool),
            )
        return self._resamplings[number]

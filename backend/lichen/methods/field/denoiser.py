"""The two-level U-Net of field convolutions. A code is (cells, scalars + 2 · latents): bases, real, imaginary."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lichen.compute.denoising import Noising, timestep_waves
from lichen.compute.lanes import LANES
from lichen.methods.field.configuration import CodecSize, DenoiserSize
from lichen.methods.field.convolution import FieldConvolution, Rings
from lichen.methods.field.graph import Hierarchy
from lichen.methods.field.neurons import ComplexLinear, Neuron, Norm, inner, times
from lichen.methods.field.perceptron import Perceptron

_BLURS = (1, 7, 40, 150)  # about how many cells each blurred copy of the noisy colours averages


class Domain:
    """A hierarchy on a device, with its (cells, labels) shares of each label."""

    def __init__(self, hierarchy: Hierarchy, labels: Tensor) -> None:
        self.fine = Rings(hierarchy.fine, labels.device)
        self.coarse = Rings(hierarchy.coarse, labels.device)
        self.labels = labels
        self._parents = torch.from_numpy(hierarchy.parents).to(labels.device)
        members = np.bincount(hierarchy.parents, minlength=hierarchy.coarse.count)
        self._shares, self.bends = (labels.new_tensor(each)[:, None] for each in (1 / members.clip(1), hierarchy.bends))
        self._turns = labels.new_tensor(np.stack([hierarchy.turns.real, hierarchy.turns.imag], axis=1))[..., None]

    def pool(self, values: Tensor) -> Tensor:
        """Means of (cells, channels) scalars, or of vectors, which are transported."""
        flat = (times(values, self._turns) if values.ndim == 3 else values).flatten(1)
        sums = flat.new_zeros(len(self._shares), flat.shape[1]).index_add(0, self._parents, flat)
        return (sums * self._shares).unflatten(1, values.shape[1:])

    def unpool(self, values: Tensor) -> Tensor:
        values = values.index_select(0, self._parents)
        return times(values, self._turns, conjugate=True) if values.ndim == 3 else values


class _Invariants(nn.Module):
    """Updates the scalars from their neighbours, and from the vectors' sizes, divergence and curl."""

    def __init__(self, scalars: int, vectors: int, embedding: int) -> None:
        super().__init__()
        self.hidden = nn.Linear(2 * scalars + 3 * vectors, scalars)
        self.gate, self.out = nn.Linear(embedding, scalars), nn.Linear(scalars, scalars)

    def forward(self, scalars: Tensor, vectors: Tensor, rings: Rings, embedding: Tensor) -> Tensor:
        seen = torch.cat(
            [scalars, rings.mean(scalars), rings.divergence(vectors), inner(vectors, vectors)[:, 0].log1p()], 1
        )
        gate = self.gate(embedding)
        return scalars + self.out(functional.silu(torch.addcmul(gate, self.hidden(seen), 1 + gate)))


class Block(nn.Module):
    """The paper's FCResNet block: perceptron, convolution, perceptron, convolution with the embedding.

    With scalars, their gradient joins the vectors, they join the embedding, and each convolution updates them.
    """

    def __init__(self, level: int, size: DenoiserSize) -> None:
        super().__init__()
        vectors, scalars = size.vectors[level], size.scalars[level]

        def perceptron() -> nn.Module:
            layers = (
                (Norm(vectors, size.crop > 0), Neuron(vectors, vectors, gentle=True)) for _ in range(size.neurons)
            )
            return nn.Sequential(*(layer for pair in layers for layer in pair))

        self.before, self.between = perceptron(), perceptron()
        self.first, self.second = FieldConvolution(vectors, 0), FieldConvolution(vectors, size.embedding + scalars, 0.3)
        self.slopes = nn.Linear(scalars, 2 * vectors, bias=False) if scalars else None
        self.updates = nn.ModuleList(_Invariants(scalars, vectors, size.embedding) for _ in range(2 * bool(scalars)))

    def forward(self, vectors: Tensor, scalars: Tensor, rings: Rings, embedding: Tensor) -> tuple[Tensor, Tensor]:
        if self.slopes is None:
            return vectors + self.second(
                self.between(self.first(self.before(vectors), rings)), rings, embedding
            ), scalars
        vectors = vectors + rings.gradient(self.slopes(scalars))
        hidden = self.first(self.before(vectors), rings)
        scalars = self.updates[0](scalars, hidden, rings, embedding)
        vectors = vectors + self.second(self.between(hidden), rings, torch.cat([embedding, scalars], dim=1))
        return vectors, self.updates[1](scalars, vectors, rings, embedding)


class LatentDenoiser(nn.Module):
    def __init__(self, size: DenoiserSize, codec: CodecSize, labels: int, groups: int = 1) -> None:
        """groups: how many of the autoencoder's codes a cell has."""
        super().__init__()
        self.size = size
        self.noising = Noising(size.schedule, size.prediction)
        bases, latents = groups * codec.scalars, groups * codec.latents
        self._split = [bases, 2 * latents]
        (fine, coarse), (few, many), width = size.vectors, size.scalars, size.embedding
        self.time = Perceptron([width, 2 * width, width], functional.silu)
        self.conditions = nn.Linear(labels + 1 + bool(few), width)
        self.enter, self.leave = ComplexLinear(2 * latents, fine), ComplexLinear(fine, latents, 0.1)
        self.down, self.up = ComplexLinear(fine, coarse), ComplexLinear(coarse, fine, 0.5)
        self.stages = nn.ModuleList(
            nn.ModuleList(Block(stage == 1, size) for _ in range(count)) for stage, count in enumerate(size.blocks)
        )
        if few:
            self.scalars_in = nn.Linear(bases * (len(_BLURS) + 1) + width, few)
            self.scalars_down, self.scalars_up = nn.Linear(few, many), nn.Linear(many, few)
            self.scalars_out = nn.Linear(few + width, 2 * bases + latents)
            nn.init.zeros_(self.scalars_out.weight)

    def forward(self, noisy: Tensor, timestep: Tensor, domain: Domain, known: Tensor, kept: Tensor) -> Tensor:
        """timestep: (1,) or (cells,). known: a clean code, which counts where (cells, 1) `kept` is 1."""
        mixed, split = bool(self.size.scalars[0]), self._split
        (colours, latents), (known_colours, known_latents) = (
            noisy.split(split, dim=1),
            (known * kept).split(split, dim=1),
        )
        latents, known_latents = latents.unflatten(1, (2, -1)), known_latents.unflatten(1, (2, -1))
        conditions = self.conditions(torch.cat([domain.labels, kept, *[domain.bends] * mixed], dim=1))
        embedding = functional.silu(self.time(timestep_waves(timestep, self.size.embedding)) + 2 * conditions)
        vectors, scalars = self.enter(torch.cat([latents, known_latents], dim=2)), embedding[:, :0]
        if mixed:
            scalars = self.scalars_in(
                torch.cat([*self._blurred(colours, timestep, domain), known_colours, embedding], 1)
            )

        before, lower, after = self.stages.children()
        for block in before.children():
            vectors, scalars = block(vectors, scalars, domain.fine, embedding)
        low_vectors, low_embedding = self.down(domain.pool(vectors)), domain.pool(embedding)
        low_scalars = self.scalars_down(domain.pool(scalars)) if mixed else scalars
        for block in lower.children():
            low_vectors, low_scalars = block(low_vectors, low_scalars, domain.coarse, low_embedding)
        vectors = vectors + domain.unpool(self.up(low_vectors))
        scalars = scalars + domain.unpool(self.scalars_up(low_scalars)) if mixed else scalars
        for block in after.children():
            vectors, scalars = block(vectors, scalars, domain.fine, embedding)

        if not mixed:
            return self.leave(vectors).flatten(1)
        outputs = self.scalars_out(torch.cat([scalars, embedding], dim=1))
        shift, gains = outputs.split([split[0], outputs.shape[1] - split[0]], dim=1)
        vectors = torch.addcmul(self.leave(vectors), latents, gains[:, None, split[0] :])
        return torch.cat([torch.addcmul(shift, colours, gains[:, : split[0]]), vectors.flatten(1)], dim=1)

    def _blurred(self, colours: Tensor, timestep: Tensor, domain: Domain) -> list[Tensor]:
        """Copies in which a wide patch of one colour stands out from the noise, each of about unit size."""
        signal, noise = self.noising.at(timestep[:, None], colours)
        even = functional.pad(colours, (0, 2 * LANES - colours.shape[1]))
        low, copies = domain.pool(even), [even, 0.15 * even + 0.85 * domain.fine.mean(even)]
        for steps in (1, 5):
            for _ in range(steps):
                low = 0.2 * low + 0.8 * domain.coarse.mean(low)
            copies.append(domain.fine.mean(domain.unpool(low)))
        scales = ((signal**2 + noise**2 / count).rsqrt() for count in _BLURS)
        return [copy[:, : colours.shape[1]] * scale for copy, scale in zip(copies, scales, strict=True)]

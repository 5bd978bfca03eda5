"""The U-Net of the paper's figure 9."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from lichen.compute.denoising import Noising, timestep_waves
from lichen.compute.perceptron import Perceptron
from lichen.methods.diffusion import pooling
from lichen.methods.diffusion.batch import Batch
from lichen.methods.diffusion.blocks import Block
from lichen.methods.diffusion.configuration import Configuration
from lichen.methods.diffusion.shape import TRAITS

_EMBEDDED = 16  # channels for the signatures, and for the eigenvalues


class Denoiser(nn.Module):
    signal: Tensor
    noise: Tensor

    def __init__(self, configuration: Configuration) -> None:
        super().__init__()
        self.configuration, width, grouped = configuration, configuration.width, configuration.grouped
        self.noising = Noising(configuration.schedule, configuration.prediction)
        self.register_buffer("signal", self.noising.signal.clone(), persistent=False)
        self.register_buffer("noise", self.noising.noise.clone(), persistent=False)
        self.time = Perceptron([width, 4 * width, 4 * width], functional.silu)
        self.local = Perceptron([configuration.signatures + TRAITS * grouped, 64, _EMBEDDED], functional.silu)
        self.outline = Perceptron([configuration.eigenpairs, 64, _EMBEDDED], functional.silu)
        self.first = nn.Linear(pooling.INPUTS + TRAITS if grouped else 3, width)
        self.down = nn.ModuleList(Block(width, 2 * _EMBEDDED, configuration) for _ in range(configuration.depth + 1))
        self.up = nn.ModuleList(Block(2 * width, 2 * _EMBEDDED, configuration) for _ in range(configuration.depth))
        self.last = nn.Linear(width, pooling.OUTPUTS if grouped else 3)
        if grouped:
            nn.init.zeros_(self.last.weight)

    def forward(self, noisy: Tensor, timesteps: Tensor, batch: Batch, kept: Tensor | None = None) -> Tensor:
        """noisy: (meshes, points, 3). timesteps: (meshes,). Returns what the configuration predicts, as `noisy`.

        kept: (meshes, points, 4), clean colours and then 1 where they are known. Only a grouped network looks at it.
        """
        if not self.configuration.grouped:
            return self._unet(noisy, timesteps, batch.signatures, batch.outline, batch)
        kept = noisy.new_zeros((*noisy.shape[:2], 4)) if kept is None else kept
        signal, noise = self.signal[timesteps], self.noise[timesteps]
        colours = torch.lerp(noisy / signal[:, None, None], kept[..., :3], kept[..., 3:])
        pooled = pooling.pool(colours, noise / signal, kept[..., 3], batch)
        traits = batch.traits * (not self.configuration.blind)
        local, outline = torch.cat([batch.signatures.log1p(), traits], dim=2), (batch.outline / 400).asinh()
        outputs = self._unet(torch.cat([pooled.inputs, traits], dim=2), timesteps, local, outline, batch)
        return pooling.mix(outputs, pooled, batch)

    def _unet(self, inputs: Tensor, timesteps: Tensor, local: Tensor, outline: Tensor, batch: Batch) -> Tensor:
        time = self.time(timestep_waves(timesteps, self.configuration.width)).relu()
        everywhere = self.outline(outline)[:, None].expand(-1, inputs.shape[1], -1)
        geometry = batch.analysis @ torch.cat([self.local(local), everywhere], dim=2)
        features, skipped = self.first(inputs), []
        for block in self.down:
            skipped.append(features)
            features = block(features, time, geometry, batch)
        for block in self.up:
            features = block(torch.cat([features, skipped.pop()], dim=2), time, geometry, batch)
        return self.last(features)

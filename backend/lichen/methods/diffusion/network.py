"""The U-Net of the paper's figure 9, on numpy's arrays or torch's tensors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from lichen.compute.denoising import Noising, timestep_waves
from lichen.compute.tensors import Tensor, concatenate, lerp, library_of, like, relu, silu, to_device
from lichen.methods.diffusion import pooling
from lichen.methods.diffusion.batch import ShapeBatch
from lichen.methods.diffusion.blocks import Weights, block
from lichen.methods.diffusion.configuration import Configuration
from lichen.methods.diffusion.shape import TRAITS
from lichen.methods.diffusion.upright import UPRIGHT_TRAITS


def widths_of(configuration: Configuration) -> tuple[int, int, int]:
    """Channels of the input, of the local conditioning, and of the output."""
    if not configuration.grouped:
        return 3, configuration.signatures, 3
    kinds = len(configuration.kinds)
    traits = TRAITS + UPRIGHT_TRAITS * bool(kinds) + configuration.hints
    return (
        pooling.INPUTS + traits + pooling.KIND_LEVELS * kinds,
        configuration.signatures + traits,
        pooling.OUTPUTS + kinds,
    )


@dataclass(frozen=True)
class Denoiser:
    """weights: by their names in `parameters.py`. training: with dropout, which needs torch."""

    configuration: Configuration
    weights: Mapping[str, Tensor]
    training: bool = False

    @property
    def noising(self) -> Noising:
        return _noising(self.configuration.schedule, self.configuration.prediction)

    def on(self, device: str | None) -> "Denoiser":
        """device: torch's, or None for numpy."""
        return replace(self, weights={name: to_device(each, device) for name, each in self.weights.items()})

    def __call__(self, noisy: Tensor, timesteps: Tensor, batch: ShapeBatch, kept: Tensor | None = None) -> Tensor:
        """noisy: (meshes, points, 3). timesteps: (meshes,). Returns what is predicted, and then the kinds' logits.

        kept: (meshes, points, 4 + kinds): clean colours, 1 where they are known, and 1 for each known kind. Only a
        grouped network looks at it.
        """
        configuration, library = self.configuration, library_of(noisy)
        if not configuration.grouped:
            return self._unet(noisy, timesteps, batch.signatures, batch.outline, batch)
        kept = like(np.zeros((*noisy.shape[:2], 4 + len(configuration.kinds))), noisy) if kept is None else kept
        signal, noise = self.noising.at(timesteps, noisy)
        colours = lerp(noisy / signal[:, None, None], kept[..., :3], kept[..., 3:4])
        pooled = pooling.pool(colours, noise / signal, kept[..., 3], batch)
        traits = batch.traits * float(not configuration.blind)
        local, outline = concatenate([library.log1p(batch.signatures), traits], 2), library.arcsinh(batch.outline / 400)
        kinds = [pooling.pool_kinds(kept[..., 4:], batch)] if configuration.kinds else []
        outputs = self._unet(concatenate([pooled.inputs, traits, *kinds], 2), timesteps, local, outline, batch)
        logits = outputs[..., pooling.OUTPUTS :]
        if configuration.hints:
            logits = logits + batch.traits[..., -len(configuration.kinds) :]
        return concatenate([pooling.mix(outputs[..., : pooling.OUTPUTS], pooled, batch), logits], 2)

    def _unet(self, inputs: Tensor, timesteps: Tensor, local: Tensor, outline: Tensor, batch: ShapeBatch) -> Tensor:
        weights, depth = Weights(self.weights, self.configuration, self.training), self.configuration.depth

        def embed(name: str, values: Tensor) -> Tensor:
            return weights.linear(f"{name}.1", silu(weights.linear(f"{name}.0", values)))

        time = relu(embed("time", timestep_waves(timesteps, self.configuration.width)))
        everywhere = batch.analysis.sum(axis=2, keepdims=True) * embed("outline", outline)[:, None]
        geometry = concatenate([batch.analysis @ embed("local", local), everywhere], 2)
        features, skipped = weights.linear("first", inputs), []
        for number in range(depth + 1):
            skipped.append(features)
            features = block(weights.of(f"down.{number}"), features, time, geometry, batch)
        for number in range(depth):
            features = concatenate([features, skipped.pop()], 2)
            features = block(weights.of(f"up.{number}"), features, time, geometry, batch)
        return weights.linear("last", features)


_noising = cache(Noising)

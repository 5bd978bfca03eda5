"""A field model: an autoencoder, a denoiser, and the scaling between them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np
import torch
from torch import Tensor, nn

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.library.model_file import ModelFile
from lichen.library.weights import load_weights, weights_of
from lichen.methods.field.codec import CONTRAST, Codec, ring_means
from lichen.methods.field.configuration import METHOD, CodecSize, DenoiserSize
from lichen.methods.field.denoiser import LatentDenoiser
from lichen.methods.field.mixing import MapMixer
from lichen.methods.field.rings import ring_logs

_RINGS = 512  # encoded at a time


class Coder(nn.Module):
    """Converts between the maps of rings and codes, whose channels are about as large as the noise added to them.

    The autoencoder takes a group of three channels. Colour alone is one group, and all the maps are two.
    A code has every group's scalars, then every group's real parts, and then the imaginary parts.
    """

    contrast: Tensor
    centre: Tensor
    whitening: Tensor
    scales: Tensor

    def __init__(self, codec: Codec, all_maps: bool = False) -> None:
        super().__init__()
        self.codec = codec.requires_grad_(False)
        self.mixer = MapMixer() if all_maps else None
        self.groups = 2 if all_maps else 1
        self.scalars = self.groups * codec.size.scalars
        self.latents = self.groups * codec.size.latents
        self.register_buffer("contrast", torch.ones(self.groups))
        self.register_buffer("centre", torch.zeros(3 * self.groups))
        self.register_buffer("whitening", torch.eye(3 * self.groups))
        self.register_buffer("scales", torch.ones(self.latents))

    @property
    def all_maps(self) -> bool:
        return self.mixer is not None

    def calibrate(self, rings: Array) -> None:
        """Fits the scaling to one object's `ring_maps`."""
        size = self.codec.size
        if self.mixer is not None:
            self.mixer.calibrate(torch.from_numpy(rings))
        if size.centred:
            values = self._mixed(self.centre.new_tensor(rings)).cpu()
            means = ring_means(values, torch.from_numpy(ring_logs(size.samples)))
            details = (values - means[:, None]).unflatten(2, (-1, 3))
            self.contrast.copy_(CONTRAST / (details.square().mean(dim=(0, 1, 3)).sqrt() + 0.02))
            variances, axes = torch.linalg.eigh(torch.cov(means.T, correction=0))
            if self.all_maps:  # the strongest axis points to the dark, as it did for the denoiser's ancestor
                axes *= torch.where(axes[:3].sum(dim=0) > 0, -1, 1)
            # Faint tints are raised only part of the way, or they would count for as much as the pattern.
            self.whitening.copy_(axes * (variances + 0.03 * variances[-1] + 1e-4).rsqrt())
            self.centre.copy_(means.mean(dim=0))
        latents = self.encode(rings)[:, self.scalars :].unflatten(1, (2, -1))
        self.scales.mul_((latents.square().mean(dim=(0, 1)) + 0.01).rsqrt())

    @torch.no_grad()
    def encode(self, rings: Array) -> Tensor:
        logs = self.centre.new_tensor(ring_logs(self.codec.size.samples))
        codes = []
        for values in torch.from_numpy(rings).to(logs.device).split(_RINGS):
            groups = self._mixed(values).unflatten(2, (-1, 3)) * self.contrast[:, None]
            bases, means, _ = self.codec.encode(groups.transpose(1, 2).flatten(0, 1), logs)
            bases = (bases.unflatten(0, (-1, self.groups)) / self.contrast[:, None]).flatten(1)
            latents = means.unflatten(0, (-1, self.groups)).transpose(1, 2).flatten(2)
            scalars = ((bases - self.centre) @ self.whitening)[:, : self.scalars]
            codes.append(torch.cat([scalars, (latents * self.scales).flatten(1)], dim=1))
        return torch.cat(codes)

    def split(self, codes: Tensor) -> tuple[Tensor, Tensor]:
        """Returns the (cells, 3 · groups) bases, and (cells · groups, 2, latents) as the decoder takes them."""
        scalars, latents = codes.split([self.scalars, 2 * self.latents], dim=1)
        bases = scalars @ self.whitening.inverse()[: self.scalars] + self.centre
        latents = latents.unflatten(1, (2, -1)) / self.scales
        return bases, latents.unflatten(2, (self.groups, -1)).transpose(1, 2).flatten(0, 1)

    def _mixed(self, values: Tensor) -> Tensor:
        return values if self.mixer is None else self.mixer.mix(values)


class FieldModel(nn.Module):
    """bounds: the largest magnitude of each channel of the code, on the object that it learned.

    bends: evenly spaced quantiles of how sharply that object bends. Files from before they were stored have none.
    finish: the roughness and the metal of an object on which neither varies, for a model that makes only colour.
    """

    bounds: Tensor

    def __init__(self, codec: Codec, size: DenoiserSize, labels: Sequence[str], all_maps: bool = False) -> None:
        super().__init__()
        self.coder = Coder(codec, all_maps)
        self.denoiser = LatentDenoiser(size, codec.size, len(labels), self.coder.groups)
        self.labels = list(labels)
        self.bends: list[float] = []
        self.finish: Mapping[str, float] = {}
        self.register_buffer("bounds", torch.ones(self.coder.scalars + 2 * self.coder.latents))

    def shares(self, numbers: Array) -> Tensor:
        """(cells, labels), from each cell's number among the labels, or -1 for none."""
        return self.bounds.new_tensor(np.equal.outer(numbers, np.arange(len(self.labels))))

    def to_file(self) -> ModelFile:
        config = {
            "codec": asdict(self.coder.codec.size),
            "denoiser": asdict(self.denoiser.size),
            "labels": self.labels,
            "all_maps": self.coder.all_maps,
            "bends": self.bends,
            "finish": dict(self.finish),
        }
        return ModelFile(METHOD, config, weights_of(self))

    @staticmethod
    def from_file(file: ModelFile, path: str) -> "FieldModel":
        config = file.config
        try:
            codec = Codec(CodecSize(**config["codec"]))
            size = DenoiserSize(**config["denoiser"])
            model = FieldModel(codec, size, config["labels"], bool(config.get("all_maps")))
            model.bends = [float(each) for each in config.get("bends", ())]
            model.finish = {kind: float(each) for kind, each in dict(config.get("finish", {})).items()}
            load_weights(model, file.tensors)
        except (KeyError, TypeError, ValueError, RuntimeError) as error:
            raise InputError(f"{path} is not a field model that this Lichen can run. Update Lichen.") from error
        return model.eval()

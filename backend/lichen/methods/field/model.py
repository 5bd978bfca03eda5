"""A field model: an autoencoder, a denoiser, and the scaling between them."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import torch
from torch import Tensor, nn

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.library.model_file import ModelFile
from lichen.library.weights import load_weights, weights_of
from lichen.materials.colouring import Colouring
from lichen.methods.field.codec import CONTRAST, Codec, ring_means
from lichen.methods.field.configuration import METHOD, PIXELS_PER_CELL, CodecSize, DenoiserSize
from lichen.methods.field.denoiser import LatentDenoiser
from lichen.methods.field.rings import ring_logs, ring_places
from lichen.surface.anchors import on_mesh
from lichen.surface.cells import Cells
from lichen.surface.mesh import Mesh

_RINGS = 512  # encoded at a time


def ring_colours(mesh: Mesh, cells: Cells, colouring: Colouring, samples: int) -> Array:
    """(cells, samples, 3), from -1 to 1."""
    places = on_mesh(mesh, cells.surface, cells.net, *ring_places(cells, ring_logs(samples)))
    colours = colouring.reduced(mesh.areas, cells.size / PIXELS_PER_CELL).at(*places)
    return 2 * colours.reshape(len(cells), samples, 3) - 1


class Coder(nn.Module):
    """Between the colours of rings and codes, whose channels are about as large as the noise that is added to them."""

    contrast: Tensor
    centre: Tensor
    whitening: Tensor
    scales: Tensor

    def __init__(self, codec: Codec) -> None:
        super().__init__()
        self.codec = codec.requires_grad_(False)
        for name, start in (("contrast", torch.ones(1)), ("centre", torch.zeros(3)), ("whitening", torch.eye(3))):
            self.register_buffer(name, start)
        self.register_buffer("scales", torch.ones(codec.size.latents))

    def calibrate(self, rings: Array) -> None:
        """Fit the scaling to one object's `ring_colours`."""
        size = self.codec.size
        if size.centred:
            colours = torch.from_numpy(rings)
            means = ring_means(colours, torch.from_numpy(ring_logs(size.samples)))
            self.contrast.fill_(CONTRAST / (float((colours - means[:, None]).square().mean().sqrt()) + 0.02))
            variances, axes = torch.linalg.eigh(
                (means - means.mean(dim=0)).T @ (means - means.mean(dim=0)) / len(means)
            )
            # Faint tints are raised only part of the way, or they would count for as much as the pattern.
            self.whitening.copy_(axes * (variances + 0.03 * variances[-1] + 1e-4).rsqrt())
            self.centre.copy_(means.mean(dim=0))
        latents = self.encode(rings)[:, size.scalars :].unflatten(1, (2, -1))
        self.scales.mul_((latents.square().mean(dim=(0, 1)) + 0.01).rsqrt())

    @torch.no_grad()
    def encode(self, rings: Array) -> Tensor:
        logs, codes = self.centre.new_tensor(ring_logs(self.codec.size.samples)), []
        for colours in torch.from_numpy(rings).to(logs.device).split(_RINGS):
            bases, means, _ = self.codec.encode(colours * self.contrast, logs)
            scalars = ((bases / self.contrast - self.centre) @ self.whitening)[:, : self.codec.size.scalars]
            codes.append(torch.cat([scalars, (means * self.scales).flatten(1)], dim=1))
        return torch.cat(codes)

    def split(self, codes: Tensor) -> tuple[Tensor, Tensor]:
        """The (cells, 3) base colours, and the latents as the decoder takes them."""
        scalars, latents = codes.split([self.codec.size.scalars, 2 * self.codec.size.latents], dim=1)
        bases = scalars @ self.whitening.inverse()[: scalars.shape[1]] + self.centre
        return bases, latents.unflatten(1, (2, -1)) / self.scales


class FieldModel(nn.Module):
    """bounds: the largest magnitude of each channel of the code, on the object that it learned."""

    bounds: Tensor

    def __init__(self, codec: Codec, size: DenoiserSize, labels: Sequence[str]) -> None:
        super().__init__()
        self.coder, self.denoiser, self.labels = (
            Coder(codec),
            LatentDenoiser(size, codec.size, len(labels)),
            list(labels),
        )
        self.register_buffer("bounds", torch.ones(codec.size.scalars + 2 * codec.size.latents))

    def shares(self, numbers: Array) -> Tensor:
        """(cells, labels), from each cell's number among the labels, or -1 for none."""
        return self.bounds.new_tensor(np.equal.outer(numbers, np.arange(len(self.labels))))

    def to_file(self) -> ModelFile:
        config = {"codec": asdict(self.coder.codec.size), "denoiser": asdict(self.denoiser.size), "labels": self.labels}
        return ModelFile(METHOD, config, weights_of(self))

    @staticmethod
    def from_file(file: ModelFile, path: str) -> "FieldModel":
        try:
            codec, size = Codec(CodecSize(**file.config["codec"])), DenoiserSize(**file.config["denoiser"])
            model = FieldModel(codec, size, file.config["labels"])
            load_weights(model, file.tensors)
        except (KeyError, TypeError, ValueError, RuntimeError) as error:
            raise InputError(f"{path} is not a field model that this Lichen can run. Update Lichen.") from error
        return model.eval()

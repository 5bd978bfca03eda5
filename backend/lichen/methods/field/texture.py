"""Codes on cells as a `SurfaceTexture`."""

import copy

import numpy as np
import torch
from torch import Tensor

from lichen.compute.arrays import Array
from lichen.materials.channels import Samples
from lichen.methods.field.model import Coder
from lichen.methods.field.rings import near_cells
from lichen.surface.cells import Cells
from lichen.surface.interpolation import Cover

_POINTS = 2048  # decoded at a time, which stays in the cache


class LatentTexture:
    relief = 0.0

    @torch.no_grad()
    def __init__(self, cells: Cells, cover: Cover, coder: Coder, codes: Tensor) -> None:
        coder = coder if codes.device.type == "cpu" else copy.deepcopy(coder).cpu()
        self.cells, self._cover, self._decoder, self._contrast = cells, cover, coder.codec.decoder, coder.contrast
        self._bases, self._latents = coder.split(codes.cpu())
        self._prepared = self._decoder.prepare(self._latents)

    @property
    def detail_size(self) -> float:
        return self.cells.size

    def filtered(self, spacing: float) -> "LatentTexture":
        return self

    def blend(self, values: Array, triangles: Array, barycentric: Array) -> Array:
        """(n,) of (cells,) values, with the weights that colours are blended by."""
        cells, _, weights, _ = near_cells(self.cells.net, self._cover, *self.cells.on_net(triangles, barycentric))
        return (values[cells] * weights).sum(axis=1)

    @torch.no_grad()
    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        near = near_cells(self.cells.net, self._cover, *self.cells.on_net(triangles, barycentric))[:3]
        colours = np.empty((len(triangles), 3), np.float32)
        for first in range(0, len(triangles), _POINTS):
            cells, logs, weights = (torch.from_numpy(each[first : first + _POINTS]) for each in near)
            details = self._decoder(self._latents, self._prepared, cells, logs, weights) / self._contrast
            colours[first : first + _POINTS] = (weights[..., None] * (self._bases[cells] + details)).sum(dim=1)
        return Samples((0.5 + 0.5 * colours).clip(0, 1))

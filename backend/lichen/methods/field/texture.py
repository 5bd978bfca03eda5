"""Codes on cells as a `SurfaceTexture`."""

import copy
import threading
from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor

from lichen.compute.arrays import Array
from lichen.compute.devices import attempt
from lichen.materials.channels import Samples
from lichen.methods.field.maps import COLOUR, HEIGHT, METALLIC, ROUGHNESS
from lichen.methods.field.model import Coder
from lichen.methods.field.neurons import times
from lichen.methods.field.rings import near_cells
from lichen.surface.cells import Cells
from lichen.surface.interpolation import Cover
from lichen.surface.tilting import tilt_in_space

_POINTS = 1024  # decoded at a time on the CPU, which stays in the cache
_POINTS_ON_GPU = 1 << 15


class _CodeDecoder:
    """Decodes one set of codes on one device. The coder and the codes are given on the CPU."""

    @torch.no_grad()
    def __init__(self, coder: Coder, codes: Tensor, device: str) -> None:
        self._device = device
        self._coder = coder if device == "cpu" else copy.deepcopy(coder).to(device)
        self._bases, self._latents = (each.to(device) for each in coder.split(codes))
        self._prepared = self._coder.codec.decoder.prepare(self._latents)

    def __call__(self, near: Sequence[Array]) -> Array:
        """near: as `near_cells` gives it. Returns (points, 3) colours, or all the maps and then the height's slope."""
        block = _POINTS if self._device == "cpu" else _POINTS_ON_GPU
        blocks = zip(*(torch.from_numpy(each).to(self._device).split(block) for each in near), strict=True)
        return torch.cat([self._decode(*each) for each in blocks]).cpu().numpy()

    @torch.enable_grad()
    def _decode(self, cells: Tensor, logs: Tensor, weights: Tensor, rights: Tensor) -> Tensor:
        coder = self._coder
        logs = logs.detach().requires_grad_(coder.all_maps)
        details = [
            coder.codec.decoder(self._latents, self._prepared, cells * coder.groups + group, logs, weights) / contrast
            for group, contrast in enumerate(coder.contrast)
        ]
        values = (weights[..., None] * (self._bases[cells] + torch.cat(details, dim=2))).sum(dim=1)
        if coder.mixer is None:
            return values
        values = coder.mixer.unmix(values)
        # The cells' own slopes are blended. The slope of the blend would show the cells as facets.
        (slopes,) = torch.autograd.grad(values[:, HEIGHT].sum(), logs, materialize_grads=True)
        in_face = times(slopes[..., None], rights[..., None]).sum(dim=(1, 3))
        return torch.cat([values.detach(), in_face], dim=1)


class LatentTexture:
    """finish: see `FieldModel`. device: where it is decoded, for as long as that works."""

    def __init__(
        self,
        cells: Cells,
        cover: Cover,
        coder: Coder,
        codes: Tensor,
        finish: Mapping[str, float] | None = None,
        device: str = "cpu",
    ) -> None:
        self.cells = cells
        self._cover = cover
        self._coder = coder if codes.device.type == "cpu" else copy.deepcopy(coder).cpu()
        self._codes = codes.cpu()
        self._finish = finish or {}
        self._device = device
        self._decoders = {"cpu": _CodeDecoder(self._coder, self._codes, "cpu")}
        self._turn = threading.Lock()  # the baker has threads, and MPS takes only one
        self._height_range = 0.0 if self._coder.mixer is None else float(self._coder.mixer.relief)

    @property
    def detail_size(self) -> float:
        return self.cells.size

    @property
    def relief(self) -> float:
        return self._height_range * self.cells.size

    def filtered(self, spacing: float) -> "LatentTexture":
        return self

    def blend(self, values: Array, triangles: Array, barycentric: Array) -> Array:
        """(n,) of (cells,) values, with the weights that colours are blended by."""
        cells, _, weights, _ = near_cells(self.cells.net, self._cover, *self.cells.on_net(triangles, barycentric))
        return (values[cells] * weights).sum(axis=1)

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        faces, xy = self.cells.on_net(triangles, barycentric)
        values = self._decoded(near_cells(self.cells.net, self._cover, faces, xy))
        maps = (0.5 + 0.5 * values[:, :HEIGHT]).clip(0, 1)
        if not self._coder.all_maps:
            finish = {kind: np.full(len(faces), each, np.float32) for kind, each in self._finish.items()}
            return Samples(maps, roughness=finish.get("roughness"), metallic=finish.get("metallic"))
        slopes = values[:, HEIGHT + 1 :]
        leaning = -slopes / np.sqrt(1 + np.square(slopes).sum(axis=1, keepdims=True))
        return Samples(
            maps[:, COLOUR],
            tilt=tilt_in_space(leaning, self.cells.axes, faces, self.cells.surface.flipped[triangles]),
            height=(0.5 + values[:, HEIGHT] / max(self._height_range, 1e-6)).clip(0, 1),
            roughness=maps[:, ROUGHNESS],
            metallic=maps[:, METALLIC],
        )

    def _decoded(self, near: Sequence[Array]) -> Array:
        def decode_on(device: str) -> Array:
            if device not in self._decoders:
                self._decoders[device] = _CodeDecoder(self._coder, self._codes, device)
            return self._decoders[device](near)

        if self._device == "cpu":
            return decode_on("cpu")
        with self._turn:
            values, self._device = attempt(decode_on, self._device)
        return values

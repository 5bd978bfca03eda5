"""A new texture in a learned style: cells, their graph, denoising, decoding."""

import copy
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from lichen.compute.arrays import Array
from lichen.compute.denoising import denoise
from lichen.compute.progress import Progress
from lichen.materials.channels import Samples, SurfaceTexture
from lichen.materials.colouring import Colouring, Kept
from lichen.methods.field.denoiser import Domain
from lichen.methods.field.graph import Hierarchy
from lichen.methods.field.model import FieldModel, ring_colours
from lichen.methods.field.texture import LatentTexture
from lichen.surface.anchors import on_mesh
from lichen.surface.cells import resample
from lichen.surface.cleaning import Surface
from lichen.surface.interpolation import find_cover
from lichen.surface.mesh import Mesh

# On a part of fewer cells than this, rings meet round the back, and the denoiser's vectors can feed on themselves.
_TINY_PART = 12
_TINY_LENGTH = 0.5  # of all a cell's vectors there, in units of their bounds; about 0.4 is usual
_MARKED = -0.85  # of a mask, from -1 to 1, once it is blurred to the samples of a ring


class FieldSampler:
    """Draws any number of textures for one mesh. labels: (triangles,) numbers among the model's, or -1."""

    def __init__(
        self,
        mesh: Mesh,
        surface: Surface,
        model: FieldModel,
        size: float,
        labels: Array,
        kept: Kept | None,
        progress: Progress,
    ) -> None:
        self._model, self._kept, self.cells = model, kept, resample(surface, size, progress=progress.span(0.0, 0.5))
        cells = self.cells
        self._hierarchy, self._cover = Hierarchy.of(cells, model.denoiser.size.pooling, 0), find_cover(cells)
        triangles, weights = on_mesh(mesh, surface, cells.net, cells.faces, cells.xy)
        self._labels, self._known = labels[triangles], torch.zeros(len(cells), len(model.bounds))
        self._outside = self._sure = np.zeros(len(cells), bool)
        if kept is not None:
            self._known = model.coder.encode(ring_colours(mesh, cells, kept.colouring, model.coder.codec.size.samples))
            # A ring that reaches over the border has seen what is to be replaced.
            self._outside, graph = kept.share(triangles, weights) > 0.5, self._hierarchy.fine
            self._sure = np.bincount(graph.owners, ~self._outside[graph.others]) == 0
            if kept.mask is not None:  # a scratch may pass between the cells
                marks = ring_colours(mesh, cells, kept.mask, model.coder.codec.size.samples).max(axis=(1, 2))
                self._sure &= (marks < _MARKED) | kept.triangles[triangles]

    @torch.no_grad()
    def sample(
        self, seed: int, steps: int, device: str, watch: Callable[[float, Callable[[], SurfaceTexture]], None]
    ) -> SurfaceTexture:
        """watch: is given the share that is done, and a function that makes the texture so far."""
        # The model stays where it is: after a GPU has failed, nothing comes back from it.
        home, known = self._model.bounds.device, self._known.to(device)
        model = self._model if known.device == home else copy.deepcopy(self._model).to(device)
        domain, kept = Domain(self._hierarchy, model.shares(self._labels)), known.new_tensor(self._sure)[:, None]

        def texture(codes: Tensor) -> SurfaceTexture:
            made = LatentTexture(self.cells, self._cover, self._model.coder, self._bounded(codes[0].to(home)))
            return made if self._kept is None else Feathered(made, self._kept.colouring, self._near_kept())

        return texture(
            denoise(
                lambda noisy, timestep: model.denoiser(noisy[0], timestep, domain, known, kept)[None],
                model.denoiser.noising,
                known[None],
                kept[None],
                steps,
                seed,
                float(self._model.bounds.max()),
                lambda done, codes: watch(done, lambda: texture(codes)),
            )
        )

    def _bounded(self, codes: Tensor) -> Tensor:
        bounds, scalars = self._model.bounds, self._model.coder.codec.size.scalars
        codes, parts = codes.clamp(-bounds, bounds), self.cells.surface.parts[self.cells.faces]
        tiny = torch.from_numpy(np.bincount(parts)[parts] < _TINY_PART).to(codes.device)
        lengths = (codes / bounds)[tiny, scalars:].norm(dim=1, keepdim=True)
        codes[tiny, scalars:] *= _TINY_LENGTH / lengths.clamp(min=_TINY_LENGTH)
        return codes

    def _near_kept(self) -> Array:
        graph = self._hierarchy.fine
        nearness = np.maximum(self._outside, 0.6 * (np.bincount(graph.owners, self._outside[graph.others]) > 0))
        if self._kept is None or self._kept.mask is None:
            return nearness
        # A thin mark has no room to fade, and would show through.
        deep = nearness == 0
        for _ in range(3):
            deep = np.bincount(graph.owners, deep[graph.others]) > 0
        return nearness * deep


@dataclass(frozen=True)
class Feathered:
    """Fades into the old colours over the last cell or two before the kept faces. nearness: (cells,), 1 on those."""

    texture: LatentTexture
    colouring: Colouring
    nearness: Array
    relief: float = 0.0

    @property
    def detail_size(self) -> float:
        return self.texture.detail_size

    def filtered(self, spacing: float) -> "Feathered":
        return self

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        new = self.texture.sample(triangles, barycentric).albedo
        old = (self.texture.blend(self.nearness, triangles, barycentric) / 0.75).clip(0, 1)[:, None]
        return Samples(new + old * old * (3 - 2 * old) * (self.colouring.at(triangles, barycentric) - new))

"""A new texture in a learned style: cells, their graph, denoising, decoding."""

import copy
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from lichen.compute.arrays import Array
from lichen.compute.denoising import denoise
from lichen.compute.progress import Progress
from lichen.materials.channels import SurfaceTexture
from lichen.materials.colouring import Kept
from lichen.methods.field.denoiser import Domain
from lichen.methods.field.graph import Hierarchy
from lichen.methods.field.inpainting import Feathered, Surroundings
from lichen.methods.field.model import FieldModel
from lichen.methods.field.texture import LatentTexture
from lichen.surface.anchors import on_mesh
from lichen.surface.cells import resample
from lichen.surface.cleaning import Surface
from lichen.surface.interpolation import find_cover
from lichen.surface.mesh import Mesh

# On a part of fewer cells than this, rings meet round the back, and the denoiser's vectors can feed on themselves.
_TINY_PART = 12
_TINY_LENGTH = 0.5  # of a group's vectors there, in units of their bounds; about 0.4 is usual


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
        cells = resample(surface, size, progress=progress.span(0.0, 0.5))
        self.cells = cells
        self._model = model
        self._hierarchy = Hierarchy.of(cells, model.denoiser.size.pooling, 0)
        self._cover = find_cover(cells)
        self._labels = labels[on_mesh(mesh, surface, cells.net, cells.faces, cells.xy)[0]]
        graph = self._hierarchy.fine
        self._surroundings = None if kept is None else Surroundings.of(mesh, cells, graph, kept, model.coder)

    @torch.no_grad()
    def sample(
        self, seed: int, steps: int, device: str, watch: Callable[[float, Callable[[], SurfaceTexture]], None]
    ) -> SurfaceTexture:
        """watch: is given the share that is done, and a function that makes the texture so far."""
        # The model stays where it is: after a GPU has failed, nothing comes back from it.
        home = self._model.bounds.device
        known = torch.zeros(len(self.cells), len(self._model.bounds), device=device)
        kept = known[:, :1]
        model = self._model if known.device == home else copy.deepcopy(self._model).to(device)
        if self._surroundings is not None:
            known = model.coder.encode(self._surroundings.rings)
            kept = known.new_tensor(self._surroundings.sure)[:, None]
        hierarchy = self._hierarchy.bent_like(model.bends, seed) if model.bends else self._hierarchy
        domain = Domain(hierarchy, model.shares(self._labels))

        def texture(codes: Tensor) -> SurfaceTexture:
            bounded = self._bounded(codes[0].to(home))
            made = LatentTexture(self.cells, self._cover, self._model.coder, bounded, model.finish, device)
            return made if self._surroundings is None else Feathered(made, self._surroundings)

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
        bounds, scalars = self._model.bounds, self._model.coder.scalars
        codes, parts = codes.clamp(-bounds, bounds), self.cells.surface.parts[self.cells.faces]
        tiny = torch.from_numpy(np.bincount(parts)[parts] < _TINY_PART).to(codes.device)
        lengths = (codes / bounds)[tiny, scalars:].norm(dim=1, keepdim=True)
        longest = _TINY_LENGTH * self._model.coder.groups**0.5
        codes[tiny, scalars:] *= longest / lengths.clamp(min=longest)
        return codes

"""Colours that suit a shape: spectrum, points, denoising, texture."""

from collections.abc import Callable

import numpy as np

from lichen.compute.denoising import denoise
from lichen.compute.progress import Progress
from lichen.compute.tensors import Tensor, padded, to_array
from lichen.materials.colouring import Kept
from lichen.methods.diffusion.batch import ShapeBatch
from lichen.methods.diffusion.network import Denoiser
from lichen.methods.diffusion.shape import SampledShape
from lichen.methods.diffusion.texture import PointInterpolator, PointTexture
from lichen.surface.anchors import on_mesh
from lichen.surface.cleaning import Surface
from lichen.surface.mesh import Mesh


class DiffusionSampler:
    """Draws any number of designs for one mesh."""

    def __init__(
        self, mesh: Mesh, surface: Surface, network: Denoiser, kept: Kept | None, progress: Progress, up: str = "y"
    ) -> None:
        self._mesh, self._network, self._kept = mesh, network, kept
        self._shape = SampledShape(surface, network.configuration, progress.span(0.0, 0.7), mesh.unit, up)
        self._interpolator = PointInterpolator(self._shape, network.configuration.grouped)

    def sample(
        self, seed: int, steps: int, device: str, watch: Callable[[float, Callable[[], PointTexture]], None]
    ) -> PointTexture:
        """watch: is given the share that is done, and a function that makes the texture so far."""
        points, cloud = self._shape.draw(np.random.default_rng(seed))
        known = np.zeros((len(points), 4))
        if self._kept is not None:
            triangles, weights = on_mesh(
                self._mesh, self._shape.surface, self._shape.scatterer.net, points.faces, points.xy
            )
            colouring = self._kept.colouring.reduced(self._mesh.areas, self._shape.radius)
            known = np.column_stack(
                [2 * colouring.at(triangles, weights) - 1, self._kept.share(triangles, weights) == 1]
            )
        place = None if device == "cpu" else device
        network, batch = self._network.on(place), ShapeBatch.of([cloud], place)
        kept = padded([np.pad(known, [(0, 0), (0, len(network.configuration.kinds))])], place)

        def texture(clean: Tensor) -> PointTexture:
            return self._interpolator.texture(points, 0.5 + 0.5 * to_array(clean[0]))

        return texture(
            denoise(
                lambda noisy, timesteps: network(noisy, timesteps, batch, kept)[..., :3],
                network.noising,
                kept[..., :3],
                kept[..., 3:4],
                steps,
                seed,
                1.0,
                lambda done, clean: watch(done, lambda: texture(clean)),
            )
        )

"""A kind of material and a colour for each region of a shape, from a network that denoises both."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from lichen.compute.arrays import Array, sum_by
from lichen.compute.denoising import denoise
from lichen.compute.progress import Progress
from lichen.compute.tensors import Tensor, concatenate, like, padded, softmax, to_array
from lichen.methods.diffusion.batch import Batch
from lichen.methods.diffusion.network import Denoiser
from lichen.methods.diffusion.shape import Shape
from lichen.surface.anchors import on_mesh
from lichen.surface.cleaning import Surface
from lichen.surface.mesh import Mesh

# How many regions have their kind after each step. The first steps settle the colours, so the kinds come early.
_REVEALED = (1, 2, 3, 4, 6, 10, 20, 10**9, 10**9, 10**9)
TEMPERATURE = 0.3  # below 1, a design favours the likelier kinds


@dataclass(frozen=True)
class Design:
    """By region. kinds: places among the network's, or -1 where open. colours: (regions, 3) sRGB, or NaN.

    measures: (regions, traits) in one that was drawn, the means of what the network was told of their shape.
    """

    kinds: Array
    colours: Array
    measures: Array | None = None


class DesignSampler:
    def __init__(self, mesh: Mesh, surface: Surface, network: Denoiser, up: str, progress: Progress) -> None:
        self._mesh, self._network = mesh, network
        self._shape = Shape(surface, network.configuration, progress, mesh.unit, up)

    def sample(
        self,
        regions: Array,
        known: Design,
        seed: int,
        device: str,
        progress: Progress,
        prior: Array | None = None,
        temperature: float = TEMPERATURE,
    ) -> Design:
        """Fill in what is open. regions: (triangles,). prior: (regions, kinds), added to the logarithms of the odds."""
        mesh, random, count = self._mesh, np.random.default_rng(seed), len(known.kinds)
        points, cloud = self._shape.draw(random)
        of = regions[on_mesh(mesh, self._shape.surface, self._shape.scatterer.net, points.faces, points.xy)[0]]
        sizes, kinds = np.bincount(of, minlength=count), known.kinds.copy()
        waiting = [each for each in np.argsort(-np.bincount(of, cloud.mass, count)) if sizes[each] and kinds[each] < 0]
        place = None if device == "cpu" else device
        network, batch = self._network.on(place), Batch.of([cloud], place)
        colours = padded([np.column_stack([np.nan_to_num(2 * known.colours - 1), known.colours[:, 0] >= 0])[of]], place)
        stages = iter(zip((0, *_REVEALED), _REVEALED, strict=False))

        def means(values: Tensor) -> Array:
            return sum_by(of, to_array(values[0]).astype(float), count) / np.maximum(sizes, 1)[:, None]

        def predict(noisy: Tensor, timesteps: Tensor) -> Tensor:
            shown = kinds[of, None] == np.arange(len(network.configuration.kinds))
            predicted = network(noisy, timesteps, batch, concatenate([colours, like(shown[None], noisy)], 2))
            now = waiting[slice(*next(stages))]
            odds = np.log(means(softmax(predicted[..., 3:], 2))[now] + 1e-9) + (0 if prior is None else prior[now])
            # One draw for all of a step's regions, so that those which are alike get one kind.
            kinds[now] = (odds + temperature * random.gumbel(size=odds.shape[1])).argmax(axis=1)
            return predicted[..., :3]

        fixed, kept, steps = colours[..., :3], colours[..., 3:], len(_REVEALED)
        clean = denoise(predict, network.noising, fixed, kept, steps, seed, 1.0, lambda done, _: progress(done))
        # A region that is too small for a point is like the nearest one.
        first = np.zeros(count, int)
        first[regions] = np.arange(len(regions))
        nearest = of[cKDTree(points.positions).query(mesh.vertices[mesh.faces[first]].mean(axis=1))[1]]
        source = np.where(sizes > 0, np.arange(count), nearest)
        return Design(
            np.where(known.kinds < 0, kinds[source], known.kinds),
            np.where(np.isnan(known.colours), (0.5 + 0.5 * means(clean))[source], known.colours),
            means(batch.traits)[source],
        )

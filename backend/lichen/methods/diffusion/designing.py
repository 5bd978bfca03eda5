"""A kind of material and a colour for each point of a shape, from a network that denoises both."""

from dataclasses import dataclass

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.denoising import TIMESTEPS, denoise
from lichen.compute.progress import Progress
from lichen.compute.tensors import Tensor, like, padded, softmax, to_array
from lichen.methods.diffusion.batch import ShapeBatch
from lichen.methods.diffusion.network import Denoiser
from lichen.methods.diffusion.shape import Cloud

_STEPS = 8


@dataclass(frozen=True)
class Design:
    """What is known of each point. kinds: places among the network's, or -1. colours: (points, 3) sRGB, or NaN."""

    kinds: Array
    colours: Array


class DesignSampler:
    """device: "cpu", or one of torch's."""

    def __init__(self, network: Denoiser, cloud: Cloud, device: str) -> None:
        self._place = None if device == "cpu" else device
        self._network = network.on(self._place)
        self._batch = ShapeBatch.of([cloud], self._place)

    def odds(self, known: Design) -> Array:
        """Predict the (points, kinds) probabilities, at the timestep of pure noise."""
        kept = self._kept(known)
        last = like([TIMESTEPS - 1], kept)
        logits = self._network(0 * kept[..., :3], last, self._batch, kept)[..., 3:]
        return to_array(softmax(logits, 2)[0])

    def colours(self, known: Design, seed: int, progress: Progress) -> Array:
        """Denoise (points, 3) sRGB colours that suit the shape, the known kinds and the known colours."""
        kept = self._kept(known)

        def predict(noisy: Tensor, timesteps: Tensor) -> Tensor:
            return self._network(noisy, timesteps, self._batch, kept)[..., :3]

        noising = self._network.noising
        clean = denoise(
            predict, noising, kept[..., :3], kept[..., 3:4], _STEPS, seed, 1.0, lambda done, _: progress(done)
        )
        return (0.5 + 0.5 * to_array(clean[0])).clip(0, 1)

    def _kept(self, known: Design) -> Tensor:
        colours = np.column_stack([np.nan_to_num(2 * known.colours - 1), known.colours[:, 0] >= 0])
        kinds = known.kinds[:, None] == np.arange(len(self._network.configuration.kinds))
        return padded([np.column_stack([colours, kinds])], self._place)

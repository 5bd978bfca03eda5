"""Adding noise and taking it away again, for every method that is a denoising diffusion model. It needs no torch."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.tensors import Tensor, concatenate, lerp, library_of, like

TIMESTEPS = 1000
_AHEAD = 1 << 25  # numbers of noise that go to a device in one copy


def _between(least: float, most: float) -> Array:
    """ᾱ that takes the ratio of noise to signal evenly through its logarithm."""
    return 1 / (1 + np.geomspace(least, most, TIMESTEPS) ** 2)


_SIGNAL_POWERS: dict[str, Callable[[], Array]] = {
    "linear": lambda: np.cumprod(1 - np.linspace(1e-4, 0.02, TIMESTEPS)),
    # A colour that hundreds of points share shows through noise that is dozens of times as strong.
    "wide": lambda: _between(0.08, 160),
    "broad": lambda: _between(0.06, 30),
}


@dataclass(frozen=True)
class Noising:
    """schedule: "linear", the papers', "broad" or "wide". prediction: "epsilon", "sample" or "v_prediction"."""

    schedule: str
    prediction: str

    def __post_init__(self) -> None:
        if self.schedule not in _SIGNAL_POWERS or self.prediction not in ("epsilon", "sample", "v_prediction"):
            raise ValueError(f"{self.schedule}, {self.prediction}")

    @cached_property
    def levels(self) -> Array:
        """(2, TIMESTEPS): √ᾱ and √(1 - ᾱ)."""
        power = _SIGNAL_POWERS[self.schedule]()
        return np.sqrt([power, 1 - power])

    def at(self, timesteps: Tensor, beside: Tensor) -> tuple[Tensor, Tensor]:
        """The signal's and the noise's scales, where another tensor is."""
        levels = like(self.levels, beside)
        return levels[0][timesteps], levels[1][timesteps]

    def corrupt(self, clean: Tensor, noise: Tensor, timesteps: Tensor) -> tuple[Tensor, Tensor]:
        """The noisy values, and what a network should predict from them. The first axis has a timestep each."""
        kept, added = (each.reshape((-1,) + (1,) * (clean.ndim - 1)) for each in self.at(timesteps, clean))
        targets = {"epsilon": noise, "sample": clean, "v_prediction": kept * noise - added * clean}
        return kept * clean + added * noise, targets[self.prediction]

    def step(
        self, noisy: Tensor, predicted: Tensor, now: int, then: int, bound: float, fresh: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        """The values at an earlier timestep, and the clean ones, which are held within ± `bound`.

        It is DDIM's step, or with `fresh` noise DDPM's.
        """
        (signal, noise), (next_signal, next_noise) = (
            self.levels[:, each].tolist() if each >= 0 else (1.0, 0.0) for each in (now, then)
        )
        of_noisy, of_predicted = {
            "epsilon": (1 / signal, -noise / signal),
            "sample": (0.0, 1.0),
            "v_prediction": (signal, -noise),
        }[self.prediction]
        clean = (of_noisy * noisy + of_predicted * predicted).clip(-bound, bound)
        renewed = 0.0 if fresh is None else next_noise / noise * math.sqrt(1 - (signal / next_signal) ** 2)
        carried = math.sqrt(max(next_noise**2 - renewed**2, 0)) / noise
        result = next_signal * clean + carried * (noisy - signal * clean)
        return result if fresh is None else result + renewed * fresh, clean


class SeededNoise:
    """The Gaussian numbers that torch's CPU generator gives, so that a seed means the same with it and without."""

    def __init__(self, seed: int) -> None:
        self._twister = np.random.RandomState(seed % 2**32)

    def like(self, other: Tensor) -> Tensor:
        return like(self._draw(other.shape), other)

    def series(self, other: Tensor, count: int) -> Iterator[Tensor]:
        """What `count` calls of `like` give. A GPU gets them ahead, so that it need not stop for each."""
        ahead = 1 if library_of(other) is np else max(_AHEAD // math.prod(other.shape), 1)
        for first in range(0, count, ahead):
            yield from like([self._draw(other.shape) for _ in range(min(ahead, count - first))], other)

    def _draw(self, shape: tuple[int, ...]) -> Array:
        count = max(math.prod(shape), 16)
        values, whole = self._uniform(count), count - count % 16
        values[:whole] = self._box_muller(values[:whole])
        if whole < count:
            values[-16:] = self._box_muller(self._uniform(16))
        return values[: math.prod(shape)].reshape(shape).astype(np.float32)

    def _uniform(self, count: int) -> Array:
        return (self._twister.randint(0, 2**32, count, np.uint32) & (2**24 - 1)) / 2**24

    @staticmethod
    def _box_muller(uniform: Array) -> Array:
        first, second = uniform.reshape(-1, 2, 8).swapaxes(0, 1)
        radius, angle = np.sqrt(-2 * np.log(1 - first)), 2 * np.pi * second
        return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=1).reshape(-1)


def denoise(
    predict: Callable[[Tensor, Tensor], Tensor],
    noising: Noising,
    known: Tensor,
    kept: Tensor,
    steps: int,
    seed: int,
    bound: float,
    watch: Callable[[float, Tensor], None],
) -> Tensor:
    """Draw a sample of the shape of `known`, which it agrees with where `kept` is 1.

    predict: takes noisy values and their timesteps. watch: is given the share that is done, and the result so far.
    steps: all the timesteps are DDPM, and fewer are DDIM, with a whole stride.
    """
    stride = TIMESTEPS // (TIMESTEPS // -(-TIMESTEPS // steps))
    times, ancestral = range(TIMESTEPS - 1, -1, -stride), steps == TIMESTEPS
    noise = SeededNoise(seed).series(known, 1 + len(times) * (1 + ancestral))
    noisy, schedule = next(noise), like([[now] * len(known) for now in times], known)
    for index, now in enumerate(times):
        timesteps = schedule[index]
        noisy = lerp(noisy, noising.corrupt(known, next(noise), timesteps)[0], kept)
        fresh = next(noise) if ancestral else None
        noisy, clean = noising.step(noisy, predict(noisy, timesteps), now, now - stride, bound, fresh)
        clean = lerp(clean, known, kept)
        watch((index + 1) / len(times), clean)
    return clean


def spread_timesteps(random: np.random.Generator, count: int) -> Array:
    """Random timesteps that are evenly spaced, which steadies a small batch's gradient."""
    return ((random.permutation(count) + random.random()) / count * TIMESTEPS).astype(np.int64)


def timestep_waves(timesteps: Tensor, channels: int) -> Tensor:
    """(n, channels): cosines and then sines, with periods from 2π to 20,000π."""
    library, rates = library_of(timesteps), like(1e-4 ** (np.arange(channels // 2) / (channels // 2)), timesteps)
    angles = library.asarray(timesteps[:, None], dtype=rates.dtype) * rates
    return concatenate([library.cos(angles), library.sin(angles)], 1)

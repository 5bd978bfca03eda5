"""Adding noise and taking it away again, for every method that is a denoising diffusion model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

TIMESTEPS = 1000


def _between(least: float, most: float) -> Tensor:
    """Betas that take the ratio of noise to signal evenly through its logarithm."""
    kept = 1 / (1 + torch.logspace(math.log10(least), math.log10(most), TIMESTEPS, dtype=torch.float64) ** 2)
    return (1 - kept / torch.cat([torch.ones(1), kept[:-1]])).float()


_BETAS: dict[str, Callable[[], Tensor]] = {
    "linear": lambda: torch.linspace(1e-4, 0.02, TIMESTEPS),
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
        if self.schedule not in _BETAS or self.prediction not in ("epsilon", "sample", "v_prediction"):
            raise ValueError(f"{self.schedule}, {self.prediction}")

    @cached_property
    def signal(self) -> Tensor:
        """(TIMESTEPS,) √ᾱ."""
        return torch.cumprod(1 - _BETAS[self.schedule](), dim=0).sqrt()

    @cached_property
    def noise(self) -> Tensor:
        return (1 - self.signal**2).sqrt()

    def corrupt(self, clean: Tensor, noise: Tensor, timesteps: Tensor) -> tuple[Tensor, Tensor]:
        """The noisy values, and what a network should predict from them. The first axis has a timestep each."""
        shape = (-1,) + (1,) * (clean.ndim - 1)
        kept, added = (each.to(clean.device)[timesteps].view(shape) for each in (self.signal, self.noise))
        targets = {"epsilon": noise, "sample": clean, "v_prediction": kept * noise - added * clean}
        return kept * clean + added * noise, targets[self.prediction]

    def scheduler(self, steps: int, bound: float) -> Any:
        """DDPM for all the timesteps, and DDIM for fewer. Clean values are held within ± `bound`."""
        from diffusers import DDIMScheduler, DDPMScheduler

        scheduler = (DDPMScheduler if steps == TIMESTEPS else DDIMScheduler)(
            TIMESTEPS,
            trained_betas=_BETAS[self.schedule]().numpy(),
            prediction_type=self.prediction,
            clip_sample_range=bound,
            timestep_spacing="trailing",
        )
        # DDIM strides by a whole number of timesteps, and would fall out of step with any other spacing.
        stride = -(-TIMESTEPS // steps)
        scheduler.set_timesteps(TIMESTEPS // stride)
        stride = TIMESTEPS // scheduler.num_inference_steps
        scheduler.timesteps = torch.arange(TIMESTEPS - 1, -1, -stride)
        return scheduler


@torch.no_grad()
def denoise(
    predict: Callable[[Tensor, Tensor], Tensor],
    noising: Noising,
    known: Tensor,
    kept: Tensor,
    steps: int,
    seed: int,
    bound: float,
    watch: Callable[[float, Tensor], None],
    eta: float = 0.0,
) -> Tensor:
    """Draw a sample of the shape of `known`, which it agrees with where `kept` is 1.

    predict: takes noisy values and their timesteps. watch: is given the share that is done, and the result so far.
    eta: how much fresh noise DDIM adds in each step, from 0 to 1.
    """
    scheduler, generator = noising.scheduler(steps, bound), torch.Generator().manual_seed(seed)
    options = {} if steps == TIMESTEPS else {"eta": eta, "use_clipped_model_output": True}
    noisy = torch.randn(known.shape, generator=generator).to(known.device)
    for index, timestep in enumerate(scheduler.timesteps):
        timesteps = timestep.expand(len(known)).to(known.device)
        noise = torch.randn(known.shape, generator=generator).to(known.device)
        noisy = torch.lerp(noisy, noising.corrupt(known, noise, timesteps)[0], kept)
        step = scheduler.step(predict(noisy, timesteps), int(timestep), noisy, generator=generator, **options)
        noisy, clean = step.prev_sample, torch.lerp(step.pred_original_sample, known, kept)
        watch((index + 1) / len(scheduler.timesteps), clean)
    return clean


def spread_timesteps(random: np.random.Generator, count: int) -> Tensor:
    """Random timesteps that are evenly spaced, which steadies a small batch's gradient."""
    return torch.from_numpy((random.permutation(count) + random.random()) / count * TIMESTEPS).long()


def timestep_waves(timesteps: Tensor, channels: int) -> Tensor:
    """(n, channels): cosines and then sines, with periods from 2π to 20,000π."""
    angles = timesteps[:, None] * 1e-4 ** (torch.arange(channels // 2, device=timesteps.device) / (channels // 2))
    return torch.cat([angles.cos(), angles.sin()], dim=1)

"""Fitting a network's weights: the optimiser, its schedule, and the moving average that is kept as the model."""

import copy
import math
from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor, nn

from lichen.base.errors import LichenError
from lichen.compute.arrays import Array
from lichen.training.soap import Soap
from lichen.training.team import Team

_WARM_UP = 100  # iterations
_AVERAGED = 0.05  # the share of the iterations so far that the average reaches back over
_SOAP_SIDE = 400  # larger matrices take Adam's step
_PATIENCE = 20  # iterations in a row whose gradient is not finite


class Fitter:
    """A `Trainable`, for a subclass that says what the losses of an iteration are."""

    soap_on_gpu = False  # SOAP runs on the CPU, so it pays on a GPU only where the matrices are few and small

    def __init__(self, network: nn.Module, rate: float, decay: float, seed: int, team: Team) -> None:
        self.network, self.average = network.train(), copy.deepcopy(network).requires_grad_(False).eval()
        self.iteration, self.preview = 0, np.zeros((1, 1, 3), np.uint8)
        self._rate, self._decay, self._seed, self._team, self._failures = rate, decay, seed, team, 0
        self._parameters = dict(network.named_parameters())
        self._states: dict[str, dict[str, Tensor]] = {}
        self._soaps: dict[str, Soap] = {}
        for name, weight in self._parameters.items():
            if weight.ndim == 2 and max(weight.shape) <= _SOAP_SIDE and (self.soap_on_gpu or weight.is_cpu):
                self._soaps[name] = Soap(*weight.shape)
                self._states[name] = self._soaps[name].state
            else:
                self._states[name] = {"mean": torch.zeros_like(weight), "square": torch.zeros_like(weight)}

    def losses(self, random: np.random.Generator) -> Iterable[Tensor]:
        """The terms of one iteration's loss. Each is differentiated before the next is asked for."""
        raise NotImplementedError

    def constrain(self) -> None:
        """Put weights back within their bounds after a step."""

    def iterate(self, done: float) -> float:
        random = np.random.default_rng([self._seed, self._team.rank, self.iteration])
        torch.manual_seed(int(random.integers(2**31)))
        self.network.zero_grad()
        weights, total = list(self._parameters.values()), 0.0
        for loss in self.losses(random):
            loss.backward()
            total += loss.item()
        flat = [(torch.zeros_like(each) if each.grad is None else each.grad).flatten() for each in weights]
        gathered = self._team.average(torch.cat([*flat, flat[0].new_tensor([total])]))
        total, norm = float(gathered[-1]), float(gathered[:-1].norm())
        self.iteration += 1
        self._failures = 0 if math.isfinite(norm) else self._failures + 1
        if self._failures >= _PATIENCE:
            raise LichenError("Training diverged: the loss is no longer a number. Try another seed.")
        if not self._failures:
            gradients = (gathered[:-1] / max(norm, 1.0)).split([each.numel() for each in weights])
            self._step(gradients, self._rate * min(self.iteration / _WARM_UP, 1.0, 0.02 + (1 - done) / 0.6))
        return total

    @torch.no_grad()
    def _step(self, gradients: Iterable[Tensor], rate: float) -> None:
        flats = dict(zip(self._parameters, gradients, strict=True))
        directions = self._soap_directions(flats)
        for name, weight in self._parameters.items():
            gradient, state = flats[name].view_as(weight), self._states[name]
            if name in directions:
                direction = directions[name].view_as(weight)
            else:
                mean = state["mean"].lerp_(gradient, 0.1) / (1 - 0.9**self.iteration)
                square = state["square"].lerp_(gradient.square(), 0.01) / (1 - 0.99**self.iteration)
                direction = mean / (square.sqrt() + 1e-8)
            weight.mul_(1 - rate * self._decay * (weight.ndim > 1)).sub_(direction, alpha=rate)
        self.constrain()
        for averaged, weight in zip(self.average.parameters(), self._parameters.values(), strict=True):
            averaged.lerp_(weight, 1 / (1 + _AVERAGED * self.iteration))

    def _soap_directions(self, gradients: dict[str, Tensor]) -> dict[str, Tensor]:
        """Takes and returns flat tensors. They go to the CPU and back together, as each copy waits for a GPU."""
        if not self._soaps:
            return {}
        joined = torch.cat([gradients[name] for name in self._soaps])
        sizes = [len(gradients[name]) for name in self._soaps]
        directions = [
            soap.direction(flat.view_as(self._parameters[name]), self.iteration).flatten()
            for (name, soap), flat in zip(self._soaps.items(), joined.cpu().split(sizes), strict=True)
        ]
        return dict(zip(self._soaps, torch.cat(directions).to(joined.device).split(sizes), strict=True))

    def snapshot(self) -> dict[str, Array]:
        arrays = {name: tensor.detach().cpu().numpy() for name, tensor in self._tensors().items()}
        return arrays | {"iteration": np.array([self.iteration])}

    @torch.no_grad()
    def restore(self, arrays: dict[str, Array]) -> None:
        self.iteration = int(arrays["iteration"][0])
        for name, tensor in self._tensors().items():
            if name in arrays:  # a run may go on on another device, where other matrices take SOAP's step
                tensor.copy_(torch.from_numpy(arrays[name].copy()))

    def _tensors(self) -> dict[str, Tensor]:
        tensors: dict[str, Tensor] = {f"weights.{name}": each for name, each in self._parameters.items()}
        tensors |= {f"average.{name}": each for name, each in self.average.named_parameters()}
        return tensors | {f"{key}.{name}": each for name, state in self._states.items() for key, each in state.items()}

"""Training an automaton on swatches, with the paper's pool of states and overflow loss."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from scipy.sparse import csr_matrix
from torch import Tensor

from lichen.arrays import Array
from lichen.errors import LichenError
from lichen.methods.nca.appearance import PIXELS_PER_CELL, AppearanceLoss, Exemplar
from lichen.methods.nca.automaton import FILTERS, READ_CHANNELS, Automaton
from lichen.methods.nca.cpu import CpuGrowth
from lichen.methods.nca.network import GatheredPerception, Perception, Rule, compiled_perception
from lichen.methods.nca.perception import Graph, cell_graph, side_by_side
from lichen.surface.interpolation import find_cover, interpolation_matrix
from lichen.surface.swatch import make_swatch, pixel_centres
from lichen.training.features import Features
from lichen.training.soap import Soap

_SIDE = 48  # cells across a swatch
_SWATCHES = 16
_POOL = 64
_BATCH = 2
_ROLLOUT = (14, 26)
_SEED_EVERY = 3  # iterations between returns to the zero state
_LEARNING_RATE = 5e-3
_OVERFLOW_WEIGHT = 20.0
_AVERAGE = 0.98  # the result is a moving average of the weights, which steadies a batch of two


def new_automaton(random: np.random.Generator, channels: int = 16, hidden: int = 128) -> Automaton:
    """The paper's shapes. The last layer starts at zero, so that the first rollouts change nothing."""
    inputs = (FILTERS["tangent"] + 1) * channels
    weight = random.normal(0, 0.6 / np.sqrt(inputs), (hidden, inputs)).astype(np.float32)
    bias = random.uniform(-0.1, 0.1, hidden).astype(np.float32)
    zeros = np.zeros(channels, np.float32)
    return Automaton(weight, bias, np.zeros((channels, hidden), np.float32), zeros, zeros[:8], zeros[:8])


class _Render(torch.autograd.Function):
    """A fixed sparse matrix times the state. It runs in scipy, as MPS has no sparse products and this one is small."""

    @staticmethod
    def forward(context: Any, values: Tensor, matrix: csr_matrix) -> Tensor:
        context.matrix = matrix
        return torch.from_numpy(matrix @ values.detach().cpu().numpy()).to(values.device)

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None]:
        return torch.from_numpy(context.matrix.T @ gradients[0].cpu().numpy()).to(gradients[0].device), None


@dataclass(frozen=True)
class _Canvas:
    """A swatch's graph, and the matrix that turns its cells into pixels exactly as the baker will."""

    graph: Graph
    to_pixels: csr_matrix


def _make_canvas(number: int) -> _Canvas:
    # One in four has open edges, so that the rule learns to keep its pattern up to a border.
    swatch = make_swatch(_SIDE, number, wrap=(number % 8 != 3, number % 8 != 7))
    pixels = swatch.locate(pixel_centres(_SIDE * PIXELS_PER_CELL))
    matrix = interpolation_matrix(swatch.cells, find_cover(swatch.cells), *pixels)
    return _Canvas(cell_graph(swatch.cells, "tangent"), matrix)


class Trainer:
    """Fits an automaton to an exemplar, an iteration at a time."""

    def __init__(
        self, start: Automaton, exemplar: Exemplar, features: Features, seed: int, device: str, regularity: float = 1.0
    ) -> None:
        self._device, self._seed = torch.device(device), seed
        start = replace(start, gain=exemplar.gain, offset=exemplar.offset)
        self._rule, self._average = Rule(start).to(device), Rule(start).to(device)
        self._optimisers = [Soap(len(bias), weight.shape[1] + 1) for weight, bias in self._rule.layers()]
        self._loss = AppearanceLoss(exemplar, features, self._device, regularity)
        self._canvases = [_make_canvas(number) for number in range(_SWATCHES)]
        cells = [self._canvases[slot % _SWATCHES].to_pixels.shape[1] for slot in range(_POOL)]
        self._pool = [np.zeros((count, start.channels), np.float32) for count in cells]
        self.iteration = 0

    def automaton(self) -> Automaton:
        return self._average.automaton()

    def iterate(self, done: float) -> float:
        """One optimiser step, when the fraction `done` of the run has passed. Returns the loss."""
        random = np.random.default_rng([self._seed, self.iteration])
        slots = random.choice(_POOL, _BATCH, replace=False)
        if self.iteration % _SEED_EVERY == 0:
            self._pool[slots[0]][:] = 0
        canvases = [self._canvases[slot % _SWATCHES] for slot in slots]
        for slot, canvas in zip(slots, canvases, strict=True):
            if self._pool[slot].any():
                self._age(slot, canvas.graph, random)

        perceive = self._perception(side_by_side([canvas.graph for canvas in canvases]))
        state = torch.from_numpy(np.concatenate([self._pool[slot] for slot in slots])).to(self._device)
        for _ in range(random.integers(*_ROLLOUT)):
            firing = torch.from_numpy(np.flatnonzero(random.random(len(state)) < 0.5)).to(self._device)
            state, raw = self._rule(state, perceive, firing)
        overflow = (raw - raw.clamp(-0.95, 0.95)).abs().mean()
        states = state.split([len(self._pool[slot]) for slot in slots])
        pixels = [
            _Render.apply(each[:, READ_CHANNELS], canvas.to_pixels)
            for each, canvas in zip(states, canvases, strict=True)
        ]
        side = _SIDE * PIXELS_PER_CELL
        images = torch.stack(pixels).reshape(_BATCH, side, side, -1)
        loss = self._loss(images, random) + _OVERFLOW_WEIGHT * overflow
        if not torch.isfinite(loss):
            raise LichenError(f"Training diverged at iteration {self.iteration}. Try another seed.")
        self._descend(loss, done)
        for slot, each in zip(slots, states, strict=True):
            self._pool[slot] = each.detach().cpu().numpy().copy()
        self.iteration += 1
        return loss.item()

    def snapshot(self) -> dict[str, Array]:
        """Everything that `restore` needs in order to go on."""
        arrays = {f"pool.{slot}": state for slot, state in enumerate(self._pool)}
        tensors = {name: tensor.detach().cpu().numpy() for name, tensor in self._tensors().items()}
        return arrays | tensors | {"iteration": np.array([self.iteration])}

    def restore(self, arrays: dict[str, Array]) -> None:
        self.iteration = int(arrays["iteration"][0])
        for name, tensor in self._tensors().items():
            tensor.data.copy_(torch.tensor(arrays[name]))
        for slot, state in enumerate(self._pool):
            # Another CPU may round its way to a swatch with a cell more; that state just starts again.
            if arrays[f"pool.{slot}"].shape == state.shape:
                state[:] = arrays[f"pool.{slot}"]

    def _tensors(self) -> dict[str, Tensor]:
        tensors: dict[str, Tensor] = {f"average.{name}": weight for name, weight in self._average.named_parameters()}
        tensors |= {f"rule.{name}": weight for name, weight in self._rule.named_parameters()}
        for layer, optimiser in enumerate(self._optimisers):
            tensors |= {f"optimiser.{layer}.{name}": tensor for name, tensor in optimiser.state.items()}
        return tensors

    def _perception(self, graph: Graph) -> Perception:
        if self._device.type == "cpu":
            return compiled_perception(graph, FILTERS["tangent"])
        return GatheredPerception(graph, FILTERS["tangent"], self._device)

    def _age(self, slot: int, graph: Graph, random: np.random.Generator) -> None:
        """Run a state on without gradients, which is cheap, so that the loss also sees what the rule settles into."""
        growth = CpuGrowth(self._rule.automaton(), graph, self._pool[slot])
        for _ in range(random.integers(32)):
            growth.step(random.random(len(growth.state)) < 0.5)
        self._pool[slot] = growth.state.copy()

    def _descend(self, loss: Tensor, done: float) -> None:
        step = self.iteration + 1
        rate = _LEARNING_RATE * min(1.0, step / 30) * min(1.0, 0.03 + 1.2 * (1 - done))
        gradients = torch.autograd.grad(loss, [each for layer in self._rule.layers() for each in layer])
        with torch.no_grad():
            for index, (weight, bias) in enumerate(self._rule.layers()):
                gradient = torch.column_stack(gradients[2 * index : 2 * index + 2])
                # Gradients through a long rollout vary a hundredfold in size, so only their direction is used.
                change = rate * self._optimisers[index].direction(gradient / (gradient.norm() + 1e-12), step)
                weight -= change[:, :-1]
                bias -= change[:, -1]
            for mean, weight in zip(self._average.parameters(), self._rule.parameters(), strict=True):
                mean.lerp_(weight, max(1 - _AVERAGE, 1 / step))

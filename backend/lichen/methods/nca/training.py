"""Training an automaton on swatches, with the paper's pool of states and overflow loss."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from scipy.sparse import csr_matrix
from torch import Tensor

from lichen.base.errors import LichenError
from lichen.compute.arrays import Array
from lichen.compute.lanes import LANES
from lichen.methods.nca.appearance import PIXELS_PER_CELL
from lichen.methods.nca.automaton import ALBEDO, FILTERS, READ_CHANNELS, Automaton
from lichen.methods.nca.cpu import CpuGrowth
from lichen.methods.nca.flow import SLOWEST
from lichen.methods.nca.network import GatheredPerception, Perception, Rule, compiled_perception
from lichen.methods.nca.perception import Graph, cell_graph, side_by_side
from lichen.methods.nca.texture import CellTexture
from lichen.surface.interpolation import interpolation_matrix
from lichen.surface.swatch import make_swatch, pixel_centres
from lichen.training.optic_flow import motion_loss, optic_flow
from lichen.training.soap import Soap

# (batch, rows, columns, 8) materials in the state's units, to how wrong they look.
Objective = Callable[[Tensor, np.random.Generator], Tensor]

DECODED_PIXELS = 4  # to a cell; a 2048 px bake of the default cells has about as many
STEPS_A_CELL = 10  # that a moving pattern takes at full speed
_SIDE = 48  # cells across a swatch
_DECODED_SIDE = 40
_MOTION_WEIGHT = 1.5
_SWATCHES = 16
_POOL = 64
_BATCH = 2
_ROLLOUT = (14, 26)
_SEED_EVERY = 3  # iterations between returns to the zero state
_LEARNING_RATE = 5e-3
_LAYER_RATES = (1, 1, 2, 1, 0.3)  # the rule's two, then the decoder's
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
    """A swatch's graph, the matrix that turns its cells into pixels exactly as the baker will, and their waves."""

    graph: Graph
    to_pixels: csr_matrix
    waves: Array


def _make_canvas(number: int, automaton: Automaton) -> _Canvas:
    side, pixels = (_DECODED_SIDE, DECODED_PIXELS) if automaton.decoder else (_SIDE, PIXELS_PER_CELL)
    # One in four has open edges, so that the rule learns to keep its pattern up to a border.
    swatch = make_swatch(side, number, wrap=(number % 8 != 3, number % 8 != 7))
    centres = swatch.locate(pixel_centres(side * pixels))
    texture = CellTexture.of(swatch.cells, automaton, np.zeros((len(swatch.cells), LANES), np.float32))
    matrix = interpolation_matrix(swatch.cells, texture.cover, *centres)
    return _Canvas(cell_graph(swatch.cells, "tangent"), matrix, texture.read(*centres)[0][:, LANES:].copy())


class AutomatonTrainer:
    """Fits an automaton to an objective, an iteration at a time. preview: the albedo of the last swatch."""

    def __init__(self, start: Automaton, objective: Objective, seed: int, device: str) -> None:
        self._device = torch.device(device)
        self._seed = seed
        self._start = start
        self._loss = objective
        self._rule = Rule(start).to(device)
        self._average = Rule(start).to(device)
        self._optimisers = [Soap(len(bias), weight.shape[1] + 1) for weight, bias in self._rule.layers()]
        self._canvases = [_make_canvas(number, start) for number in range(_SWATCHES)]
        cells = [self._canvases[slot % _SWATCHES].to_pixels.shape[1] for slot in range(_POOL)]
        self._pool = [np.zeros((count, start.channels), np.float32) for count in cells]
        self.iteration = 0
        self.preview = np.zeros((1, 1, 3), np.uint8)

    def automaton(self) -> Automaton:
        return self._average.automaton()

    def iterate(self, done: float) -> float:
        """One optimiser step, when the fraction `done` of the run has passed. Returns the loss."""
        random = np.random.default_rng([self._seed, self.iteration])
        slots = random.choice(_POOL, _BATCH, replace=False)
        if self.iteration % _SEED_EVERY == 0:
            self._pool[slots[0]][:] = 0
        canvases = [self._canvases[slot % _SWATCHES] for slot in slots]
        sizes = [len(self._pool[slot]) for slot in slots]
        speeds = (random.uniform(SLOWEST, 1, _BATCH) if self._start.moving else np.ones(_BATCH)).astype(np.float32)
        for slot, canvas, speed in zip(slots, canvases, speeds, strict=True):
            if self._pool[slot].any():
                self._age(slot, canvas.graph, speed, random)

        perceive = self._perception(side_by_side([canvas.graph for canvas in canvases]))
        trail = [self._tensor(np.concatenate([self._pool[slot] for slot in slots]))]
        cell_speeds = self._tensor(np.repeat(speeds, sizes))
        for _ in range(random.integers(*_ROLLOUT)):
            firing = self._tensor(np.flatnonzero(random.random(sum(sizes)) < 0.5))
            state, raw = self._step(trail[-1], perceive, firing, cell_speeds)
            trail.append(state)
        overflow = (raw - raw.clamp(-0.95, 0.95)).abs().mean()
        states = state.split(sizes)
        images = self._render(states, canvases)
        loss = self._loss(images, random) + _OVERFLOW_WEIGHT * overflow
        if self._start.moving:
            earlier = self._render(trail[-1 - STEPS_A_CELL].split(sizes), canvases)
            loss = loss + _MOTION_WEIGHT * self._motion(earlier, images, self._tensor(speeds))
        if not torch.isfinite(loss):
            raise LichenError(f"Training diverged at iteration {self.iteration}. Try another seed.")
        self._descend(loss, done)
        for slot, each in zip(slots, states, strict=True):
            self._pool[slot] = each.detach().cpu().numpy().copy()
        self.iteration += 1
        material = self._start.offset + self._start.gain * images[-1].detach().cpu().numpy()
        self.preview = (255 * material[..., ALBEDO].clip(0, 1)).astype(np.uint8)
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

    def _step(self, state: Tensor, perceive: Perception, firing: Tensor, speeds: Tensor) -> tuple[Tensor, Tensor]:
        return self._rule(state, perceive, firing, speeds)

    def _tensor(self, values: Array) -> Tensor:
        return torch.from_numpy(values).to(self._device)

    def _render(self, states: tuple[Tensor, ...], canvases: list[_Canvas]) -> Tensor:
        pairs = list(zip(states, canvases, strict=True))
        if self._start.decoder is None:
            pixels = torch.stack([_Render.apply(state[:, READ_CHANNELS], canvas.to_pixels) for state, canvas in pairs])
        else:
            plain = torch.stack([_Render.apply(state[:, :LANES], canvas.to_pixels) for state, canvas in pairs])
            waves = self._tensor(np.stack([canvas.waves for canvas in canvases]))
            pixels = plain[..., READ_CHANNELS] + self._rule.decode(torch.cat([plain, waves], dim=2))
        side = round(pixels.shape[1] ** 0.5)
        return pixels.reshape(len(states), side, side, -1)

    def _motion(self, before: Tensor, after: Tensor, speeds: Tensor) -> Tensor:
        """Between the two, the pattern should have come down by its speed, in cells."""
        pixels = DECODED_PIXELS if self._start.decoder else PIXELS_PER_CELL
        first, second = (torch.nn.functional.avg_pool2d(each.permute(0, 3, 1, 2), pixels) for each in (before, after))
        return motion_loss(optic_flow(first, second), torch.stack([0 * speeds, speeds], dim=1)[..., None, None])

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

    def _age(self, slot: int, graph: Graph, speed: float, random: np.random.Generator) -> None:
        """Run a state on without gradients, which is cheap, so that the loss also sees what the rule settles into."""
        growth = CpuGrowth(self._rule.automaton(), graph, self._pool[slot], np.full(len(self._pool[slot]), speed))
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
                change *= _LAYER_RATES[index]
                weight -= change[:, :-1]
                bias -= change[:, -1]
            for mean, weight in zip(self._average.parameters(), self._rule.parameters(), strict=True):
                mean.lerp_(weight, max(1 - _AVERAGE, 1 / step))

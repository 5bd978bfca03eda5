"""The automaton in torch, for CUDA, MPS and training."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from lichen.compute.arrays import Array
from lichen.methods.nca import cpu
from lichen.methods.nca.automaton import FILTERS, Automaton
from lichen.methods.nca.decoder import Decoder
from lichen.methods.nca.perception import Graph

# (cells, channels) states and (firing,) indices to (firing, (filters + 1) × channels) inputs of the rule.
Perception = Callable[[Tensor, Tensor], Tensor]


class GatheredPerception:
    """z = Σ w (s_j - s_i) from dense gathers, which every device has. Missing neighbours get zero weight."""

    def __init__(self, graph: Graph, filters: int, device: torch.device) -> None:
        counts = np.diff(graph.starts)
        present = np.arange(counts.max(initial=1)) < counts[:, None]
        indices, weights = np.zeros(present.shape, np.int64), np.zeros((*present.shape, filters), np.float32)
        indices[present], weights[present] = graph.indices, graph.weights[:, :filters]
        self._indices = torch.from_numpy(indices).to(device)
        self._weights = torch.from_numpy(weights).transpose(1, 2).contiguous().to(device)

    def __call__(self, state: Tensor, cells: Tensor) -> Tensor:
        own = state[cells]
        perceived = self._weights[cells] @ (state[self._indices[cells]] - own[:, None])
        return torch.cat([perceived.flatten(1), own], dim=1)


class _CompiledPerception(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, state: Tensor, cells: Tensor, graph: Graph, filters: int) -> Tensor:
        context.arguments = graph, filters, cells.numpy()
        return torch.from_numpy(cpu.perceive(graph, filters, state.detach().contiguous().numpy(), cells.numpy()))

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None, None, None]:
        graph, filters, cells = context.arguments
        gradient = cpu.perceive_transposed(graph, filters, gradients[0].contiguous().numpy(), cells)
        return torch.from_numpy(gradient), None, None, None


def compiled_perception(graph: Graph, filters: int) -> Perception:
    """The same on the CPU's kernels, whose backward pass is many times faster than a scatter."""
    return lambda state, cells: _CompiledPerception.apply(state, cells, graph, filters)


class Rule(nn.Module):
    """The trainable part of an `Automaton`."""

    def __init__(self, automaton: Automaton) -> None:
        super().__init__()
        self._automaton = automaton
        self.hidden_weight = nn.Parameter(torch.tensor(automaton.hidden_weight))
        self.hidden_bias = nn.Parameter(torch.tensor(automaton.hidden_bias))
        self.update_weight = nn.Parameter(torch.tensor(automaton.update_weight))
        self.update_bias = nn.Parameter(torch.tensor(automaton.update_bias))
        layers = automaton.decoder.layers if automaton.decoder else ()
        self.decoder = nn.ParameterList(torch.tensor(part) for layer in layers for part in layer)

    def forward(
        self, state: Tensor, perceive: Perception, cells: Tensor, speeds: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        """Update the firing `cells`. Returns the new state, and their values before the clamp."""
        inputs = perceive(state, cells)
        own = inputs[:, -state.shape[1] :]
        if self._automaton.moving:
            inputs = torch.column_stack([inputs, inputs.new_ones(len(cells)) if speeds is None else speeds[cells]])
        hidden = nn.functional.linear(inputs, self.hidden_weight, self.hidden_bias).relu_()
        raw = own + nn.functional.linear(hidden, self.update_weight, self.update_bias)
        return state.index_copy(0, cells, raw.clamp(-self._automaton.bound, self._automaton.bound)), raw

    def decode(self, inputs: Tensor) -> Tensor:
        """`Decoder`'s twin."""
        for number, (weight, bias) in enumerate(self.layers()[2:]):
            inputs = nn.functional.linear(inputs.relu_() if number else inputs, weight, bias)
        return inputs

    def layers(self) -> list[tuple[Tensor, Tensor]]:
        parts = list(self.parameters())
        return list(zip(parts[::2], parts[1::2], strict=True))

    def automaton(self) -> Automaton:
        hidden, update, *rest = (
            (weight.detach().cpu().numpy().copy(), bias.detach().cpu().numpy().copy()) for weight, bias in self.layers()
        )
        return replace(
            self._automaton,
            hidden_weight=hidden[0],
            hidden_bias=hidden[1],
            update_weight=update[0],
            update_bias=update[1],
            decoder=Decoder(tuple(rest)) if rest else None,
        )


class TorchGrowth:
    """The state of an automaton on a graph, advanced on a torch device."""

    def __init__(
        self, automaton: Automaton, graph: Graph, state: Array, device: str, speeds: Array | None = None
    ) -> None:
        self._speeds = None if speeds is None else torch.tensor(speeds, device=device)
        self._rule = Rule(automaton).to(device)
        self._perceive = GatheredPerception(graph, FILTERS[automaton.perception], torch.device(device))
        self._state = torch.tensor(state, device=device)

    @property
    def state(self) -> Array:
        return self._state.cpu().numpy()

    def step(self, fires: Array) -> None:
        with torch.no_grad():
            cells = torch.from_numpy(np.flatnonzero(fires)).to(self._state.device)
            self._state = self._rule(self._state, self._perceive, cells, self._speeds)[0]

"""The network's parameters as torch modules, for training and importing. `network.py` says what they compute."""

from itertools import pairwise

import torch
from torch import Tensor, nn

from lichen.library.weights import load_weights, weights_of
from lichen.methods.diffusion.batch import ShapeBatch
from lichen.methods.diffusion.blocks import EPSILON
from lichen.methods.diffusion.configuration import Configuration
from lichen.methods.diffusion.network import Denoiser, widths_of

_EMBEDDED = 16  # channels for the signatures, and for the eigenvalues


def _perceptron(*sizes: int) -> nn.ModuleList:
    return nn.ModuleList(nn.Linear(inputs, outputs) for inputs, outputs in pairwise(sizes))


def _times(channels: int) -> nn.Parameter:
    return nn.Parameter(torch.logspace(-2.3, -0.3, 8).repeat(channels)[:channels].clone())


class _HeatLayer(nn.Module):
    def __init__(self, inputs: int, configuration: Configuration) -> None:
        super().__init__()
        width, self.times = configuration.width, _times(inputs)
        self.real, self.imaginary = nn.Linear(inputs, inputs, bias=False), nn.Linear(inputs, inputs, bias=False)
        self.timing = nn.Linear(4 * width, 3 * inputs)
        self.norm = nn.GroupNorm(configuration.norm_groups, 3 * inputs, EPSILON)
        self.mlp = _perceptron(3 * inputs, width, width, width)
        self.skip = nn.Identity() if inputs == width else nn.Linear(inputs, width)


class _Attention(nn.Module):
    def __init__(self, inputs: int, configuration: Configuration) -> None:
        super().__init__()
        width, inner = configuration.width, configuration.attention
        self.times_in, self.times_out = _times(inputs), _times(width)
        self.norm = nn.GroupNorm(configuration.norm_groups, inputs, EPSILON)
        self.query, self.key, self.value = (nn.Linear(inputs, inner) for _ in range(3))
        self.out, self.gain = nn.Linear(inner, width), nn.Parameter(torch.ones(width))


class _DenoiserBlock(nn.Module):
    def __init__(self, inputs: int, configuration: Configuration) -> None:
        super().__init__()
        self.attention = _Attention(inputs + 2 * _EMBEDDED, configuration)
        widths = [inputs] + [configuration.width] * (configuration.layers - 1)
        self.layers = nn.ModuleList(_HeatLayer(each, configuration) for each in widths)


class TrainableDenoiser(nn.Module):
    def __init__(self, configuration: Configuration) -> None:
        super().__init__()
        self.configuration, width, (inputs, local, outputs) = (
            configuration,
            configuration.width,
            widths_of(configuration),
        )
        self.time = _perceptron(width, 4 * width, 4 * width)
        self.local, self.outline = (_perceptron(each, 64, _EMBEDDED) for each in (local, configuration.eigenpairs))
        self.first = nn.Linear(inputs, width)
        self.down = nn.ModuleList(_DenoiserBlock(width, configuration) for _ in range(configuration.depth + 1))
        self.up = nn.ModuleList(_DenoiserBlock(2 * width, configuration) for _ in range(configuration.depth))
        self.last = nn.Linear(width, outputs)
        if configuration.grouped:
            nn.init.zeros_(self.last.weight)

    @staticmethod
    def of(network: Denoiser, configuration: Configuration | None = None) -> "TrainableDenoiser":
        """configuration: one with more inputs and outputs, whose weights start at zero."""
        made, weights = TrainableDenoiser(configuration or network.configuration), dict(network.weights)
        for name, wanted in weights_of(made).items() if configuration else ():
            wanted[...] = 0
            wanted[tuple(map(slice, weights[name].shape))] = weights[name]
            weights[name] = wanted
        load_weights(made, weights)
        return made

    def frozen(self) -> Denoiser:
        return Denoiser(self.configuration, {name: each.copy() for name, each in weights_of(self).items()})

    def forward(self, noisy: Tensor, timesteps: Tensor, batch: ShapeBatch, kept: Tensor | None = None) -> Tensor:
        network = Denoiser(self.configuration, dict(self.named_parameters()), self.training)
        return network(noisy, timesteps, batch, kept)

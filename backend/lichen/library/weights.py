"""A torch network's weights, as the arrays of a model file."""

import torch
from torch import nn

from lichen.compute.arrays import Array


def weights_of(network: nn.Module) -> dict[str, Array]:
    return {name: tensor.detach().cpu().numpy() for name, tensor in network.state_dict().items()}


def load_weights(network: nn.Module, arrays: dict[str, Array]) -> None:
    """Raises RuntimeError if they do not fit."""
    network.load_state_dict({name: torch.from_numpy(array.copy()) for name, array in arrays.items()})

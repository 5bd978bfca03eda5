"""The cascade's rule in torch, for training. `rule.py` runs it without."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn
from torch.nn import functional

from lichen.compute.arrays import Array
from lichen.sheets.rule import BLOCK, CHANNELS, LAYERS, MODULATED, MOST_GATE


class RuleNetwork(nn.Module):
    """Weights are (outputs, side × side × inputs) matrices, which is what the optimiser and the kernel both want."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        super().__init__()
        self.weights = nn.ParameterDict({name: torch.tensor(weights[f"weights.{name}"]) for name in LAYERS})
        self.modulation = nn.ParameterDict({name: torch.tensor(weights[f"modulation.{name}"]) for name in MODULATED})

    def forward(self, state: Tensor, context: Tensor, levels: Tensor, angles: Tensor) -> Tensor:
        """state: (batch, rows, columns, BLOCK). context: (…, CONTEXT). levels, angles: (batch,). Returns as state."""
        terms = torch.stack([torch.ones_like(angles), (2 * angles).cos(), (2 * angles).sin()], dim=1)

        def layer(name: str, values: Tensor) -> Tensor:
            inputs, outputs, side = LAYERS[name]
            if name in MODULATED:
                gain, bias = (terms[..., None, None] * self.modulation[name][levels]).sum(1)[:, None, None].unbind(3)
                values = torch.addcmul(bias, values, 1 + gain).relu_()
            if side == 1:
                return functional.linear(values, self.weights[name])
            weight = self.weights[name].view(outputs, side, side, inputs).permute(0, 3, 1, 2)
            return functional.conv2d(values.permute(0, 3, 1, 2), weight, padding=1).permute(0, 2, 3, 1)

        fine = layer("state", state) + layer("context", context)
        fine = fine + layer("first", fine)
        coarse = layer("down", fold(fine))
        coarse = coarse + layer("second", coarse)
        coarse = coarse + layer("third", coarse)
        fine = fine + unfold(layer("up", coarse))
        fine = fine + layer("fourth", fine)
        change, gates = layer("exit", fine).split([BLOCK, CHANNELS], dim=3)
        return torch.addcmul(change, gates.clamp(-MOST_GATE, MOST_GATE).repeat(1, 1, 1, 4), state)


def fold(images: Tensor) -> Tensor:
    """(batch, rows, columns, n) to (batch, rows / 2, columns / 2, 4 n)."""
    batch, rows, columns, _ = images.shape
    return images.reshape(batch, rows // 2, 2, columns // 2, -1).transpose(2, 3).flatten(3)


def unfold(cells: Tensor) -> Tensor:
    """The inverse of `fold`."""
    batch, rows, columns, _ = cells.shape
    return cells.reshape(batch, rows, columns, 2, -1).transpose(2, 3).reshape(batch, 2 * rows, 2 * columns, -1)

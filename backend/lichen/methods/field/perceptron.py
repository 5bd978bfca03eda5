"""Linear layers with an activation between them."""

from collections.abc import Callable
from itertools import pairwise

from torch import Tensor, nn


class Perceptron(nn.ModuleList):
    def __init__(self, sizes: list[int], activation: Callable[[Tensor], Tensor]) -> None:
        super().__init__(nn.Linear(inputs, outputs) for inputs, outputs in pairwise(sizes))
        self._activation = activation

    def forward(self, values: Tensor) -> Tensor:
        for index, layer in enumerate(self):
            values = layer(self._activation(values) if index else values)
        return values

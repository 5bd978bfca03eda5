"""An iteration's random numbers, which the CPU draws all at once.

A device then gets the same ones as the CPU would, in one copy, and needs no generator of its own.
"""

import math

import torch
from torch import Tensor


class Draws:
    """numbers: uniform from 0 to 1. Each call takes the next ones."""

    def __init__(self, numbers: Tensor) -> None:
        self._left = numbers

    def uniform(self, *shape: int) -> Tensor:
        count = math.prod(shape)
        taken, self._left = self._left[:count], self._left[count:]
        return taken.reshape(shape)

    def normal(self, *shape: int) -> Tensor:
        return math.sqrt(2) * torch.erfinv((2 * self.uniform(*shape) - 1) * (1 - 1e-6))

    def below(self, limit: int, *shape: int) -> Tensor:
        """Whole numbers, which may repeat."""
        return (self.uniform(*shape) * limit).long().clamp(max=limit - 1)

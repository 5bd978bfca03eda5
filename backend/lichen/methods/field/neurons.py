"""Layers for tangent vectors, which are (..., 2, channels): the real parts, then the imaginary ones.

Each commutes with turning all the vectors at a point together, which is what a change of its frame does.
"""

import torch
from torch import Tensor, nn


def inner(a: Tensor, b: Tensor) -> Tensor:
    """Re(a* b): (..., 1, channels)."""
    (ax, ay), (bx, by) = a.chunk(2, dim=-2), b.chunk(2, dim=-2)
    return torch.addcmul(ax * bx, ay, by)  # a sum over so short an axis takes five times as long


def times(a: Tensor, b: Tensor, conjugate: bool = False) -> Tensor:
    """The complex product a b, or a b*."""
    (ax, ay), (bx, by) = a.unbind(-2), b.unbind(-2)
    by = -by if conjugate else by
    return torch.stack([torch.addcmul(ax * bx, ay, by, value=-1), torch.addcmul(ax * by, ay, bx)], dim=-2)


class ComplexLinear(nn.Module):
    """It has no bias, which would point somewhere."""

    def __init__(self, inputs: int, outputs: int, gain: float = 1.0) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(inputs, 2 * outputs) * gain / (2 * inputs) ** 0.5)

    def matrix(self) -> Tensor:
        """(2, inputs, 2 · outputs): what the real and the imaginary parts are multiplied by."""
        real, imaginary = self.weight.chunk(2, dim=1)
        return torch.stack([self.weight, torch.cat([-imaginary, real], dim=1)])

    def forward(self, vectors: Tensor) -> Tensor:
        return (vectors.flatten(-2) @ self.matrix().flatten(0, 1)).unflatten(-1, (2, -1))


class Neuron(nn.Module):
    """Equation 19: Q + ReLU(-Re(Q* K)) K / (|K|² + δ).

    gentle: it starts nearly linear. Dozens in a row are otherwise chaotic, as the output is steep where K is small.
    """

    def __init__(self, inputs: int, outputs: int, gentle: bool = False) -> None:
        super().__init__()
        self.query, self.key = ComplexLinear(inputs, outputs), ComplexLinear(inputs, outputs)
        if gentle:
            self.key.weight.data.lerp_(self.query.weight.data, 0.85)

    def forward(self, vectors: Tensor) -> Tensor:
        query, key = self.query(vectors), self.key(vectors)
        return torch.addcmul(query, inner(query, key).clamp(max=0) / (inner(key, key) + 0.01), key, value=-1)


class Norm(nn.Module):
    """Equation 20, with the mean over the points, the third axis from the end. local: over the channels instead.

    The local form gives a part of a mesh the same features as the whole does, so that training can use crops.
    """

    def __init__(self, channels: int, local: bool = False) -> None:
        super().__init__()
        self._axis = -1 if local else -3
        self.gain, self.floor = nn.Parameter(torch.ones(channels)), nn.Parameter(torch.zeros(1 if local else channels))

    def forward(self, vectors: Tensor) -> Tensor:
        squares = vectors.square().mean(dim=(self._axis, -2), keepdim=True)
        return vectors * (self.gain * (squares + 0.3 * self.floor.exp()).rsqrt())

"""Muon: momentum, with each weight matrix's step made orthogonal. It costs a few products where SOAP factorises."""

import torch
from torch import Tensor

_MOMENTUM = 0.9
_POLYNOMIAL = (3.4445, -4.775, 2.0315)  # five rounds of it bring every singular value near 1


def muon_direction(gradient: Tensor, mean: Tensor) -> Tensor:
    """What to subtract from a matrix, before the learning rate. mean: the running mean, which this updates."""
    step = gradient.lerp(mean.lerp_(gradient, 1 - _MOMENTUM), _MOMENTUM)
    tall, (a, b, c) = step.shape[0] > step.shape[1], _POLYNOMIAL
    wide = (step.T if tall else step) / (step.norm() + 1e-12)
    for _ in range(5):
        square = wide @ wide.T
        wide = torch.addmm(wide, torch.addmm(square, square, square, beta=b, alpha=c), wide, beta=a)
    return wide.T * (step.shape[0] / step.shape[1]) ** 0.5 if tall else wide

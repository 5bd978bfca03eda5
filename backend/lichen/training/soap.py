"""SOAP: Adam in the eigenbasis of each weight matrix's gradient covariances.

On matrices as small as an automaton's it costs nothing beside the rollout.
"""

import torch
from torch import Tensor

_MOMENTUM, _DECAY = 0.9, 0.99
_REFRESH = 10  # steps between updates of the eigenbases


class Soap:
    """The optimiser's state for one (rows, columns) matrix. It stays on the CPU, as MPS cannot factorise."""

    def __init__(self, rows: int, columns: int) -> None:
        self.state = {
            "mean": torch.zeros(rows, columns),
            "square": torch.zeros(rows, columns),
            "left": torch.zeros(rows, rows),
            "right": torch.zeros(columns, columns),
            "left_basis": torch.eye(rows),
            "right_basis": torch.eye(columns),
        }

    def direction(self, gradient: Tensor, step: int) -> Tensor:
        """What to subtract from the matrix, before the learning rate. Steps count from 1."""
        state, device, gradient = self.state, gradient.device, gradient.cpu()
        left, right = state["left_basis"], state["right_basis"]
        state["mean"].lerp_(gradient, 1 - _MOMENTUM)
        state["square"].lerp_((left.T @ gradient @ right).square(), 1 - _DECAY)
        mean = left.T @ state["mean"] @ right / (1 - _MOMENTUM**step)
        scaled = mean / ((state["square"] / (1 - _DECAY**step)).sqrt() + 1e-7)
        direction = left @ scaled.clamp(-2, 2) @ right.T

        state["left"].lerp_(gradient @ gradient.T, 1 - _DECAY)
        state["right"].lerp_(gradient.T @ gradient, 1 - _DECAY)
        if step % _REFRESH == 0:
            new_left, new_right = _eigenbasis(state["left"], left), _eigenbasis(state["right"], right)
            # Variances follow the change of basis as if the old coordinates were independent.
            state["square"] = (new_left.T @ left).square() @ state["square"] @ (right.T @ new_right).square()
            state["left_basis"], state["right_basis"] = new_left, new_right
        return direction.to(device)


def _eigenbasis(covariance: Tensor, before: Tensor) -> Tensor:
    """LAPACK can fail to converge where many eigenvalues are equal. The last basis then serves a little longer."""
    try:
        return torch.linalg.eigh(covariance.double())[1].float()
    except RuntimeError:  # torch's LinAlgError
        return before

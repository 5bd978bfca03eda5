"""A differentiable estimate of optic flow (Lucas and Kanade), and the MeshNCA paper's motion loss."""

import torch
from torch import Tensor
from torch.nn import functional

_DIRECTION_WEIGHT = 1.5


def _blur(images: Tensor, side: int) -> Tensor:
    return functional.avg_pool2d(functional.pad(images, [side // 2] * 4, "circular"), side, stride=1)


def optic_flow(before: Tensor, after: Tensor, window: int = 7) -> Tensor:
    """(batch, channels, rows, columns) images that wrap round, to (batch, 2, rows, columns) pixels right and down."""
    before, after = _blur(before, 3), _blur(after, 3)
    mean, change = 0.5 * (before + after), after - before
    x, y = (0.5 * (mean.roll(-1, axis) - mean.roll(1, axis)) for axis in (3, 2))
    products = torch.stack([each.sum(dim=1) for each in (x * x, x * y, y * y, x * change, y * change)], dim=1)
    xx, xy, yy, xt, yt = _blur(products, window).unbind(dim=1)
    damping = 0.01 * (xx + yy).mean().detach() + 1e-9
    xx, yy = xx + damping, yy + damping
    return torch.stack([xy * yt - yy * xt, xy * xt - xx * yt], dim=1) / (xx * yy - xy * xy)[:, None]


def motion_loss(flow: Tensor, target: Tensor) -> Tensor:
    """Equations 11 to 13: the direction comes first, and the strength counts as the direction comes right."""
    speeds, wanted = (flow.square().sum(dim=1) + 1e-3).sqrt(), target.norm(dim=1)
    direction = (1 - (flow * target).sum(dim=1) / (speeds * wanted)).mean()
    strength = (speeds - wanted).abs().mean()
    return (1 - direction.detach()).clamp(min=0) * strength + _DIRECTION_WEIGHT * direction

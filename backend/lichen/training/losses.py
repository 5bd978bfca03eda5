"""Distances between sets of features, which compare how two textures look without aligning them."""

import torch
from torch import Tensor
from torch.nn import functional


def relaxed_transport(made: Tensor, target: Tensor) -> Tensor:
    """Equation 4 of the MeshNCA paper: max(W(A, B), W(B, A)), W the mean cosine distance to the nearest feature.

    made: (batch, n, channels). target: (m, channels). Returns (batch,).
    """
    made, target = functional.normalize(made, dim=-1, eps=1e-4), functional.normalize(target, dim=-1, eps=1e-4)
    with torch.no_grad():  # the gradient flows through the nearest pairs only, so the matrix need not be kept
        similarity = made @ target.T
        nearest_target, nearest_made = similarity.max(dim=2).indices, similarity.max(dim=1).indices
    forward = (made * target[nearest_target]).sum(-1).mean(-1)
    backward = (made.gather(1, nearest_made[..., None].expand(-1, -1, made.shape[-1])) * target).sum(-1).mean(-1)
    return 1 - torch.minimum(forward, backward)


def moments(features: Tensor) -> tuple[Tensor, Tensor]:
    """The mean and covariance of (batch, n, channels) features."""
    mean = features.mean(dim=1, keepdim=True)
    centred = features - mean
    return mean, centred.transpose(1, 2) @ centred / features.shape[1]


def moment_distance(made: Tensor, target: tuple[Tensor, Tensor]) -> Tensor:
    """Equation 5: the mean absolute differences of the means and of the covariances. Returns (batch,)."""
    mean, covariance = moments(made)
    return (mean - target[0]).abs().mean(dim=(1, 2)) + (covariance - target[1]).abs().mean(dim=(1, 2))


def sliced_wasserstein(made: Tensor, target: Tensor, directions: Tensor) -> Tensor:
    """The mean distance between the sorted projections of two sets. Both are pooled over their batch.

    made: (n, channels). target: (m, channels). directions: (slices, channels).
    """
    directions = functional.normalize(directions, dim=1)
    ours, theirs = (directions @ made.T).sort().values, (directions @ target.T).sort().values
    quantiles = ((torch.arange(len(made), device=made.device) + 0.5) * (len(target) / len(made))).long()
    return (ours - theirs[:, quantiles]).abs().mean()


def patches(images: Tensor, side: int, corners: Tensor, stride: int = 1) -> Tensor:
    """Square patches of (batch, channels, rows, columns) images that wrap round, at (n, 3) image, row and column."""
    _, channels, rows, columns = images.shape
    steps = stride * torch.arange(side, device=images.device)
    row, column = (corners[:, 1, None] + steps) % rows, (corners[:, 2, None] + steps) % columns
    index = (corners[:, 0, None, None] * rows + row[:, :, None]) * columns + column[:, None, :]
    return images.permute(0, 2, 3, 1).reshape(-1, channels).index_select(0, index.flatten()).reshape(len(corners), -1)


def autocorrelation(images: Tensor, reach: int) -> Tensor:
    """Each channel's covariance with itself at shifts of up to `reach`, for images that wrap round.

    images: (batch, channels, rows, columns). Returns (batch, channels, 2 reach + 1, 2 reach + 1).
    """
    centred = images - images.mean(dim=(2, 3), keepdim=True)
    spectrum = torch.view_as_real(torch.fft.rfft2(centred, norm="ortho"))
    covariance = torch.fft.irfft2(spectrum.square().sum(-1), images.shape[2:])
    shifts = torch.arange(-reach, reach + 1, device=images.device)
    return covariance[:, :, shifts % images.shape[2]][..., shifts % images.shape[3]]


def nearest_distance(made: Tensor, target: Tensor) -> Tensor:
    """The mean absolute difference between each of (n, channels) and the nearest of (m, channels)."""
    with torch.no_grad():
        nearest = torch.addmm(target.square().sum(dim=1), made, target.T, alpha=-2).min(dim=1).indices
    return (made - target[nearest]).abs().mean()

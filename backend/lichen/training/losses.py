"""Distances between sets of features, which compare how two textures look without aligning them."""

import torch
from torch import Tensor
from torch.nn import functional


def relaxed_transport(made: Tensor, target: Tensor, both_ways: bool = True) -> Tensor:
    """Equation 4 of the MeshNCA paper: max(W(A, B), W(B, A)), W the mean cosine distance to the nearest feature.

    made: (batch, n, channels). target: (batch, m, channels). Returns (batch,). Without `both_ways`, only W(A, B).
    """
    made, target = functional.normalize(made, dim=-1, eps=1e-4), functional.normalize(target, dim=-1, eps=1e-4)
    with torch.no_grad():  # the gradient flows through the nearest pairs only, so the matrix need not be kept
        similarity = made @ target.mT
        nearest_target, nearest_made = similarity.max(dim=2).indices, similarity.max(dim=1).indices
    forward = (made * rows_of(target, nearest_target)).sum(-1).mean(-1)
    if not both_ways:
        return 1 - forward
    backward = (rows_of(made, nearest_made) * target).sum(-1).mean(-1)
    return 1 - torch.minimum(forward, backward)


def rows_of(features: Tensor, which: Tensor) -> Tensor:
    """Of each of (batch, n, channels), the rows that its line of (batch, m) names."""
    firsts = features.shape[1] * torch.arange(len(features), device=features.device)
    return features.flatten(0, 1).index_select(0, (which + firsts[:, None]).flatten()).unflatten(0, which.shape)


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
    return (ours - theirs.index_select(1, quantiles)).abs().mean()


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
    return covariance.index_select(2, shifts % images.shape[2]).index_select(3, shifts % images.shape[3])


def band_weights(rows: int, columns: int, centres: Tensor) -> Tensor:
    """(bands, frequencies): how much each frequency of an image belongs to bands that are half an octave apart.

    centres: in cycles a pixel.
    """
    frequencies = torch.hypot(torch.fft.fftfreq(rows)[:, None], torch.fft.rfftfreq(columns))
    shares = (1 - 2 * (frequencies / centres[:, None, None]).clamp(min=1e-9).log2().abs()).clamp(min=0)
    shares[..., 1:] *= 2  # these stand for their mirror images too
    return shares.flatten(1)


def band_power(images: Tensor, weights: Tensor) -> Tensor:
    """(channels, bands): the variance of (batch, channels, rows, columns) images that lies in each band."""
    spectrum = torch.view_as_real(torch.fft.rfft2(images, norm="forward"))
    return spectrum.square().sum(-1).mean(0).flatten(1) @ weights.T


def nearest_distance(made: Tensor, target: Tensor) -> Tensor:
    """The mean absolute difference between each of (n, channels) and the nearest of (m, channels)."""
    with torch.no_grad():
        nearest = torch.addmm(target.square().sum(dim=1), made, target.T, alpha=-2).min(dim=1).indices
    return (made - target[nearest]).abs().mean()

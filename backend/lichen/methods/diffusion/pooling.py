"""Means of the noisy colours over the whole mesh, congruent parts, parts and panels.

Such a mean is heat diffusion for an infinite time, on a surface with those groups joined or cut apart. Few eigenvectors
cannot tell a handle from its door, and a network trained for hours does not learn to average away noise a hundred times
the signal. So a grouped network is shown these means, and answers with a mix of them.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from lichen.methods.diffusion.batch import Batch

LEVELS = 5  # the mesh, congruent parts, parts, panels and points
INPUTS = 8 * LEVELS - 3
OUTPUTS = 3 * (LEVELS + 1) + 6
# Colours run from -1 to 1. They are turned to lightness, warmth and greenness, which vary by very different amounts.
_AXES = ((3**-0.5, 3**-0.5, 3**-0.5), (2**-0.5, 0, -(2**-0.5)), (-(6**-0.5), 2 * 6**-0.5, -(6**-0.5)))
_VARIANCES = (1.0, 0.1, 0.03)
_DETAIL = 0.003  # the variance of a group's colour about that of the group above
_KEPT_NOISE = 0.1


@dataclass(frozen=True)
class Pooled:
    """estimates: (meshes, points, LEVELS, 3), each group's likeliest colour if it has just one.

    inputs: (meshes, points, INPUTS), of about unit size at any noise. doubt: (meshes, points, 3), of the shared one.
    """

    estimates: Tensor
    inputs: Tensor
    doubt: Tensor


def pool(colours: Tensor, noise: Tensor, kept: Tensor, batch: Batch) -> Pooled:
    """colours: (meshes, points, 3), with noise of (meshes,) standard deviations, except where `kept` is 1."""
    variances, present = colours.new_tensor(_VARIANCES), batch.present[..., None]
    precision = torch.lerp(noise[:, None] ** -2, torch.full_like(kept, _KEPT_NOISE**-2), kept) * batch.present + 1e-9
    weighted = torch.cat([colours @ colours.new_tensor(_AXES).T, present], dim=2) * precision[..., None]
    levels = [0 * batch.groups[:, 0], *batch.groups.unbind(1)]
    sums = torch.stack([*(_summed(weighted, groups) for groups in levels), weighted], dim=2)
    errors = 1 / (sums[..., 3:] + 1e-9)
    means, trust = sums[..., :3] * errors, variances / (variances + errors)
    surprises = (means.diff(dim=2) * (errors.diff(dim=2).clamp(min=0) + _DETAIL).rsqrt()).asinh()
    # How far the members of each group stray from it, which tells a plain part from a patterned one.
    strays = [_mean(surprises[:, :, level, :1].square(), groups, present) for level, groups in enumerate(levels)]
    columns = [means * trust * variances.rsqrt(), surprises, errors.clamp(max=1e5).log() / 4, *strays, kept[..., None]]
    doubt = ((1.003 - trust[:, :, 1]) * variances).sqrt()
    return Pooled(means * trust, torch.cat([each.flatten(2) for each in columns], dim=2), doubt)


def mix(outputs: Tensor, pooled: Pooled, batch: Batch) -> Tensor:
    """The clean colours, from (meshes, points, OUTPUTS): shares of the estimates, a shared shift, and a point's."""
    shares, shared, own = outputs.split([OUTPUTS - 6, 3, 3], dim=2)
    # The last share is for zero, with which a grey comes out exactly neutral.
    mixed = ((2 * shares).unflatten(2, (LEVELS + 1, 3)).softmax(dim=2)[:, :, :-1] * pooled.estimates).sum(dim=2)
    shift = pooled.doubt * _mean(shared, batch.groups[:, 0], batch.present[..., None])
    return (mixed + shift + 0.1 * own * own.new_tensor(_VARIANCES).sqrt()) @ own.new_tensor(_AXES)


def as_seen(errors: Tensor) -> Tensor:
    """Errors of colour, weighed as the eye does, which minds a tint far more than the same change of lightness."""
    return errors @ errors.new_tensor(_AXES).T * errors.new_tensor(_VARIANCES) ** -0.3


def _mean(values: Tensor, groups: Tensor, present: Tensor) -> Tensor:
    return _summed(values * present, groups) / _summed(present, groups).clamp(min=1)


def _summed(values: Tensor, groups: Tensor) -> Tensor:
    """At each point, the sum over its group."""
    index = groups[..., None].expand_as(values)
    return torch.zeros_like(values).scatter_add(1, index, values).gather(1, index)

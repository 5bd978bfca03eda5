"""Means of the noisy colours over the whole mesh, congruent parts, parts and panels.

Such a mean is heat diffusion for an infinite time, on a surface with those groups joined or cut apart. Few eigenvectors
cannot tell a handle from its door, and a network trained for hours does not learn to average away noise a hundred times
the signal. So a grouped network is shown these means, and answers with a mix of them.
"""

from dataclasses import dataclass

from lichen.compute.tensors import Tensor, concatenate, group_sums, lerp, library_of, like, softmax
from lichen.methods.diffusion.batch import ShapeBatch

LEVELS = 5  # the mesh, congruent parts, parts, panels and points
INPUTS = 8 * LEVELS - 3
KIND_LEVELS = 3  # the mesh, congruent parts and points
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


def pool(colours: Tensor, noise: Tensor, kept: Tensor, batch: ShapeBatch) -> Pooled:
    """colours: (meshes, points, 3), with noise of (meshes,) standard deviations, except where `kept` is 1."""
    library, variances, present = library_of(colours), like(_VARIANCES, colours), batch.present[..., None]
    precision = lerp(noise[:, None] ** -2, _KEPT_NOISE**-2, kept) * batch.present + 1e-9
    weighted = concatenate([colours @ like(_AXES, colours).T, present], 2) * precision[..., None]
    levels = [0 * batch.groups[:, 0], *(batch.groups[:, level] for level in range(3))]
    sums = library.stack([*(group_sums(weighted, groups) for groups in levels), weighted], axis=2)
    errors = 1 / (sums[..., 3:] + 1e-9)
    means, trust = sums[..., :3] * errors, variances / (variances + errors)
    spreads = ((errors[:, :, 1:] - errors[:, :, :-1]).clip(0, None) + _DETAIL) ** 0.5
    surprises = library.arcsinh((means[:, :, 1:] - means[:, :, :-1]) / spreads)
    # How far the members of each group stray from it, which tells a plain part from a patterned one.
    strays = [_mean(surprises[:, :, level, :1] ** 2, groups, present) for level, groups in enumerate(levels)]
    columns = [means * trust / variances**0.5, surprises, library.log(errors.clip(None, 1e5)) / 4, *strays, kept]
    inputs = concatenate([each.reshape(*kept.shape, -1) for each in columns], 2)
    return Pooled(means * trust, inputs, ((1.003 - trust[:, :, 1]) * variances) ** 0.5)


def pool_kinds(known: Tensor, batch: ShapeBatch) -> Tensor:
    """known: (meshes, points, kinds), 1 for a point's kind if that is known. Returns `KIND_LEVELS` times as many."""
    means = (_mean(known, groups, batch.present[..., None]) for groups in (0 * batch.groups[:, 0], batch.groups[:, 0]))
    return 2 * concatenate([*(each**0.5 for each in means), known], 2)


def mix(outputs: Tensor, pooled: Pooled, batch: ShapeBatch) -> Tensor:
    """The clean colours, from (meshes, points, OUTPUTS): shares of the estimates, a shared shift, and a point's."""
    shares, shared, own = outputs[..., :-6].reshape(*outputs.shape[:2], -1, 3), outputs[..., -6:-3], outputs[..., -3:]
    # The last share is for zero, with which a grey comes out exactly neutral.
    mixed = (softmax(2 * shares, 2)[:, :, :-1] * pooled.estimates).sum(axis=2)
    shift = pooled.doubt * _mean(shared, batch.groups[:, 0], batch.present[..., None])
    return (mixed + shift + 0.1 * own * like(_VARIANCES, own) ** 0.5) @ like(_AXES, own)


def as_seen(errors: Tensor) -> Tensor:
    """Errors of colour, weighed as the eye does, which minds a tint far more than the same change of lightness."""
    return errors @ like(_AXES, errors).T * like(_VARIANCES, errors) ** -0.3


def _mean(values: Tensor, groups: Tensor, present: Tensor) -> Tensor:
    return group_sums(values * present, groups) / group_sums(present, groups).clip(1, None)

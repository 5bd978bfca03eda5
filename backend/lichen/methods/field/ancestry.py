"""Starting a denoiser of all the maps from one that has learned an object's colour, which shortens its training."""

import torch

from lichen.methods.field.denoiser import LatentDenoiser

_BASES = 3  # of a group


@torch.no_grad()
def inherit(denoiser: LatentDenoiser, ancestor: LatentDenoiser) -> None:
    """Copies the ancestor's weights into a `small` denoiser of two groups.

    The ancestor's vectors become the first group's, which hold the strongest detail. Its bases become the last three,
    which vary most. The weights of the other channels, and of the labels, stay as they began.
    """
    old = dict(ancestor.named_parameters())
    new = dict(denoiser.named_parameters())
    for name, weight in new.items():
        if weight.shape == old[name].shape and name != "conditions.weight":
            weight.copy_(old[name])
    new["conditions.weight"][:, -2:] = old["conditions.weight"][:, -2:]  # what is kept, and the bends
    latents = len(old["enter.weight"]) // 2
    # Noisy and then known vectors come in, and real and then imaginary parts go out.
    new["enter.weight"].mul_(0.3).unflatten(0, (2, 2, latents))[:, 0] = old["enter.weight"].unflatten(0, (2, latents))
    new["leave.weight"].unflatten(1, (2, 2, latents))[:, :, 0] = old["leave.weight"].unflatten(1, (2, latents))
    # Several copies of the bases come in, and then the embedding.
    width = denoiser.size.embedding
    entering = new["scalars_in.weight"].mul_(0.3)
    entering[:, -width:] = old["scalars_in.weight"][:, -width:]
    copies = old["scalars_in.weight"][:, :-width].unflatten(1, (-1, _BASES))
    entering[:, :-width].unflatten(1, (-1, 2, _BASES))[:, :, 1] = copies
    # The bases' shifts and gains go out, and then the vectors' gains.
    for name in ("scalars_out.weight", "scalars_out.bias"):
        shifts, gains, vector_gains = old[name].split([_BASES, _BASES, latents])
        new[name].copy_(torch.cat([0 * shifts, shifts, 0 * gains, gains, vector_gains, 0 * vector_gains]))

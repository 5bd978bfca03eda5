"""Turning an object's six channels into two groups of three, each of which the autoencoder takes as a colour."""

import torch
from torch import Tensor, nn

from lichen.methods.field.maps import CHANNELS, COLOUR, HEIGHT, METALLIC, ROUGHNESS

# Grey, and two tints. The autoencoder learned photos, so it keeps far more detail along the first.
_COLOUR_AXES = ((1.0, 1.0, 1.0), (1.0, 0.0, -1.0), (1.0, -2.0, 1.0))
_LEAST_SPREAD = 0.1  # of colours from -1 to 1. An object of one colour still shows its other maps
_LEAST_DETAIL = 0.03
_FAINTEST_RELIEF = 0.01  # in cells. Less is mostly the noise of a JPEG, and is not raised to the colour's strength
_CONSTANT = 1e-3


class MapMixer(nn.Module):
    """A chip changes the colour, the roughness and the height together. One principal component then holds its outline
    for all of them, which keeps the maps in register.

    relief: the distance in cells from the lowest height to the highest.
    """

    offset: Tensor
    mixing: Tensor
    unmixing: Tensor
    relief: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("offset", torch.zeros(CHANNELS))
        self.register_buffer("mixing", torch.eye(CHANNELS))
        self.register_buffer("unmixing", torch.eye(CHANNELS))
        self.register_buffer("relief", torch.ones(1))

    def calibrate(self, rings: Tensor) -> None:
        """Fits the mixing to one object's (cells, samples, CHANNELS) `ring_maps`."""
        values = rings.flatten(0, 1)
        details = (rings - rings.mean(dim=1, keepdim=True)).flatten(0, 1)
        spread = values.std(dim=0)
        detail = details.std(dim=0)
        weights = torch.ones(CHANNELS)
        for channel in (ROUGHNESS, METALLIC):
            weights[channel] = (spread[COLOUR].mean().clamp(min=_LEAST_SPREAD) / spread[channel]).clamp(max=1)
        weights[HEIGHT] = detail[COLOUR].mean().clamp(min=_LEAST_DETAIL) / detail[HEIGHT].clamp(min=_FAINTEST_RELIEF)
        components = torch.linalg.eigh(torch.cov((details * weights).double().T))[1].float().flip(1)
        components *= torch.where(components[COLOUR].sum(dim=0) < 0, -1, 1)  # so that lighter stays lighter
        # The components go to the two groups in turn, the strongest first.
        axes = nn.functional.normalize(torch.tensor(_COLOUR_AXES), dim=1)
        rotation = torch.cat([components[:, group::2] @ axes for group in range(2)], dim=1)
        self.offset.copy_(values.mean(dim=0))
        varies = spread > _CONSTANT
        self.mixing.copy_((weights * varies)[:, None] * rotation)
        self.unmixing.copy_(rotation.T / weights * varies)
        self.relief.fill_(2 * float(values[:, HEIGHT].abs().max()))

    def mix(self, values: Tensor) -> Tensor:
        return (values - self.offset) @ self.mixing

    def unmix(self, mixed: Tensor) -> Tensor:
        return mixed @ self.unmixing + self.offset

"""Which layers are coats, and which wear a coat away. A decal is part of the coat below it, and wears with that."""

import numpy as np

from lichen.base.look import Layer
from lichen.base.look.masks import is_rust
from lichen.compute.arrays import Array

_DAMAGE = ("edges", "knocks", "scratches")
_DIRT = ("crevices", "occlusion", "ground", "streaks")
_BY_HAND = ("none", "painted")
_FADING = 0.3  # how much of a decal a stain or the sun takes, where it covers fully


def is_chipped_coat(layer: Layer) -> bool:
    """Tell whether what shows through a layer's gaps is bare, as under chipped paint."""
    return layer.is_mostly_solid and layer.invert and layer.mask not in _BY_HAND


def intact_under(layer: Layer, before: Array) -> Array:
    """Find how intact the coat is where a layer covers fully. before: (n,), without the layer."""
    if layer.is_mostly_solid or (layer.opacity == 1 and layer.mask in _BY_HAND):
        return np.ones_like(before)
    if layer.mask in (*_DAMAGE, *_DIRT) or is_rust(layer):
        return np.zeros_like(before)
    return before * (1 - _FADING)

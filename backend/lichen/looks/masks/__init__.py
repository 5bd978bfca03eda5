"""Where a layer lies. Each cause has a file, and `make_mask` makes a layer's mask from them."""

from lichen.looks.masks.making import LowerLayer, make_mask
from lichen.looks.masks.mask import Mask
from lichen.looks.masks.picture import MaskPicture
from lichen.looks.masks.visibility import ambient_light

__all__ = ["LowerLayer", "Mask", "MaskPicture", "ambient_light", "make_mask"]

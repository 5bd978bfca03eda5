"""What a region's true size says of its kind. The network knows no size, as its library's units are unknown."""

from collections.abc import Sequence

import numpy as np

from lichen.compute.arrays import Array
from lichen.looks.shape import Shape
from lichen.surface.grouping import measure_groups

_ALIGNED = np.cos(np.radians(10))


def size_prior(shape: Shape, regions: Array, kinds: Sequence[str]) -> Array:
    """(regions, kinds) to add to the logarithms of the odds. regions: (triangles,).

    Large things are seldom moulded plastic, large rounded ones are upholstered, and those that are all flat are not.
    """
    home, pieces = shape.surface.home, measure_groups(shape.surface, shape.pieces)
    thickness = (pieces.spreads[:, 0] * shape.size / 0.04 - 0.5).clip(0, 1)
    filled = (pieces.areas / (pieces.spreads[:, 1:].prod(axis=1) + 1e-12) / 12 - 0.4).clip(0, 1)  # unlike a bent tube
    rounded, areas = np.abs(shape.normals[home]).max(axis=1) < _ALIGNED, shape.areas[home]
    total = np.bincount(regions, areas) + 1e-30
    curved, plump = (
        np.bincount(regions, areas * each) / total for each in (rounded, (thickness * filled)[shape.pieces[home]])
    )
    large = np.clip(np.log(shape.area / 1.5), 0, 1)
    soft = 2.5 * large * plump * (3 * curved - 0.3).clip(0, 1) - 2.5 * (1 - 8 * curved).clip(0, 1)
    leanings = {"plastic": -2.5 * large * np.log(total / 0.05 + 1).clip(0, 1), "fabric": soft, "leather": soft + 0.3}
    leanings["metal"] = leanings["wood"] = -soft.clip(0)
    return np.stack([leanings.get(kind, 0 * total) for kind in kinds], axis=1)

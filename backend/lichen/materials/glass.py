"""Glass in formats and engines that have opacity, but no transmission."""

from collections.abc import Mapping

import numpy as np

from lichen.compute.arrays import Array

_CLEAR_GLASS_OPACITY = 0.2  # enough to show its tint and its highlights


def opacity_of_glass(transmission: float | Array) -> float | Array:
    """Returns the opacity that stands in for a transmission. Both run from 0 to 1."""
    return 1 - (1 - _CLEAR_GLASS_OPACITY) * transmission


def with_glass_as_opacity(maps: Mapping[str, Array]) -> dict[str, Array]:
    """Replaces a transmission map by a lower opacity. maps: by channel, with (rows, columns) bytes for those two."""
    others = {kind: pixels for kind, pixels in maps.items() if kind != "transmission"}
    if "transmission" not in maps:
        return others
    opacity = maps.get("opacity", 255) * opacity_of_glass(maps["transmission"] / np.float32(255))
    return others | {"opacity": np.rint(opacity).astype(np.uint8)}

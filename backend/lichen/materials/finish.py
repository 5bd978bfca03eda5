"""All of an artist's material but its base colour."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np

from lichen.compute.arrays import Array
from lichen.materials.images import decode


@dataclass(frozen=True)
class Finish:
    """maps: by kind, each read when it is first called, as (rows, columns, 1 or 3) bytes. A map scales its number.

    emission: linear. specular: an OBJ's Ks. extensions: those of a glTF material that name no image.
    is_generated: Lichen made it, so its normal map has the bumps of an earlier look, and is no part of the shape.
    """

    roughness: float = 0.5
    metallic: float = 0.0
    opacity: float = 1.0
    transmission: float = 0.0
    emission: tuple[float, ...] = (0.0, 0.0, 0.0)
    maps: Mapping[str, Callable[[], Array]] = field(default_factory=dict)
    extensions: Mapping[str, Any] = field(default_factory=dict)
    specular: float = 0.0
    is_generated: bool = False

    @cached_property
    def is_clear(self) -> bool:
        """Glass, or a veil: seen through where it is there. The holes of a cut-out do not count."""
        if self.opacity < 0.99 or self.transmission > 0.1:
            return True
        opacity = self.maps["opacity"]() if "opacity" in self.maps else np.full(1, 255)
        return bool(np.count_nonzero(opacity > 230) < 0.25 * np.count_nonzero(opacity > 12))

    @cached_property
    def is_cut_out(self) -> bool:
        return "opacity" in self.maps and not self.is_clear and bool(self.maps["opacity"]().min() < 128)


def lazy_map(
    name: str,
    content: Callable[[], bytes],
    channel: int | None,
    inverted: bool = False,
    change: Callable[[Array], Array] | None = None,
) -> Callable[[], Array]:
    """One channel of an image file, or with None its colours. The alpha of an image that has none is opaque.

    change: is applied to the bytes, for a setting such as a strength.
    """

    @cache
    def read() -> Array:
        file = content()
        if channel == 3 and _lacks_alpha(file):
            return np.full((1, 1, 1), 255, np.uint8)
        pixels = decode(name, file, "map", upright=False).pixels
        pixels = pixels if pixels.dtype == np.uint8 else (pixels >> 8).astype(np.uint8)
        if channel == 3 and pixels.shape[2] < 4:
            return np.full((1, 1, 1), 255, np.uint8)
        chosen = pixels[..., np.minimum([0, 1, 2] if channel is None else [channel], pixels.shape[2] - 1)]
        chosen = ~chosen if inverted else chosen
        return chosen if change is None else change(chosen)

    return read


def _lacks_alpha(file: bytes) -> bool:
    """Whether its header says so, which saves decoding a colour image only to find it opaque."""
    is_png = file.startswith(b"\x89PNG") and file[25:26] in (b"\0", b"\2", b"\3")  # grey, RGB or a palette
    return file.startswith(b"\xff\xd8") or (is_png and b"tRNS" not in file)

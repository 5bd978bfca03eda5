"""A PBR texture set, brought to one convention."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.materials.finding import MapFile, find_maps
from lichen.materials.images import Decoded, decode, resize, to_floats
from lichen.materials.vendor_facts import vendor_facts

_PROBE = 512  # pixels a side that are looked at to tell a normal map's convention


@dataclass(frozen=True)
class TextureSet:
    """Maps as (rows, columns, channels) uint8 or uint16, top row first, each at its own size.

    The albedo is sRGB. Normals are OpenGL's: green is up.
    files: the JPEG or PNG files of those maps that needed no conversion. size: its true width in metres.
    """

    name: str
    albedo: Array
    normal: Array | None = None
    height: Array | None = None
    roughness: Array | None = None
    occlusion: Array | None = None
    metallic: Array | None = None
    files: dict[str, bytes] = field(default_factory=dict, repr=False)
    size: float | None = None

    @property
    def maps(self) -> dict[str, Array]:
        """Those that it has."""
        return {kind: pixels for kind, pixels in vars(self).items() if isinstance(pixels, np.ndarray)}


def load_texture_set(path: Path) -> TextureSet:
    """Load the set in a folder or a zip, or the one that a file is part of."""
    name, sources = find_maps(path)
    return replace(assemble(name, sources), size=vendor_facts(Path(sources[0].name)).size)


def assemble(name: str, sources: Sequence[MapFile]) -> TextureSet:
    maps: dict[str, Array] = {}
    files: dict[str, bytes] = {}
    decoded: dict[str, Decoded] = {}
    for source in sources:
        if source.name not in decoded:
            decoded[source.name] = decode(source.name, source.content, source.kind)
        pixels = decoded[source.name].pixels
        grey = pixels.shape[2] == 1 or bool(np.ptp(pixels[::16, ::16, :3], axis=2).max() <= 3)
        if source.kind in ("albedo", "normal"):
            kept = np.broadcast_to(pixels, (*pixels.shape[:2], 3)) if pixels.shape[2] == 1 else pixels[..., :3]
            if source.kind == "normal" and grey and np.ptp(kept[::16, ::16]) > 0:  # a bump map by another name
                maps.setdefault("height", np.ascontiguousarray(kept[..., :1]))
                continue
        elif source.channel == 3 and pixels.shape[2] < 4:
            continue
        else:
            kept = np.ascontiguousarray(pixels[..., min(source.channel, pixels.shape[2] - 1), None])
        maps[source.kind] = ~kept if source.inverted else kept
        if decoded[source.name].plain and not source.inverted and (grey or kept.shape[2] == 3):
            files[source.kind] = source.content
    if "albedo" not in maps:
        raise InputError(f"{name} has no colour map. Give it a base colour image.")
    if "normal" in maps:
        named = next(source.directx for source in sources if source.kind == "normal")
        if _green_is_down(maps["normal"], maps.get("height"), named):
            maps["normal"] = maps["normal"] ^ np.array([0, 1, 0], maps["normal"].dtype) * ~maps["normal"].dtype.type(0)
            files.pop("normal", None)
    # A packed image has a metallic channel whatever the material, and JPEG fills it with noise.
    if "metallic" in maps and np.quantile(to_floats(maps["metallic"][::4, ::4]), 0.999) < 0.15:
        del maps["metallic"]
    return TextureSet(name, **maps, files=files, size=None)


def _green_is_down(normal: Array, height: Array | None, named: bool | None) -> bool:
    """Ask the height map, if it answers clearly; then the name; then which way round the slopes form a surface."""
    rows, columns = (min(side, _PROBE) for side in normal.shape[:2])
    if min(rows, columns) < 3:
        return bool(named)
    if height is not None:
        downhill = np.gradient(resize(height, rows, columns)[..., 0], axis=0)
        if abs(agreement := _correlation(downhill, resize(normal[..., 1:2], rows, columns)[..., 0])) > 0.2:
            return agreement < 0
    if named is not None:
        return named
    # Slopes of a surface have no curl, and rows run downwards.
    red, green, _ = np.moveaxis(to_floats(normal[: 2 * _PROBE, : 2 * _PROBE]), 2, 0)
    return _correlation(np.gradient(red, axis=0), np.gradient(green, axis=1)) > 0.1


def _correlation(a: Array, b: Array) -> float:
    return float(((a - a.mean()) * (b - b.mean())).mean() / (a.std() * b.std() + 1e-12))

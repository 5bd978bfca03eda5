"""Maps as each engine wants them: its names, its channel packing and its direction of normals. See docs/export.md."""

from dataclasses import dataclass

import numpy as np

from lichen.baking.png import encode_pngs
from lichen.base.limits import DEFAULT_ROUGHNESS
from lichen.compute.arrays import Array
from lichen.materials.images import to_bytes


@dataclass(frozen=True)
class Engine:
    """The files' names, with {} for the asset's. channels: what `packed` holds. green_down: DirectX normals."""

    albedo: str
    normal: str
    packed: str
    height: str
    emission: str
    channels: tuple[str, ...] = ("occlusion", "roughness", "metallic")
    green_down: bool = False


ENGINES = {
    "gltf": Engine("{}_baseColor", "{}_normal", "{}_occlusionRoughnessMetallic", "{}_height", "{}_emissive"),
    "unreal": Engine("T_{}_BC", "T_{}_N", "T_{}_ORM", "T_{}_H", "T_{}_E", green_down=True),
    "unity": Engine(
        "{}_BaseMap",
        "{}_Normal",
        "{}_MaskMap",
        "{}_Height",
        "{}_Emission",
        ("metallic", "occlusion", "detail", "smoothness"),
    ),
    "godot": Engine("{}_albedo", "{}_normal", "{}_orm", "{}_height", "{}_emission"),
}
_MISSING = {"occlusion": 1.0, "roughness": DEFAULT_ROUGHNESS, "metallic": 0.0, "detail": 0.0}


def file_names(engine: str, name: str, tile: int | None = None) -> dict[str, str]:
    """Of the albedo, normal, packed, height and emission maps. tile: a UDIM number."""
    patterns, ending = vars(ENGINES[engine]), ".png" if tile is None else f".{tile}.png"
    return {kind: patterns[kind].format(name) + ending for kind in ("albedo", "normal", "packed", "height", "emission")}


def encode_for_engine(maps: dict[str, Array], engine: str, height_16bit: bool) -> dict[str, bytes]:
    """PNG files, by the kinds of `file_names`. maps: as in `Baked`, of one size, with 8 or 16 bits."""
    rules, flat = ENGINES[engine], {kind: to_bytes(pixels) for kind, pixels in maps.items()}
    for kind, value in _MISSING.items():
        flat.setdefault(kind, np.full(flat["albedo"].shape[:2], round(255 * value), np.uint8))
    flat["smoothness"] = ~flat["roughness"]
    images = {
        "albedo": np.dstack([flat[kind] for kind in ("albedo", "opacity") if kind in flat]),
        "packed": np.dstack([flat[kind] for kind in rules.channels]),
    }
    if "normal" in flat:
        images["normal"] = flat["normal"] ^ np.array([0, 255 * rules.green_down, 0], np.uint8)
    if "emission" in flat:
        images["emission"] = flat["emission"]
    if (height := maps.get("height")) is not None:
        deep = height if height.dtype == np.uint16 else height.astype(np.uint16) * 257
        images["height"] = deep if height_16bit else flat["height"]
    return encode_pngs(images)

"""Reading all of an artist's material but its base colour."""

from contextlib import suppress
from typing import Any

import numpy as np

from ..bundle import LichenError, material_messages
from .geometry import Array
from .images import content_of
from .ownership import is_marked
from .texture_sets import images_of, nodes_of, opacity_image

_CLEAR = ("BSDF_GLASS", "BSDF_REFRACTION")


def read_finish(material: Any, images: bool) -> material_messages.SlotFinish:
    """images: with its maps. That of a cut-out is always read, and so is the artist's normal map."""
    if material is None:
        return material_messages.SlotFinish(0.5, 0.0, 1.0, 0.0, [])
    nodes = {node.type: node for node, _ in reversed(list(nodes_of(material)))}
    maps = {kind: found for kind, found in images_of(material).items() if is_read(material, kind, images)}
    found = opacity_image(material)
    maps |= {"opacity": found} if found else {}

    def value(name: str, kind: str, otherwise: float) -> float:
        socket = nodes["BSDF_PRINCIPLED"].inputs[name] if "BSDF_PRINCIPLED" in nodes else None
        return 1.0 if kind in maps else otherwise if socket is None else float(socket.default_value)

    veiled = "BSDF_TRANSPARENT" in nodes and "opacity" not in maps
    return material_messages.SlotFinish(
        value("Roughness", "roughness", material.roughness),
        value("Metallic", "metallic", material.metallic),
        0.5 if veiled else value("Alpha", "opacity", 1.0 if nodes else material.diffuse_color[3]),
        1.0 if nodes.keys() & set(_CLEAR) else value("Transmission Weight", "", 0.0),
        [use.message(kind, image.name, _content(image, kind)) for kind, (image, use) in maps.items()],
        _glow(nodes),
        is_marked(material),
    )


def is_read(material: Any, kind: str, images: bool) -> bool:
    """Whether `read_finish` reads a kind of map."""
    is_shape = kind == "opacity" or (kind == "normal" and not is_marked(material))
    return is_shape or (images and kind not in ("albedo", "height"))


def _content(image: Any, kind: str) -> Array:
    """A normal map that is missing, or has UDIM tiles, is sent empty. The backend then warns that it is left out."""
    if kind != "normal":
        return content_of(image, False)
    with suppress(LichenError):
        if image.source != "TILED" or len(image.tiles) == 1:
            return content_of(image, False)
    return np.empty(0, np.uint8)


def _glow(nodes: dict[str, Any]) -> float:
    if (shader := nodes.get("BSDF_PRINCIPLED")) is None or "EMISSION" in nodes:
        return float("EMISSION" in nodes)
    colour, strength = (shader.inputs[f"Emission {name}"] for name in ("Color", "Strength"))
    return float(strength.default_value * (1 if colour.is_linked else max(colour.default_value[:3])))

"""A glTF material as a `Slot`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from lichen.compute.arrays import Array
from lichen.formats.gltf.document import Document
from lichen.formats.gltf.tree import Tree, extension
from lichen.formats.mesh_file import Wanted
from lichen.materials.channels import linear_to_srgb
from lichen.materials.colouring import Slot, colour_image
from lichen.materials.finish import Finish, lazy_map
from lichen.materials.normal_maps import as_shown

TRANSMISSION = "KHR_materials_transmission"
_GLOSSY = "KHR_materials_pbrSpecularGlossiness"


class MaterialReader:
    """Reads each image once, and only for the slots that are wanted."""

    def __init__(self, document: Document, wanted: Wanted) -> None:
        self._document, self._wanted = document, wanted
        self._images: dict[int, Array] = {}

    def read(self, index: int | None) -> tuple[Slot, dict[str, Tree]]:
        """A material, and how each of its maps is read. The first is the one that the others are compared with."""
        if index is None:
            return Slot(""), {}
        document, material = self._document, self._document.item("materials", index)
        red, green, blue = map(float, _base_colour(material)[:3])
        colour = linear_to_srgb(np.array([red, green, blue])).round(6)
        finish = replace(_read_finish(material, self._map), is_generated=self._is_generated(material))
        slot = Slot(str(material.get("name", f"Material {index}")), colour, finish=finish)
        readings = {kind: each for kind, (each, _) in _textures_of(material).items() if kind in slot.finish.maps}
        if "normal" in readings:
            texture = readings["normal"]
            layer = extension(texture, "KHR_texture_transform").get("texCoord", texture.get("texCoord", 0))
            readings["tangents"] = {"texCoord": layer}
        if not (reading := base_colour_texture(material)):
            return slot, readings
        source = self._source(reading)
        if missing := "its compressed texture as a PNG or JPEG" if source is None else document.lacks_image(source):
            return replace(slot, colour=None, missing=missing), readings
        assert source is not None
        if not self._wanted(slot):
            return slot, {"albedo": reading} | readings
        if source not in self._images:
            self._images[source] = colour_image(f"of {slot.name} in {document.path}", document.image(source) or b"")
        return replace(slot, image=self._images[source]), {"albedo": reading} | readings

    def _is_generated(self, material: Tree) -> bool:
        """Tell whether the normal map is one that Lichen baked, which it gives the plain name of its kind."""
        document = self._document
        reading = material.get("normalTexture")
        source = (
            self._source(reading) if reading and document.tree.get("asset", {}).get("generator") == "Lichen" else None
        )
        return source is not None and document.item("images", source).get("name") == "normal"

    def _map(self, reading: Tree, channel: int | None) -> Callable[[], Array] | None:
        """None if its file is missing, or in a form that only a GPU reads."""
        document = self._document
        if (source := self._source(reading)) is None or document.lacks_image(source):
            return None
        if "uri" not in (image := document.item("images", source)):
            document.view(image["bufferView"])  # so that damage is found now, and not when the map is used
        change = partial(_at_strength, float(reading.get("scale", 1)), float(reading.get("strength", 1)))
        return lazy_map(f"{source} of {document.path}", lambda: document.image(source) or b"", channel, change=change)

    def _source(self, reading: Tree) -> int | None:
        texture = self._document.item("textures", reading["index"])
        owners = texture, extension(texture, "EXT_texture_webp"), extension(texture, "EXT_texture_avif")
        return next((each["source"] for each in owners if "source" in each), None)


def base_colour_texture(material: Tree) -> Tree:
    older = extension(material, _GLOSSY).get("diffuseTexture", {})
    return material.get("pbrMetallicRoughness", {}).get("baseColorTexture", older)


def _base_colour(material: Tree) -> list[float]:
    older = extension(material, _GLOSSY).get("diffuseFactor", [1, 1, 1, 1])
    return [*material.get("pbrMetallicRoughness", {}).get("baseColorFactor", older), 1][:4]


def _at_strength(scale: float, strength: float, pixels: Array) -> Array:
    """scale: a normal map's. strength: an occlusion map's."""
    if strength != 1:
        return (255.5 - strength * (255.0 - pixels)).clip(0, 255).astype(np.uint8)
    return as_shown(pixels, scale) if pixels.shape[2] == 3 else pixels


def _textures_of(material: Tree) -> dict[str, tuple[Tree, int | None]]:
    """By kind, the reference to each texture but the colour, and the channel that is read."""
    metal = material.get("pbrMetallicRoughness", {})
    blended = material.get("alphaMode", "OPAQUE") != "OPAQUE"
    wanted = {
        "normal": (material.get("normalTexture"), None),
        "roughness": (metal.get("metallicRoughnessTexture"), 1),
        "metallic": (metal.get("metallicRoughnessTexture"), 2),
        "occlusion": (material.get("occlusionTexture"), 0),
        "emission": (material.get("emissiveTexture"), None),
        "opacity": (base_colour_texture(material) if blended else None, 3),
    }
    return {kind: each for kind, each in wanted.items() if each[0]}


def _read_finish(material: Tree, read_map: Callable[[Tree, int | None], Callable[[], Array] | None]) -> Finish:
    """read_map: takes a reference to a texture, and one of its channels or None."""
    metal = material.get("pbrMetallicRoughness", {})
    extensions = material.get("extensions", {})
    maps = {kind: read_map(*each) for kind, each in _textures_of(material).items()}
    red, green, blue = map(float, material.get("emissiveFactor", (0, 0, 0)))
    return Finish(
        float(metal.get("roughnessFactor", 1)),
        float(metal.get("metallicFactor", _GLOSSY not in extensions)),
        float(_base_colour(material)[3]) if material.get("alphaMode") == "BLEND" else 1.0,
        float(extensions.get(TRANSMISSION, {}).get("transmissionFactor", 0)),
        (red, green, blue),
        {kind: read for kind, read in maps.items() if read is not None},
        {
            name: {key: value for key, value in own.items() if not key.endswith("Texture")}
            for name, own in extensions.items()
            if name.startswith("KHR_materials_") and name != _GLOSSY
        },
    )

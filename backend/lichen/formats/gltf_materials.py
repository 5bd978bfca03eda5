"""A glTF material as a `Slot`'s finish, and a `Slot` as a glTF material."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lichen.compute.arrays import Array
from lichen.materials.channels import srgb_to_linear
from lichen.materials.colouring import Slot
from lichen.materials.finish import Finish

Tree = dict[str, Any]


def read_finish(material: Tree, read_map: Callable[[Tree, int | None], Callable[[], Array] | None]) -> Finish:
    """read_map: takes a reference to a texture, and one of its channels or None."""
    metal, extensions = material.get("pbrMetallicRoughness", {}), material.get("extensions", {})
    blended = material.get("alphaMode", "OPAQUE") != "OPAQUE"
    wanted = {
        "roughness": (metal.get("metallicRoughnessTexture"), 1),
        "metallic": (metal.get("metallicRoughnessTexture"), 2),
        "normal": (material.get("normalTexture"), None),
        "occlusion": (material.get("occlusionTexture"), 0),
        "emission": (material.get("emissiveTexture"), None),
        "opacity": (metal.get("baseColorTexture") if blended else None, 3),
    }
    return Finish(
        float(metal.get("roughnessFactor", 1)),
        float(metal.get("metallicFactor", "KHR_materials_pbrSpecularGlossiness" not in extensions)),
        float(metal.get("baseColorFactor", (1, 1, 1, 1))[3]) if material.get("alphaMode") == "BLEND" else 1.0,
        float(extensions.get("KHR_materials_transmission", {}).get("transmissionFactor", 0)),
        tuple(material.get("emissiveFactor", (0, 0, 0))),
        {kind: read for kind, (texture, channel) in wanted.items() if texture and (read := read_map(texture, channel))},
        {
            name: {key: value for key, value in own.items() if not key.endswith("Texture")}
            for name, own in extensions.items()
            if name.startswith("KHR_materials_") and name != "KHR_materials_pbrSpecularGlossiness"
        },
    )


def write_material(slot: Slot, add_image: Callable[[str, Array], Tree]) -> Tree:
    """add_image: stores a named image, and returns a reference to it."""
    finish, maps = slot.finish, {kind: read() for kind, read in slot.finish.maps.items()}
    colour = srgb_to_linear(np.ones(3) if slot.colour is None else slot.colour).tolist()
    surface: Tree = {
        "baseColorFactor": [*colour, finish.opacity],
        "roughnessFactor": finish.roughness,
        "metallicFactor": finish.metallic,
    }
    material: Tree = {"name": slot.name or "Material", "doubleSided": True, "pbrMetallicRoughness": surface}
    if slot.image is not None or "opacity" in maps:
        layers = [slot.image, maps["opacity"]] if "opacity" in maps else [slot.image]
        surface["baseColorTexture"] = add_image(f"{slot.name} albedo", _stacked(layers, (3, 1)))
    if maps.keys() & {"roughness", "metallic"}:
        packed = _stacked([None, maps.get("roughness"), maps.get("metallic")], (1, 1, 1))
        surface["metallicRoughnessTexture"] = add_image(f"{slot.name} roughness", packed)
    for kind, key in (("normal", "normalTexture"), ("occlusion", "occlusionTexture"), ("emission", "emissiveTexture")):
        if kind in maps:
            material[key] = add_image(f"{slot.name} {kind}", maps[kind])
    if finish.opacity < 1 or "opacity" in maps:
        material["alphaMode"] = "MASK" if finish.is_cut_out else "BLEND"
    extras = {"emissiveFactor": list(finish.emission) * any(finish.emission), "extensions": dict(finish.extensions)}
    return material | {key: value for key, value in extras.items() if value}


def _stacked(images: list[Array | None], widths: tuple[int, ...]) -> Array:
    """The channels of images of any sizes, at the largest. One that is missing is white."""
    rows, columns = np.max([image.shape[:2] for image in images if image is not None], axis=0)
    white = [np.full((1, 1, width), 255, np.uint8) for width in widths]
    filled = [blank if image is None else image for image, blank in zip(images, white, strict=False)]
    return np.dstack(
        [each[np.arange(rows) * len(each) // rows][:, np.arange(columns) * each.shape[1] // columns] for each in filled]
    )

"""What a look needs of an object, besides its mesh: its own materials, selections and vertex groups."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..bundle import LichenError, errors, look, messages
from ..scene import colours, geometry, slots
from ..scene.finishes import read_finish
from ..scene.geometry import Array
from ..ui import presets


def resolved(given: look.Look) -> look.Look:
    """With files for the names that only this Blender's library knows."""

    def find(material: str) -> str:
        try:
            return material if look.is_path(material) else str(presets.path_of(material))
        except LichenError:
            raise errors.InputError(f"There is no material called {material!r} in your library.") from None

    shown = replace(given, layers=[replace(each, material="hidden.") if each.hidden else each for each in given.layers])
    return shown.with_materials(find)


def shows_own(given: look.Look) -> bool:
    """Whether the artist's own textures may show in the result."""
    shown = [layer for layer in given.layers if not layer.hidden]
    solid = [layer for layer in shown if layer.is_solid]
    return len(solid) < len(shown) and all(layer.on or layer.parts or layer.faces or layer.slots for layer in solid)


def wanted_by(given: look.Look) -> tuple[object, ...]:
    """Changes when the look needs more to be read."""
    return shows_own(given), *sorted({(layer.faces, layer.group) for layer in given.layers})


def with_inputs(
    obj: Any, mesh: messages.MeshData, given: look.Look, shaped: bool, underlay: Any
) -> tuple[messages.MeshData, Array]:
    """Also returns the object's own polygon for each one of the mesh. underlay: a material in place of the artist's."""
    own = shows_own(given)
    read = colours.read_colours(obj, shaped, artists=True, images=own, instead=underlay)
    with geometry.stand_in(obj, shaped, numbered=True) as faces:
        materials = slots.artists_slots(obj, faces)[0] if underlay is None else [underlay]
        numbers = faces.attributes.get(geometry.POLYGON)
        origins = np.arange(len(faces.polygons)) if numbers is None else geometry.read(numbers.data, "value", np.int32)
        selections = {
            layer.faces: read_faces(faces, layer.faces) for layer in given.layers if layer.faces in faces.attributes
        }
        groups = {
            name: geometry.group_weights(obj, faces, name)
            for name in {layer.group for layer in given.layers}
            if name in obj.vertex_groups
        }
    finishes = [read_finish(material, own) for material in materials]
    read = replace(
        read, slots=[replace(slot, finish=finish) for slot, finish in zip(read.slots, finishes, strict=True)]
    )
    return replace(mesh, colours=read, selections=selections, groups=groups), origins


def read_faces(mesh: Any, name: str) -> Array:
    attribute = mesh.attributes.get(name)
    if attribute is None or attribute.domain != "FACE" or attribute.data_type != "BOOLEAN":
        return np.zeros(len(mesh.polygons), bool)
    return geometry.read(attribute.data, "value", bool)


def write_faces(mesh: Any, name: str, chosen: Array) -> None:
    (mesh.attributes.get(name) or mesh.attributes.new(name, "BOOLEAN", "FACE")).data.foreach_set("value", chosen)

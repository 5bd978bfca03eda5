"""Reading all that an object wears, for Learn from Object."""

from dataclasses import replace
from typing import Any

from ..bundle import material_messages
from .colours import read_colours
from .finishes import read_finish
from .texture_sets import images_of


def read_worn(obj: Any, mesh: Any) -> material_messages.Colours:
    """Reads the colours and the finishes of an object's materials. mesh: its own, or an evaluated one."""
    colours = read_colours(obj, mesh)
    materials = {slot.material.name: slot.material for slot in obj.material_slots if slot.material}
    used = {colours.slots[index].name for index in set(colours.slot_of.tolist())}
    finishes = {name: _finish_of(materials.get(name)) for name in used}
    return replace(colours, slots=[replace(slot, finish=finishes.get(slot.name)) for slot in colours.slots])


def _finish_of(material: Any) -> material_messages.SlotFinish:
    """A finish has one image for each map, so that of a UDIM material has only its sliders."""
    has_tiles = material is not None and any(image.source == "TILED" for image, _ in images_of(material).values())
    return read_finish(material, images=not has_tiles)

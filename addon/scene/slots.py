"""Putting our material on objects, and taking it off, without losing the artist's.

A slot that holds the artist's material is switched from the mesh's link to the object's. The mesh keeps its materials
and which faces use them, and switching back restores the look.
"""

from typing import Any

import bpy

from ..ui.properties import DATA_VERSION
from . import materials
from .ownership import facts_of, is_ours, mark


def wearers(mesh: Any) -> list[Any]:
    """The objects that share a mesh."""
    return [obj for obj in bpy.data.objects if obj.data == mesh and obj.library is None]


def artists_materials(mesh: Any) -> set[Any]:
    """Every material on a mesh and its objects that is not ours, whether it shows or not."""
    held = [each.material for obj in wearers(mesh) for each in (*obj.material_slots, *obj.lichen.displaced)]
    return {material for material in (*mesh.materials, *held) if material is not None and not is_ours(material)}


def artists_slots(obj: Any) -> list[Any]:
    """The material that each slot would show without ours."""
    displaced = {each.slot: each.material for each in obj.lichen.displaced if each.link == "OBJECT"}
    shown = zip((slot.material for slot in obj.material_slots), obj.data.materials, strict=True)
    held = [displaced.get(index, below) if is_ours(top) else top for index, (top, below) in enumerate(shown)]
    return [None if is_ours(material) else material for material in held]


def put_on(mesh: Any, material: Any) -> None:
    if len(mesh.materials) == 0:
        mesh.materials.append(None)
        mark(mesh, added_slot=True)
    for index, held in enumerate(mesh.materials):
        if held is None:
            mesh.materials[index] = material
    for obj in wearers(mesh):
        obj.lichen.version = DATA_VERSION
        for index, slot in enumerate(obj.material_slots):
            if slot.material == material:
                continue
            linked_to_object = slot.link == "OBJECT"
            slot.link = "OBJECT"
            if linked_to_object or slot.material is not None:
                displaced = obj.lichen.displaced.add()
                displaced.slot, displaced.material = index, slot.material
                displaced.link = "OBJECT" if linked_to_object else "DATA"
            slot.material = material


def take_off(mesh: Any) -> None:
    """Undo `put_on`, and delete our material and images unless something else uses them."""
    worn = {material for material in mesh.materials if is_ours(material)}
    for obj in wearers(mesh):
        displaced = {each.slot: each for each in obj.lichen.displaced}
        for index, slot in enumerate(obj.material_slots):
            if slot.link == "OBJECT" and is_ours(slot.material):
                worn.add(slot.material)
                before = displaced.pop(index, None)
                slot.material = before.material if before else None
                slot.link = before.link if before else "DATA"
        # A material whose slot has gone has no other user, and would be dropped on saving.
        for orphan in displaced.values():
            if orphan.material is not None and orphan.material.users == 1:
                orphan.material.use_fake_user = True
        obj.lichen.displaced.clear()
    for index, held in enumerate(mesh.materials):
        if is_ours(held):
            mesh.materials[index] = None
    if facts_of(mesh).get("added_slot") and list(mesh.materials) == [None]:
        mesh.materials.clear()  # pop() would leave the slot on the objects
    mark(mesh, added_slot=False)

    for material in worn:
        materials.discard(material)

"""Warnings for a result that is there but cannot be seen, or that hides what should be seen through."""

from typing import Any

import bpy
import numpy as np

from . import copies, originals, slots
from .ownership import is_ours
from .texture_sets import is_transparent

_FEWEST_CELLS = 8  # across an object: the width of a pattern's smallest shapes
_LEAST_OF_A_TILE = 0.05


def warnings(obj: Any) -> list[str]:
    """For an object that has just got its result, in Object mode."""
    return _covered(obj) + hidden(obj)


def hidden(obj: Any) -> list[str]:
    """What keeps the result from showing."""
    found = [] if copies.copies_of(obj) else _hidden_by_nodes(obj)
    if (override := bpy.context.view_layer.material_override) is not None:
        found.append(f"The view layer shows {override.name} in place of {obj.name}'s texture. Clear Material Override.")
    return found


def too_small(obj: Any, facts: dict[str, float]) -> list[str]:
    """For one of several objects that share a scale. facts: its result's."""
    least = max(_FEWEST_CELLS * facts.get("cell_size", 0), _LEAST_OF_A_TILE * facts.get("tile_size", 0))
    if obj.dimensions.length >= least:
        return []
    return [f"{obj.name} is too small to show a pattern at the scale of the largest object. Texture it on its own."]


def _covered(obj: Any) -> list[str]:
    theirs, slot_of = slots.artists_slots(obj)
    if stand_ins := copies.copies_of(obj):
        opaque = np.full(len(slot_of), not is_transparent(stand_ins[0].active_material))
    else:
        hiding = [is_ours(slot.material) and not is_transparent(slot.material) for slot in obj.material_slots]
        opaque = np.array(hiding or [False]).take(originals.read_faces(obj.data)[0], mode="clip")
    return [
        f"{material.name} on {obj.name} is transparent, and the texture makes it solid. "
        f"Assign {material.name} to its faces again, or separate them before texturing."
        for material in dict.fromkeys(theirs[index] for index in np.unique(slot_of[opaque]))
        if is_transparent(material)
    ]


def _hidden_by_nodes(obj: Any) -> list[str]:
    trees = [each for each in obj.modifiers if each.type == "NODES" and each.show_viewport and each.node_group]
    # Shade Auto Smooth adds a node group that only sets normals.
    trees = [each for each in trees if not each.node_group.name.startswith("Smooth by Angle")]
    worn = slots.our_materials(obj)
    if not worn or not trees:
        return []
    depsgraph = bpy.context.evaluated_depsgraph_get()
    counts: dict[int, tuple[int, int]] = {}  # by mesh, as instances share theirs
    for instance in depsgraph.object_instances:
        owner = instance.parent if instance.is_instance else instance.object
        mesh = instance.object.data
        if owner.original == obj and isinstance(mesh, bpy.types.Mesh) and mesh.as_pointer() not in counts:
            counts[mesh.as_pointer()] = _count_faces(mesh, worn)
    shown, replaced = (any(each[kind] for each in counts.values()) for kind in (0, 1))
    if (shown and not replaced) or not (counts or obj.visible_get()):
        return []
    return [
        f"The {trees[-1].name} modifier on {obj.name} hides {'some of ' * shown}the texture, as its nodes set a "
        "material or make new faces. Click Texture Applied Copy, or have it keep the faces and their material."
    ]


def _count_faces(mesh: Any, worn: list[Any]) -> tuple[int, int]:
    """Of an evaluated mesh: the faces that show our material, and those that were given it and do not."""

    def shows(material: Any) -> bool:
        if material is None or material.original not in worn:
            return False
        nodes = material.original.node_tree.nodes
        needed = {getattr(node, "uv_map", getattr(node, "layer_name", "")) for node in nodes} - {""}
        return needed <= set(mesh.attributes.keys())

    indices, keys = originals.read_faces(mesh)
    showing = np.array([shows(each) for each in mesh.materials] or [False]).take(indices, mode="clip")
    return int(showing.sum()), int((~showing & (keys != 0)).sum())

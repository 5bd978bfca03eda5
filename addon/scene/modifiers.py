"""An object as its modifiers shape it, evaluated on a copy so that the artist's own is not touched."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

OUR_MODIFIER = "Lichen Subdivision"
CARRIED_UV = "lichen_carried"
POLYGON = "lichen_polygon"
# The texture is made on the shape at rest, with all of its faces and with its UV map as it is.
_LEFT_OUT = {
    "ARMATURE", "BUILD", "CLOTH", "COLLISION", "CORRECTIVE_SMOOTH", "DYNAMIC_PAINT", "EXPLODE", "FLUID", "HOOK", "MASK",
    "MESH_CACHE", "MESH_DEFORM", "MESH_SEQUENCE_CACHE", "OCEAN", "PARTICLE_INSTANCE", "PARTICLE_SYSTEM", "SOFT_BODY",
    "SURFACE_DEFORM", "UV_PROJECT", "UV_WARP", "WAVE",
}  # fmt: skip


def shapes(modifier: Any) -> bool:
    return bool(modifier.show_viewport and modifier.name != OUR_MODIFIER and modifier.type not in _LEFT_OUT)


def shaping(obj: Any) -> list[str]:
    """The names of the modifiers whose result the texture is measured on."""
    return [modifier.name for modifier in obj.modifiers if shapes(modifier)]


def sculpting(obj: Any) -> list[str]:
    """The names of the modifiers that make a high poly mesh, which are often switched off in the viewport."""
    shown = (each for each in obj.modifiers if each.show_viewport or each.show_render or each.type == "MULTIRES")
    return [each.name for each in shown if each.name != OUR_MODIFIER and each.type not in _LEFT_OUT]


@dataclass(frozen=True)
class StandIn:
    """modifiers: the names of those to apply. uv: (corners, 2), to be carried through them as `CARRIED_UV`.

    is_finest: they are all switched on, and subdivide as far as they can.
    """

    obj: Any
    modifiers: Sequence[str] = ()
    uv: NDArray[Any] | None = None
    is_finest: bool = False

    @property
    def is_own_mesh(self) -> bool:
        return not self.modifiers and self.obj.data.shape_keys is None


@contextmanager
def evaluated(stand_ins: Sequence[StandIn]) -> Iterator[list[Any]]:
    """Give each one's mesh. A copy's faces have, in `POLYGON`, 1 more than the number of the face that they came from.

    They are evaluated together, as each evaluation goes through the whole scene.
    """
    copies: dict[int, Any] = {}
    groups = []
    try:
        for number, each in enumerate(stand_ins):
            if not each.is_own_mesh:
                copies[number] = each.obj.copy()
                _prepare(copies[number], each)
                groups.append(realise_instances(copies[number]))
        depsgraph = bpy.context.evaluated_depsgraph_get() if copies else None
        yield [
            copies[number].evaluated_get(depsgraph).data if number in copies else each.obj.data
            for number, each in enumerate(stand_ins)
        ]
    finally:
        meshes = [copy.data for number, copy in copies.items() if copy.data != stand_ins[number].obj.data]
        if copies:
            bpy.data.batch_remove([*copies.values(), *meshes, *filter(None, groups)])


def _prepare(copy: Any, wanted: StandIn) -> None:
    copy.data = mesh = wanted.obj.data.copy()
    copy.hide_viewport = False
    copy.animation_data_clear()
    for modifier in list(copy.modifiers):
        if modifier.name not in wanted.modifiers:
            copy.modifiers.remove(modifier)
        elif wanted.is_finest:
            modifier.show_viewport = True
            if modifier.type in ("MULTIRES", "SUBSURF"):
                modifier.levels = max(modifier.levels, getattr(modifier, "total_levels", modifier.render_levels))
    if wanted.uv is not None:
        layer = mesh.uv_layers.new(do_init=False) or mesh.uv_layers[-1]
        layer.name = CARRIED_UV
        mesh.uv_layers[CARRIED_UV].uv.foreach_set("vector", wanted.uv.reshape(-1))
    numbers = np.arange(1, len(mesh.polygons) + 1, dtype=np.int32)
    mesh.attributes.new(POLYGON, "INT", "FACE").data.foreach_set("value", numbers)
    bpy.context.scene.collection.objects.link(copy)


def realise_instances(obj: Any) -> Any:
    """Ends a stack that has Geometry Nodes with a modifier that makes instances real. Returns its group, or None."""
    if not any(modifier.type == "NODES" for modifier in obj.modifiers):
        return None
    group = bpy.data.node_groups.new("Lichen Realize", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        group.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    start, realise, end = map(group.nodes.new, ("NodeGroupInput", "GeometryNodeRealizeInstances", "NodeGroupOutput"))
    group.links.new(start.outputs[0], realise.inputs[0])
    group.links.new(realise.outputs[0], end.inputs[0])
    for modifier in obj.modifiers:
        modifier.use_pin_to_last = False  # as Smooth by Angle is
    obj.modifiers.new(group.name, "NODES").node_group = group
    return group

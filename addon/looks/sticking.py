"""Finding where the pointer puts a decal, and where a decal that is stuck on lies in the world."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from bpy_extras import view3d_utils
from mathutils import Matrix, Vector

from ..bundle import look
from ..scene.geometry import Array
from . import coordinates, record
from .coordinates import UP

_LEVEL = 0.9  # a surface whose normal has more of Z than this is a top or a bottom, on which nothing is upright
_FEELERS = 8  # rays round the pointer's, whose normals are averaged
_FEELER_PIXELS = 12


@dataclass(frozen=True)
class Hit:
    """A place on an object's surface and its normal, in the world."""

    obj: Any
    point: Vector
    normal: Vector


def pointer_ray(context: Any, pixel: Sequence[float]) -> tuple[Vector, Vector]:
    view = context.region, context.region_data
    origin = view3d_utils.region_2d_to_origin_3d(*view, pixel, clamp=10 * context.region_data.view_distance)
    return origin, view3d_utils.region_2d_to_vector_3d(*view, pixel)


def on_screen(context: Any, point: Vector) -> Vector:
    return view3d_utils.location_3d_to_region_2d(context.region, context.region_data, point, default=Vector((0, 0)))


def hit_under(context: Any, pixel: Sequence[float], objects: Sequence[Any]) -> Hit | None:
    """Find the nearest of some objects under a pixel. The normal is the commonest there, so no groove tips it."""
    hit = _cast(context, pixel, objects)
    if hit is None:
        return None
    turns = np.linspace(0, 2 * np.pi, _FEELERS, endpoint=False)
    ring = np.asarray(pixel) + _FEELER_PIXELS * np.column_stack([np.cos(turns), np.sin(turns)])
    aside = view3d_utils.region_2d_to_location_3d(context.region, context.region_data, ring[0].tolist(), hit.point)
    around = filter(None, (_cast(context, each, [hit.obj]) for each in ring.tolist()))
    reach = 4 * (aside - hit.point).length
    normals = np.array([hit.normal, *(each.normal for each in around if (each.point - hit.point).length < reach)])
    is_alike = normals @ normals.T > 0.8
    return replace(hit, normal=Vector(normals[is_alike[is_alike.sum(axis=1).argmax()]].sum(axis=0)).normalized())


def _cast(context: Any, pixel: Sequence[float], objects: Sequence[Any]) -> Hit | None:
    origin, direction = pointer_ray(context, pixel)
    hits = []
    for obj in objects:
        to_own = obj.matrix_world.inverted_safe()
        is_hit, point, normal, _ = obj.ray_cast(to_own @ origin, to_own.to_3x3() @ direction)
        if is_hit:
            normal = (to_own.to_3x3().transposed() @ normal).normalized()
            hits.append(Hit(obj, obj.matrix_world @ point, -normal if normal.dot(direction) > 0 else normal))
    return min(hits, key=lambda hit: (hit.point - origin).length, default=None)


def reading_angle(facing: Any, view_up: Any) -> float:
    """Find the quarter turn at which a decal on a top or a bottom reads from the view. On a side it is upright."""
    if abs(facing[2]) < _LEVEL:
        return 0.0
    along = int(abs(view_up[1]) > abs(view_up[0]))
    return round(coordinates.angle_for(facing, np.eye(3)[along] * np.sign(view_up[along])), 3)


def to_world(obj: Any) -> Array:
    """Give the (4, 4) from the space of an object's look to the world, as the object stands now."""
    member = record.member_of(obj.data)
    matrix = np.eye(4) if member is None else np.reshape(member.matrix, (4, 4))
    return np.array(obj.matrix_world) @ np.linalg.pinv(matrix)


def chosen_decal(obj: Any) -> tuple[int, look.Layer] | None:
    """Give the layer that is chosen in the panel with its index, if it is a decal that is shown."""
    material = record.material_of(obj)
    index = -1 if material is None else record.active_index(obj)
    entry = record.look_of(material).entries[index] if index >= 0 else None
    return (index, entry.layer) if entry and entry.is_shown and entry.layer.is_decal else None


def with_place(layer: look.Layer, obj: Any) -> look.Layer:
    """Fill in the place, the facing and the size that a decal leaves to the backend, as nearly as the boxes tell."""
    if layer.at and layer.facing and layer.size:
        return layer
    material = record.material_of(obj)
    from_world = np.linalg.pinv(to_world(obj))
    corners = [each.matrix_world @ Vector(corner) for each in record.wearers(material) for corner in each.bound_box]
    facing = layer.facing or (_normal_at(layer.at, obj) if layer.at else coordinates.rounded(look.front_of(UP)))
    middle, width = look.middle_of_side(np.array(corners) @ from_world[:3, :3].T + from_world[:3, 3], facing, UP)
    size = layer.size or round(width * record.settings_of(material).metres, 6) or None
    return replace(layer, at=layer.at or coordinates.rounded(middle), facing=facing, size=size)


def _normal_at(at: Sequence[float], obj: Any) -> tuple[float, ...]:
    to_own = obj.matrix_world.inverted_safe() @ Matrix(to_world(obj))
    is_found, _, normal, _ = obj.closest_point_on_mesh(to_own @ Vector(at))
    turned = coordinates.turned_normal(np.array(to_own.inverted_safe())[:3, :3], normal)
    return coordinates.rounded(turned if is_found else look.front_of(UP))


def frame_of(layer: look.Layer, obj: Any) -> Matrix:
    """Give a decal's frame in the world: X reaches its right edge, Y is its up and Z its facing, all equally long."""
    layer = with_place(layer, obj)
    half_width = (layer.size or 1.0) / 2 / record.settings_of(record.material_of(obj)).metres
    frame = np.eye(4)
    frame[:3, :3] = half_width * look.decal_axes(layer.facing, UP, layer.angle).T
    frame[:3, 3] = layer.at
    return Matrix(to_world(obj) @ frame)

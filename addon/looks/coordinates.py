"""Between an object's own coordinates, in which a look's file gives places, and the space of the look that it wears.

That space has the world's axes and unit, and its origin at the look's first object. A .blend stores places in it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ..bundle import look
from ..scene.geometry import Array
from ..scene.opened_file import OPENED
from . import record
from .placing import ResultPlacement

UP = (0.0, 0.0, 1.0)
_FROM_GLTF = np.array([[1.0, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])  # as the importer turns a scene
_DIGITS = 6


def has_own_places(given: look.Look) -> bool:
    return any(each.layer.at or each.layer.facing or each.layer.clicks for each in given.entries)


def of_placement(placement: ResultPlacement) -> Array:
    """Give the (4, 4) from the first object's own coordinates. In a batch, a glTF's own are those of its file."""
    first = placement.meshes[0]
    if not OPENED.name.lower().endswith((".gltf", ".glb")):
        return first.matrix
    matrix = _FROM_GLTF.copy()
    matrix[:3, 3] = -np.array(bpy.data.objects[first.target.name].matrix_world.translation)
    return matrix


def of_first(material: Any) -> Array:
    """Give the (4, 4) from the own coordinates of the first object that wears a look."""
    member = record.member_of(record.wearers(material)[0].data)
    return np.eye(4) if member is None else np.reshape(member.matrix, (4, 4))


def in_looks_space(given: look.Look, matrix: Array) -> look.Look:
    """matrix: (4, 4), from the object's own coordinates."""
    return given.with_each(lambda layer: transformed(layer, matrix)) if has_own_places(given) else given


def in_own_coordinates(given: look.Look, matrix: Array) -> look.Look:
    """matrix: (4, 4), from the object's own coordinates."""
    return in_looks_space(given, np.linalg.pinv(matrix))


def transformed(layer: look.Layer, matrix: Array) -> look.Layer:
    """Give a layer's places in other coordinates. A decal's size stays in metres, and its angle is from upright."""

    def moved(points: Array) -> Array:
        return np.asarray(points @ matrix[:3, :3].T + matrix[:3, 3])

    at = rounded(moved(np.array(layer.at))) if layer.at else ()
    facing = rounded(turned_normal(matrix[:3, :3], layer.facing)) if layer.facing else ()
    return with_clicks(replace(layer, at=at, facing=facing), moved)


def with_clicks(layer: look.Layer, move: Callable[[Array], Array]) -> look.Layer:
    """move: takes (n, 3) places and returns others."""
    if not layer.clicks:
        return layer
    places = move(np.array([row[:3] for row in layer.clicks], float))
    return replace(layer, clicks=[(*rounded(place), *row[3:]) for place, row in zip(places, layer.clicks, strict=True)])


def carried_decal(layer: look.Layer, at: Array, linear: Array) -> look.Layer:
    """Keep a decal as it lay on a surface that has moved. linear: (3, 3), how that has turned and grown, in metres."""
    growth = float(np.abs(np.linalg.det(linear)) ** (1 / 3)) or 1.0
    size = layer.size and round(layer.size * growth, _DIGITS + 3)
    depth = layer.depth and round(layer.depth * growth, _DIGITS + 3)
    moved = replace(layer, at=rounded(at), size=size, depth=depth)
    if not layer.facing:
        return moved
    facing = turned_normal(linear, layer.facing)
    upward = linear @ look.decal_axes(layer.facing, UP, layer.angle)[1]
    return replace(moved, facing=rounded(facing), angle=round(angle_for(facing, upward), 3))


def angle_for(facing: Any, upward: Any) -> float:
    """Find the angle at which a decal's top points most nearly in a direction."""
    right, up, _ = look.decal_axes(facing, UP, 0)
    return float(np.degrees(np.arctan2(-right @ np.asarray(upward), up @ np.asarray(upward)))) + 0.0


def with_mirrors(given: look.Look, placement: ResultPlacement) -> look.Look:
    """Tell the backend which way the object's axes run, for the decals that are mirrored across one."""

    def change(layer: look.Layer) -> look.Layer:
        if layer.mirror == "none":
            return layer
        normal = turned_normal(of_placement(placement)[:3, :3], np.eye(3)["xyz".index(layer.mirror)])
        return replace(layer, mirror_normal=rounded(normal))

    return given.with_each(change) if any(each.layer.mirror != "none" for each in given.entries) else given


def turned_normal(linear: Array, normal: Any) -> Array:
    """Transform a normal, which does not scale as the surface does. It stays as it is if the surface collapses."""
    turned = np.linalg.pinv(linear).T @ np.asarray(normal, float)
    length = np.linalg.norm(turned)
    return np.asarray(turned / length if length > 1e-12 else normal, float)


def rounded(vector: Any) -> tuple[float, ...]:
    return tuple((np.round(np.asarray(vector, float), _DIGITS) + 0.0).tolist())

"""Carrying a look's decals, dabs, tints, strokes and paintings along when its objects are moved, edited or joined.

Each vertex holds the place that it had when the look was last baked. A point moves as the nearest face has moved.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from mathutils.bvhtree import BVHTree

from ..bundle import look, messages
from ..scene import geometry
from ..scene.geometry import Array
from ..scene.ownership import REST_POSITIONS
from . import coordinates, paintings


def has_places(given: look.Look) -> bool:
    layers = (entry.layer for entry in given.entries)
    return any(each.dabs or each.tints or each.strokes or each.painting or each.clicks or each.at for each in layers)


def read_rest_positions(mesh: Any) -> Array | None:
    attribute = mesh.attributes.get(REST_POSITIONS)
    return None if attribute is None else geometry.read(attribute.data, "vector", np.float32, 3)


def write_rest_positions(mesh: Any, positions: Array) -> None:
    attribute = mesh.attributes.get(REST_POSITIONS) or mesh.attributes.new(REST_POSITIONS, "FLOAT_VECTOR", "POINT")
    attribute.data.foreach_set("vector", positions.astype(np.float32).reshape(-1))


class Motion:
    """From where some (triangles, 3, 3) corners were to where they are, both in metres."""

    def __init__(self, before: Array, after: Array) -> None:
        frames = _frames(before)
        is_real = np.abs(np.linalg.det(frames)) > 1e-24  # a new face has no earlier place
        self._before = before[is_real].astype(float)
        self._after = after[is_real].astype(float)
        self._linear = _frames(self._after) @ np.linalg.inv(frames[is_real])
        self._tolerance = 1e-5 * float(np.abs(after).max(initial=0))

    @property
    def is_still(self) -> bool:
        return bool(np.abs(self._after - self._before).max(initial=0) <= self._tolerance)

    def of(self, points: Array) -> tuple[Array, Array]:
        """(n, 3) points as they are now, and the (n, 3, 3) transforms of the surface there."""
        before = self._before.reshape(-1, 3)
        tree = BVHTree.FromPolygons(before.tolist(), np.arange(len(before)).reshape(-1, 3).tolist(), all_triangles=True)
        nearest = np.array([tree.find_nearest(point)[2] or 0 for point in points.tolist()], int)
        linear = self._linear[nearest]
        offsets = np.einsum("nij,nj->ni", linear, points - self._before[nearest, 0])
        return self._after[nearest, 0] + offsets, linear


def _frames(corners: Array) -> Array:
    """(triangles, 3, 3): two edges and the normal as columns. The normal grows as the edges do."""
    first = (corners[:, 1] - corners[:, 0]).astype(float)
    second = (corners[:, 2] - corners[:, 0]).astype(float)
    normals = np.cross(first, second)
    normals /= np.sqrt(np.linalg.norm(normals, axis=1, keepdims=True)) + 1e-30
    return np.stack([first, second, normals], axis=2)


def carried(given: look.Look, motion: Motion, material: Any, metres: tuple[float, float]) -> look.Look:
    """metres: the length of the unit that the paintings' places are in, before and after."""
    if motion.is_still and metres[0] == metres[1]:
        return given
    stored = paintings.paintings_of(given, material)

    def change(layer: look.Layer) -> look.Layer:
        painting = stored.get(layer.painting)
        layer = coordinates.with_clicks(layer, lambda points: motion.of(points * metres[0])[0] / metres[1])
        if layer.at:
            points, linear = motion.of(np.array([layer.at]) * metres[0])
            layer = coordinates.carried_decal(layer, points[0] / metres[1], linear[0])
        return replace(
            layer,
            dabs=_dabs(layer.dabs, motion) if layer.dabs else (),
            tints=_with_points(np.array(layer.tints), motion, 1) if layer.tints else (),
            strokes=_with_points(np.array(layer.strokes), motion, 2) if layer.strokes else (),
            painting=paintings.remember(_painting(painting, motion, metres)) if painting else "",
        )

    return given.with_each(change)


def _with_points(rows: Array, motion: Motion, count: int) -> list[Any]:
    """Rows that begin with so many points."""
    rows[:, : 3 * count] = motion.of(rows[:, : 3 * count].reshape(-1, 3))[0].reshape(len(rows), -1)
    return list(rows.round(6).tolist())


def _dabs(rows: Sequence[look.Dab], motion: Motion) -> list[Any]:
    """Those with a tip also have the way that is up in it, and its number."""
    dabs = np.array([(*row, 0, 0, 0, 0)[:12] for row in rows], float)
    points, linear = motion.of(dabs[:, :3])
    radii = dabs[:, 6] * np.abs(np.linalg.det(linear)) ** (1 / 3)
    columns = [points, _turned(linear, dabs[:, 3:6]), radii, dabs[:, 7], _turned(linear, dabs[:, 8:11]), dabs[:, 11]]
    return [new[: len(old)] for new, old in zip(np.column_stack(columns).round(6).tolist(), rows, strict=True)]


def _painting(
    painting: messages.StoredPainting, motion: Motion, metres: tuple[float, float]
) -> messages.StoredPainting:
    points, linear = motion.of(painting.positions * metres[0])
    normals = (127 * _turned(linear, painting.normals.astype(float))).astype(np.int8)
    return replace(painting, positions=(points / metres[1]).astype(np.float32), normals=normals)


def _turned(linear: Array, normals: Array) -> Array:
    turned = np.einsum("nij,nj->ni", linear, normals)
    return np.asarray(turned / (np.linalg.norm(turned, axis=1, keepdims=True) + 1e-30))

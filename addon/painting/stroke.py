"""Turning the points of a stroke into evenly spaced dabs."""

import math
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
from mathutils import Quaternion, Vector

from ..bundle import look, paint_messages, tips
from ..looks.updating import UPDATER
from ..scene.geometry import Array
from .session import Session
from .surface import BrushSurface
from .targets import BrushTarget

SPACING = 0.3  # of the radius
_MOST_BETWEEN = 400


class Stroke:
    """dab: the mode, rule, strength, falloff and tip that all of its dabs have.

    mirrored: also across the object's X axis. spacing: between dabs, in radii. scatter: turn each tip at random.
    view: the rotation of the view that a tip is upright in; by default it is upright in the world.
    selected: (polygons,) of the object's own mesh, the only ones to paint on.
    """

    def __init__(
        self,
        obj: Any,
        session: Session,
        target: BrushTarget,
        dab: paint_messages.Dab,
        mirrored: bool = False,
        selected: Array | None = None,
        spacing: float = SPACING,
        scatter: bool = False,
        view: Any = None,
    ) -> None:
        self.session = session
        self.dabs = 0
        self._target = target
        self._dab = dab
        self._mirrored = mirrored
        self._spacing = spacing
        self._scatter = scatter
        self._last: Any = None
        self._mask_dabs: dict[int, list[look.Dab]] = {index: [] for index in target.masks}
        self._segments: list[tuple[float, ...]] = []
        inputs = session.inputs
        number = session.place_of(obj)
        mesh = inputs.meshes[number]
        self._origin = inputs.placement.meshes[number].matrix[:3, 3]
        self._first_triangle = sum(len(each.triangles) for each in inputs.meshes[:number])
        self.surface: BrushSurface = session.surface_of(number)
        self._allowed = None if selected is None else selected[inputs.origins[number].clip(0)][mesh.polygons]
        turn = self.surface.from_world(obj).to_3x3()
        self._up = (turn @ (Vector((0, 0, 1)) if view is None else view @ Vector((0, 1, 0)))).normalized()
        self._right = None if view is None else turn @ (view @ Vector((1, 0, 0)))
        if target.grown is not None:
            corners = None if self._allowed is None else session.on_all_corners(number, self._allowed[:, None])
            session.link.queue.append(paint_messages.Confine(corners))

    def lift(self) -> None:
        self._last = None

    def move_to(self, obj: Any, location: Any, radius: float, pressure: float) -> None:
        """location, radius: in the world."""
        matrix = self.surface.from_world(obj)
        point = matrix @ Vector(location)
        radius *= matrix.median_scale
        if self._last is None:
            self._touch(point, Vector(), radius, pressure)
            self._last = point
            return
        way = point - self._last
        count = min(math.floor(way.length / (self._spacing * radius)), _MOST_BETWEEN)
        for number in range(1, count + 1):
            self._touch(self._last + way * number / count, way / count, radius, pressure)
        self._last = point if count else self._last

    def end(self, obj: Any) -> None:
        """Put the stroke into the object's look."""
        self.session.stroking = False
        changed = self.session.look
        for index, dabs in self._mask_dabs.items():
            layer = changed.entries[index].layer
            changed = changed.with_layer(index, **tips.with_dabs(layer.dabs, layer.tips, dabs, self._dab.tip))
        if self._target.combed is not None:
            strokes = (*changed.entries[self._target.combed].layer.strokes, *self._segments)
            UPDATER.edit(obj, changed.with_layer(self._target.combed, strokes=strokes))
        elif self.dabs:
            self.session.commit(obj, changed, has_cells=self._target.grown is not None)

    def _touch(self, point: Any, way: Any, radius: float, pressure: float) -> None:
        surface = self.surface
        strength = self._dab.strength * min(max(pressure, 0), 1)
        for at, direction in [(point, way), (surface.mirrored(point), surface.mirrored(way))][: 1 + self._mirrored]:
            found, triangle = surface.nearest(at, radius)
            if triangle is not None and strength != 0:
                self._put(triangle, np.array(found) + self._origin, np.array(direction), radius, strength)
                self.dabs += 1

    def _put(self, triangle: int, point: Array, direction: Array, radius: float, strength: float) -> None:
        queue = self.session.link.queue
        metres = self.session.settings.metres
        normal = self.surface.normal(triangle)
        up = self._up_at(point, normal) if self._dab.tip else ()
        if self._allowed is None or self._allowed[triangle]:
            for index, sign in self._target.masks.items():
                row = [*point * metres, *normal, radius * metres, sign * strength, *up]
                self._mask_dabs[index].append(tuple(np.round(row, 5).tolist()))
                queue.append(paint_messages.MaskDab(index, self._mask_dabs[index][-1], self._dab.tip))
            if direction.any():
                self._segments.append(tuple((np.append(point - direction, point) * metres).round(5).tolist()))
        if self._target.grown is not None:
            placed = replace(self._dab, point=tuple(point.tolist()), direction=tuple(direction.tolist()))
            placed = replace(placed, normal=tuple(normal.tolist()), up=up)
            triangle += self._first_triangle
            queue.append(replace(placed, triangle=triangle, radius=radius, strength=strength))

    def _up_at(self, point: Array, normal: Array) -> tuple[float, ...]:
        """The way that is up in the tip. A random one depends on the place alone, so that a script repeats it."""
        up = self._up
        if self._right is not None:
            up = Vector(normal).cross(self._right).normalized()
            up = -up if up.dot(self._up) < 0 else up  # as on the far side, with symmetry
        elif abs(up.dot(Vector(normal))) > 0.99:  # on a floor
            up = Vector((0, 1, 0) if abs(normal[1]) < 0.9 else (0, 0, 1))
        if self._scatter:
            turn = 2 * math.pi * zlib.crc32(point.round(4).tobytes()) / 2**32
            up = Quaternion(Vector(normal), turn) @ up
        return tuple(up)

"""Turning the points of a stroke into evenly spaced dabs."""

import math
from dataclasses import dataclass
from typing import Any

from mathutils import Vector

from ..bundle import paint_messages
from .session import Session

_SPACING = 0.3  # of the radius
_MOST_BETWEEN = 400


@dataclass
class Stroke:
    """mode, rule, falloff: of every dab. mirrored: also paint across the object's X axis."""

    session: Session
    mode: str
    rule: int
    falloff: str
    strength: float
    mirrored: bool
    dabs: int = 0
    _last: Any = None

    def lift(self) -> None:
        self._last = None

    def move_to(self, obj: Any, location: Any, radius: float, pressure: float) -> None:
        """location, radius: in the world."""
        assert self.session.surface is not None
        matrix = self.session.surface.from_world(obj)
        point, radius = matrix @ Vector(location), radius * matrix.median_scale
        if self._last is None:
            self._touch(point, Vector(), radius, pressure)
            self._last = point
            return
        way = point - self._last
        count = min(math.floor(way.length / (_SPACING * radius)), _MOST_BETWEEN)
        for number in range(1, count + 1):
            self._touch(self._last + way * number / count, way, radius, pressure)
        self._last = point if count else self._last

    def _touch(self, point: Any, way: Any, radius: float, pressure: float) -> None:
        surface, strength = self.session.surface, self.strength * min(max(pressure, 0), 1)
        assert surface is not None
        for at, direction in [(point, way), (surface.mirrored(point), surface.mirrored(way))][: 1 + self.mirrored]:
            found, triangle = surface.nearest(at, radius)
            if triangle is not None and strength > 0:
                dab = paint_messages.Dab(
                    self.mode, self.rule, triangle, found[:], direction[:], radius, strength, self.falloff
                )
                self.session.link.queue.append(dab)
                self.dabs += 1

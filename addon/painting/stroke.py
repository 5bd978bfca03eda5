"""Turning the points of a stroke into evenly spaced dabs."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

from mathutils import Vector

from ..bundle import paint_messages
from .session import Session
from .surface import BrushSurface

_SPACING = 0.3  # of the radius
_MOST_BETWEEN = 400


@dataclass
class Stroke(ABC):
    """mirrored: also paint across the object's X axis."""

    surface: BrushSurface
    strength: float
    mirrored: bool
    dabs: int = field(default=0, init=False)
    _last: Any = field(default=None, init=False)

    @abstractmethod
    def hold(self, held: bool) -> None:
        """Say whether the pointer is down."""

    @abstractmethod
    def end(self, obj: Any, wait: bool) -> list[str]:
        """Returns warnings. wait: until the result shows."""

    @abstractmethod
    def _put(self, triangle: int, point: Any, direction: Any, radius: float, strength: float) -> None: ...

    def lift(self) -> None:
        self._last = None

    def move_to(self, obj: Any, location: Any, radius: float, pressure: float) -> None:
        """location, radius: in the world."""
        matrix = self.surface.from_world(obj)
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
        surface, strength = self.surface, self.strength * min(max(pressure, 0), 1)
        for at, direction in [(point, way), (surface.mirrored(point), surface.mirrored(way))][: 1 + self.mirrored]:
            found, triangle = surface.nearest(at, radius)
            if triangle is not None and strength != 0:
                self._put(triangle, found, direction, radius, strength)
                self.dabs += 1


@dataclass
class GraftStroke(Stroke):
    """mode, rule, falloff: of every dab."""

    session: Session
    mode: str
    rule: int
    falloff: str

    def hold(self, held: bool) -> None:
        self.session.stroking = held

    def end(self, obj: Any, wait: bool) -> list[str]:
        self.hold(False)
        self.session.commit(obj)
        warnings, self.session.warnings = self.session.warnings, []
        if wait:
            self.session.link.flush()
            self.session.show(everything=True)
        return warnings

    def _put(self, triangle: int, point: Any, direction: Any, radius: float, strength: float) -> None:
        dab = paint_messages.Dab(self.mode, self.rule, triangle, point[:], direction[:], radius, strength, self.falloff)
        self.session.link.queue.append(dab)

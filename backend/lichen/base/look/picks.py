"""What a click on a mesh takes, in Blender and in a look's file."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..schema import Choice

PICKS = (
    Choice("alike", "Alike", "The part, and those that seem to be of the same material"),
    Choice("part", help="The part and its copies, even where it is welded to others"),
    Choice("panel", help="The faces as far as the nearest creases, and their copies"),
    Choice("island", "UV Island", "The island of your own UV map"),
    Choice("slot", "Material Slot", "All the faces that have the same material of yours"),
)
_NAMES = ("alike", "part", "panel", "island", "slot")
_ALONE = "alone"

ClickRow = tuple[Any, ...]  # a click as a layer stores it: three numbers, and then words


@dataclass(frozen=True)
class Click:
    """at: in the mesh's own coordinates. pick: one of `PICKS`. copies: it also takes the pieces of the same shape."""

    at: tuple[float, ...]
    pick: str = "alike"
    copies: bool = True

    @property
    def kind(self) -> str:
        """The pick whose pieces it chooses among. Alone, what is alike is only the part."""
        return "part" if self.pick == "alike" and not self.copies else self.pick

    @property
    def row(self) -> ClickRow:
        return (*self.at, *[self.pick] * (self.pick != "alike"), *[_ALONE] * (not self.copies))


def read_click(row: Any) -> Click:
    """Read [x, y, z], which may be followed by a pick's name and by "alone"."""
    is_row = isinstance(row, Sequence) and len(row) >= 3 and all(map(_is_coordinate, row[:3]))
    if not is_row:
        example = '"clicks": [[0, 0.4, 0.1], [0, 0.1, 0.3, "island"]]'
        raise InputError(f"Each click must begin with three numbers, as in {example}, not {json.dumps(row)[:40]}.")
    words = [str(word).lower() for word in row[3:]]
    picks = [word for word in words if word != _ALONE]
    if len(picks) > 1 or not set(picks) <= set(_NAMES):
        raise InputError(f"A click can pick one of {', '.join(_NAMES)}, and be {_ALONE}, not {' and '.join(picks)!r}.")
    return Click(tuple(map(float, row[:3])), next(iter(picks), "alike"), _ALONE not in words)


def _is_coordinate(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e30 and math.isfinite(value)

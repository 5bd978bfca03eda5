"""Lets a script give `bpy.ops.lichen.graft_stroke` points with only a location.

Blender refuses a dictionary that lacks any property of a collection's item, even the `name` that they all inherit.
"""

from types import ModuleType
from typing import Any

import bpy


class _GraftStroke:
    def __init__(self, operator: Any) -> None:
        self._operator = operator

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if "stroke" in options:
            options["stroke"] = [{"name": "", "pressure": 1.0, **point} for point in options["stroke"]]
        return self._operator(*arguments, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._operator, name)

    def __repr__(self) -> str:
        return repr(self._operator)


def register() -> None:
    operators: ModuleType = bpy.ops.lichen  # Blender makes one on each access, unless the name is set
    vars(operators)["graft_stroke"] = _GraftStroke(operators.graft_stroke)
    bpy.ops.lichen = operators


def unregister() -> None:
    vars(bpy.ops).pop("lichen", None)

"""Keeping results in memory for as long as their inputs stay the same and there is room."""

import hashlib
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np

from lichen.compute.arrays import Array

Value = TypeVar("Value")


class Memo:
    """Under each name, the last thing that was computed. Threads may ask for different names at once."""

    def __init__(self) -> None:
        self._kept: dict[object, tuple[object, Any]] = {}

    def get(self, name: object, inputs: object, compute: Callable[[], Value]) -> Value:
        """inputs: all else that it depends on."""
        kept = self._kept.pop(name, None)
        if kept is None or kept[0] != inputs:
            del kept  # so that the old and the new are never held together
            kept = inputs, compute()
        self._kept[name] = kept
        return kept[1]

    def trim(self, room: int, counted: set[int]) -> int:
        """Keep what fits into so many bytes, the latest first. Returns the room that is left. counted: see `fits`."""
        for name in reversed(list(self._kept)):
            if (size := fits(self._kept[name], room, counted)) is None:
                del self._kept[name]
            else:
                room -= size
        return room


def fits(value: object, room: int, counted: set[int]) -> int | None:
    """The bytes of the arrays that a value holds, or None if they exceed the room.

    counted: the ids of objects that are paid for already. If the value fits, its own are added.
    """
    size, waiting, found = 0, [value], set()
    while waiting:
        each = waiting.pop()
        if id(each) in counted or id(each) in found or isinstance(each, type | ModuleType | FunctionType | int | float):
            continue
        found.add(id(each))
        if isinstance(each, np.ndarray) and isinstance(each.base, np.ndarray):
            waiting.append(each.base)
        elif isinstance(each, np.ndarray | bytes):
            size += len(each) if isinstance(each, bytes) else each.nbytes
        elif isinstance(each, tuple | list | dict):
            waiting += each.values() if isinstance(each, dict) else each
        else:
            waiting += getattr(each, "__dict__", {}).values()
    if size > room:
        return None
    counted |= found
    return size


def digest(*arrays: Array | None) -> bytes:
    whole = hashlib.sha256()
    for array in arrays:
        whole.update(b"none" if array is None else repr(array.shape).encode() + array.tobytes())
    return whole.digest()

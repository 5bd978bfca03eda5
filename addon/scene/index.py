"""Finding objects without going through all of them each time, which would make work on many objects quadratic."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import bpy

Value = TypeVar("Value")


@dataclass
class _Index:
    """The local objects by their session's id, by their data, and by the object that they stand in for."""

    by_uid: dict[int, Any] = field(default_factory=dict)
    by_data: dict[Any, list[Any]] = field(default_factory=dict)
    by_original: dict[Any, list[Any]] = field(default_factory=dict)
    remembered: dict[object, Any] = field(default_factory=dict)

    def add(self, obj: Any) -> None:
        self.by_uid[obj.session_uid] = obj
        if obj.library is None:
            self.by_data.setdefault(obj.data, []).append(obj)
            self.by_original.setdefault(obj.lichen.original, []).append(obj)


_OPEN: list[_Index] = []


@contextmanager
def indexed() -> Iterator[None]:
    """Within it, tell `add` and `remove` of the objects that come and go. It must not last across a `yield`."""
    if _OPEN:
        yield
        return
    _OPEN.append(_Index())
    try:
        for obj in bpy.data.objects:
            _OPEN[0].add(obj)
        yield
    finally:
        _OPEN.clear()


def add(obj: Any) -> None:
    for index in _OPEN:
        index.add(obj)


def remove(obj: Any) -> None:
    for index in _OPEN:
        del index.by_uid[obj.session_uid]
        index.by_data[obj.data].remove(obj)
        index.by_original[obj.lichen.original].remove(obj)


def object_by_uid(uid: int) -> Any:
    """Undo replaces every datablock, so objects are found again by their ids. Returns None if it has gone."""
    if _OPEN:
        return _OPEN[0].by_uid.get(uid)
    return next((obj for obj in bpy.data.objects if obj.session_uid == uid), None)


def objects_of(mesh: Any) -> list[Any]:
    """The local objects that share a mesh."""
    if _OPEN:
        return list(_OPEN[0].by_data.get(mesh, ()))
    return [obj for obj in bpy.data.objects if obj.data == mesh and obj.library is None]


def stand_ins_for(obj: Any) -> list[Any]:
    """The local objects that name this one as their original."""
    if _OPEN:
        return list(_OPEN[0].by_original.get(obj, ()))
    return [each for each in bpy.data.objects if each.library is None and each.lichen.original == obj]


def once(key: object, compute: Callable[[], Value]) -> Value:
    """Compute something once for as long as the index is open, and every time otherwise."""
    if not _OPEN:
        return compute()
    remembered = _OPEN[0].remembered
    if key not in remembered:
        remembered[key] = compute()
    return remembered[key]

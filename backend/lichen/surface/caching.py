"""Keeping what depends only on a mesh, so that another seed or material reuses it."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from lichen.compute.arrays import Array
from lichen.surface.cleaning import Surface, clean
from lichen.surface.mesh import Mesh

Value = TypeVar("Value")


class SurfaceCache:
    """A surface, and under each name the last thing that was computed from it."""

    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        self._kept: dict[str, tuple[object, Any]] = {}
        self._used: set[str] = set()
        self._used_before: set[str] = set()

    def drop_unused(self) -> None:
        """Forget what has been asked for neither since the last call, nor between the two before."""
        self._kept = {name: kept for name, kept in self._kept.items() if name in self._used | self._used_before}
        self._used, self._used_before = set(), self._used

    def get(self, name: str, inputs: object, compute: Callable[[], Value]) -> Value:
        """inputs: all else that it depends on."""
        self._used.add(name)
        if name not in self._kept or self._kept[name][0] != inputs:
            self._kept.pop(name, None)  # so that the old and the new are never held together
            self._kept[name] = inputs, compute()
        return self._kept[name][1]


class Surfaces:
    """The caches of the last job's meshes, by their content."""

    def __init__(self) -> None:
        self._caches: dict[bytes, SurfaceCache] = {}

    def of(self, meshes: Sequence[Mesh]) -> list[SurfaceCache]:
        """Also forgets every other mesh."""
        keys = [digest(mesh.vertices, mesh.faces) for mesh in meshes]
        self._caches = {key: self._caches[key] for key in keys if key in self._caches}
        for key, mesh in zip(keys, meshes, strict=True):
            if key not in self._caches:
                self._caches[key] = SurfaceCache(clean(mesh))
        return [self._caches[key] for key in keys]


def digest(*arrays: Array | None) -> bytes:
    whole = hashlib.sha256()
    for array in arrays:
        whole.update(b"none" if array is None else repr(array.shape).encode() + array.tobytes())
    return whole.digest()

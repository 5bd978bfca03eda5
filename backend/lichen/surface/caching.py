"""Keeping what depends only on a mesh, so that another seed or material reuses it."""

from collections.abc import Sequence

from lichen.compute.memo import Memo, digest, fits
from lichen.surface.cleaning import Surface, clean
from lichen.surface.mesh import Mesh

KEPT_BYTES = 400_000_000


class SurfaceCache(Memo):
    """A surface, and what has been computed from it."""

    def __init__(self, surface: Surface) -> None:
        super().__init__()
        self.surface = surface


class Surfaces:
    """The caches of meshes, by their content. atlases: UV maps, which are made before modifiers shape a mesh."""

    def __init__(self) -> None:
        self._caches: dict[bytes, SurfaceCache] = {}
        self.atlases = Memo()

    def of(self, meshes: Sequence[Mesh]) -> list[SurfaceCache]:
        keys = [digest(mesh.vertices, mesh.faces) for mesh in meshes]
        if self._caches.keys().isdisjoint(keys):
            self.trim(KEPT_BYTES // 2)  # the job is about to add its own
        for key, mesh in zip(keys, meshes, strict=True):
            self._caches[key] = self._caches.pop(key) if key in self._caches else SurfaceCache(clean(mesh))
        return [self._caches[key] for key in keys]

    def trim(self, room: int = KEPT_BYTES) -> None:
        """Forget what was used longest ago, until the rest fits into so many bytes."""
        counted: set[int] = set()
        room -= room // 8 - self.atlases.trim(room // 8, counted)
        for key in reversed(list(self._caches)):
            if (size := fits(self._caches[key].surface, room, counted)) is None:
                del self._caches[key]
            else:
                room = self._caches[key].trim(room - size, counted)

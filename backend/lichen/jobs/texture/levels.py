"""Levels of detail: the finest is textured, and the others show what it has in their place."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lichen.base.asset_roles import level_of
from lichen.compute.arrays import Array, unit
from lichen.compute.progress import Progress
from lichen.materials.channels import Samples
from lichen.materials.wrapping import WrappedTexture
from lichen.methods import Method, Sampler, Synthesis, Target
from lichen.surface.caching import SurfaceCache
from lichen.surface.cleaning import clean
from lichen.surface.mesh import Mesh
from lichen.surface.projecting import Projector
from lichen.surface.shading import shading_normals

_REACH = 0.15  # of the finest level's diagonal


@dataclass(frozen=True)
class _Level:
    """own: (triangles,), true on its own. finest: the numbers of the finest level's. shift: takes it onto that."""

    own: Array
    finest: Array
    projector: Projector
    shift: Array
    reach: float


def with_levels(method: Method, target: Target) -> Method:
    """The method itself, unless some of the target's objects are named as levels of detail of others."""
    if target.objects is None or target.kept is not None:
        return method
    used = np.unique(target.objects.of)
    named = {int(place): level_of(target.objects.names[place]) for place in used}
    families: dict[str, list[int]] = {}
    for place, each in named.items():
        families.setdefault(each.family, []).append(place)
    pairs = []
    for places in families.values():
        by_level: dict[int, list[int]] = {named[place].level: [] for place in places}
        for place in places:
            by_level[named[place].level].append(place)
        finest, *coarser = (by_level[level] for level in sorted(by_level))
        pairs += [(np.isin(target.objects.of, each), np.isin(target.objects.of, finest)) for each in coarser]
    return _AcrossLevels(method, target, pairs) if pairs else method


class _AcrossLevels:
    """A `Method`. pairs: the (triangles,) of each coarser level, and of its finest."""

    def __init__(self, method: Method, target: Target, pairs: Sequence[tuple[Array, Array]]) -> None:
        self.name = method.name
        self.device = method.device
        self._method = method
        self._levels = [_level(target.mesh, own, finest) for own, finest in pairs]
        self._is_fine = ~np.any([own for own, _ in pairs], axis=0)
        self._fine = target.part(self._is_fine)

    def check(self, target: Target) -> None:
        self._method.check(self._fine)

    def prepare(self, target: Target, cache: SurfaceCache, area: float, progress: Progress) -> Sampler:
        own_cache = cache.get("finest levels", self._is_fine.tobytes(), lambda: SurfaceCache(clean(self._fine.mesh)))
        share = own_cache.surface.area / cache.surface.area
        sampler = self._method.prepare(self._fine, own_cache, area * share, progress)
        mesh = target.mesh
        places = _Places(mesh, shading_normals(mesh), self._levels, np.cumsum(self._is_fine) - 1)
        sources = places.on_finest(np.arange(len(mesh.triangles)), np.full((len(mesh.triangles), 3), 1 / 3))[0]

        def sample(seed: int, device: str, progress: Progress) -> Synthesis:
            made = sampler(seed, device, replace(progress, sketcher=None))
            covered, numbers = (None if each is None else each[sources] for each in (made.covered, made.part_numbers))
            return replace(made.seen_through(partial(_Projected, places=places)), covered=covered, part_numbers=numbers)

        return sample


def _level(mesh: Mesh, own: Array, finest: Array) -> _Level:
    """Artists also lay their levels out in a row."""
    boxes = [mesh.vertices[np.unique(mesh.faces[each])] for each in (finest, own)]
    diagonal = float(np.linalg.norm(np.ptp(boxes[0], axis=0)))
    shift = np.subtract(*((each.min(axis=0) + each.max(axis=0)) / 2 for each in boxes))
    is_apart = np.linalg.norm(shift) > _REACH * diagonal
    projector = Projector(mesh.vertices, mesh.faces[finest])
    return _Level(own, np.flatnonzero(finest), projector, shift * is_apart, _REACH * diagonal)


@dataclass(frozen=True)
class _Places:
    """normals: (corners, 3). ranks: (triangles,), the number that each fine one has among those."""

    mesh: Mesh
    normals: Array
    levels: Sequence[_Level]
    ranks: Array

    def on_finest(self, triangles: Array, barycentric: Array) -> tuple[Array, Array]:
        found = triangles.copy()
        weights = barycentric.copy()
        for level in self.levels:
            here = np.flatnonzero(level.own[triangles])
            if len(here):
                points = np.einsum(
                    "nk,nkd->nd", barycentric[here], self.mesh.vertices[self.mesh.faces[triangles[here]]]
                )
                normals = np.einsum("nk,nkd->nd", barycentric[here], self.normals[self.mesh.triangles[triangles[here]]])
                hit, weights[here] = level.projector.project(points + level.shift, unit(normals), level.reach)
                found[here] = level.finest[hit]
        return self.ranks[found], weights


@dataclass(frozen=True)
class _Projected(WrappedTexture):
    places: _Places

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        return self.texture.sample(*self.places.on_finest(triangles, barycentric))

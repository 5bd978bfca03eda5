"""A target's shape and parts, which are kept with its surface."""

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.memo import digest
from lichen.looks.detail.detail import SurfaceDetail
from lichen.looks.detail.normal_maps import mapped_slots
from lichen.looks.parts import Parts, find_parts
from lichen.looks.shape import Shape
from lichen.methods import UP, Target
from lichen.surface.caching import SurfaceCache


def shape_of(target: Target, cache: SurfaceCache) -> Shape:
    mesh = target.mesh
    metres = target.metres * mesh.unit
    inputs = metres, target.up, digest(mesh.normals, mesh.triangles)
    sources = _sources_of_detail(target)

    def make() -> Shape:
        shape = Shape(mesh, cache.surface, metres, np.array(UP[target.up]))
        shape.detail = SurfaceDetail(shape, target) if sources else None
        return shape

    return cache.get("shape", (inputs, sources), make)


def _sources_of_detail(target: Target) -> list[object]:
    """List all that a target's detail depends on, which is nothing if it has none."""
    sources: list[object] = []
    if target.sculpts is not None:
        sources += [target.sculpts.key, target.mesh.origin]
    own = target.own
    if own is not None and (slots := mapped_slots(target)):
        sources += [own.slots[slot].finish.maps["normal"] for slot in slots]
        sources += [digest(own.slot_of, own.uv_of("normal"), own.uv_of("tangents"))]
    return sources


def parts_of(shape: Shape, cache: SurfaceCache, panels: bool = False) -> Parts:
    return cache.get(f"parts {panels}", shape, lambda: find_parts(shape, panels))


def part_sets(shape: Shape, cache: SurfaceCache) -> Array:
    """Return each triangle's set of congruent parts, counted from 0 for the largest."""
    return parts_of(shape, cache).sets[shape.surface.home]

"""A target's shape and parts, which are kept with its surface."""

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.memo import digest
from lichen.looks.parts import Parts, find_parts
from lichen.looks.shape import Shape
from lichen.methods import UP, Target
from lichen.surface.caching import SurfaceCache


def shape_of(target: Target, cache: SurfaceCache) -> Shape:
    mesh = target.mesh
    metres = target.metres * mesh.unit
    inputs = metres, target.up, digest(mesh.normals, mesh.triangles)
    return cache.get("shape", inputs, lambda: Shape(mesh, cache.surface, metres, np.array(UP[target.up])))


def parts_of(shape: Shape, cache: SurfaceCache, panels: bool = False) -> Parts:
    return cache.get(f"parts {panels}", shape, lambda: find_parts(shape, panels))


def part_sets(shape: Shape, cache: SurfaceCache) -> Array:
    """Return each triangle's set of congruent parts, counted from 0 for the largest."""
    return parts_of(shape, cache).sets[shape.surface.home]

"""The pieces that each kind of click chooses among, by the mesh's triangles."""

import numpy as np

from lichen.base.errors import InputError
from lichen.base.pick_messages import Pieces
from lichen.compute.arrays import Array
from lichen.looks.measuring import parts_of, shape_of
from lichen.looks.picking.alike import find_alike
from lichen.looks.picking.segments import find_lobes, find_welded_parts
from lichen.methods import Target
from lichen.surface.caching import SurfaceCache
from lichen.surface.islands import uv_islands


def pieces_of(target: Target, cache: SurfaceCache, pick: str) -> Pieces:
    """pick: one of `PICKS`. What depends on the shape alone is kept with the surface."""
    if pick in ("island", "slot"):
        numbers = _islands(target) if pick == "island" else _slots(target)
        return Pieces(numbers, numbers)
    shape = shape_of(target, cache)
    home = shape.surface.home
    if pick == "alike":
        return cache.get("alike", shape, lambda: find_alike(shape))
    if pick == "panel":
        parts = parts_of(shape, cache, panels=True)
    else:
        parts = cache.get("welded parts", shape, lambda: find_welded_parts(shape, find_lobes(shape)))
    return Pieces(parts.of[home], parts.sets[home])


def _islands(target: Target) -> Array:
    """In Blender the mesh may have an atlas by now. The UV map that its materials read is then the artist's."""
    mesh = target.mesh
    if target.own is not None and target.own.uv is not None and target.own.uv.any(axis=(1, 2)).all():
        return uv_islands(mesh, target.own.uv)
    if mesh.uv is None:
        raise InputError(f"{mesh.name} has no UV map of its own, and so no islands to pick. Pick parts instead.")
    return uv_islands(mesh, mesh.uv[mesh.triangles])


def _slots(target: Target) -> Array:
    """Slots of one name count as one."""
    if target.own is None:
        return np.zeros(len(target.mesh.triangles), int)
    labels = target.own.labels()
    return np.unique(labels.names, return_inverse=True)[1][labels.of]

"""Telling the objects of a selection or a scene apart, so that each is recognised alone."""

import numpy as np

from lichen.compute.arrays import Array, components
from lichen.methods import Target

_MOST_NAMES = 2000  # beyond so many objects, the scene is taken as one
_TOUCHING = 0.02  # of the smaller one's diagonal
_LEAST_SHARE = 0.004  # of the area; a smaller thing that lies apart is taken for a stray piece of the largest


def separate_objects(target: Target) -> Array:
    """Number the triangles by object, from the largest. Named objects whose boxes touch are parts of one."""
    mesh = target.mesh
    whole = np.zeros(len(mesh.triangles), int)
    if target.objects is None:
        return whole
    used, of = np.unique(target.objects.of, return_inverse=True)
    if not 1 < len(used) <= _MOST_NAMES:
        return whole
    order = np.argsort(of, kind="stable")
    starts = np.searchsorted(of[order], np.arange(len(used)))
    corners = [mesh.vertices[mesh.faces[order, corner]] for corner in range(3)]
    low = np.min([np.minimum.reduceat(each, starts) for each in corners], axis=0)
    high = np.max([np.maximum.reduceat(each, starts) for each in corners], axis=0)
    gaps = (low[:, None] - high[None]).max(axis=2)
    diagonals = np.linalg.norm(high - low, axis=1)
    touching = np.maximum(gaps, gaps.T) <= _TOUCHING * np.minimum.outer(diagonals, diagonals)
    objects = components(np.argwhere(touching), len(used))[of]
    areas = np.bincount(objects, mesh.areas)
    ranks = np.argsort(np.argsort(-areas, kind="stable"))
    return np.where(areas < _LEAST_SHARE * areas.sum(), 0, ranks)[objects]

"""Finding the charts that nobody can see: those that are buried in another part, or sealed inside the object."""

import numpy as np

from lichen.compute.arrays import Array, dot, unit
from lichen.surface.mesh import Mesh, area_vectors
from lichen.surface.rays import RayCaster

# In each round a chart that has not been seen casts a share of the first number by its area, and at least the second.
_ROUNDS = ((2000, 2), (8000, 12), (60_000, 48))
_TOUCHING = 0.004  # of the root of the area
_GLIMPSED = 0.25  # of a chart's rays; if so many meet what is seen, it lies in the same room or recess


def find_unseen(mesh: Mesh, charts: Array, objects: Array | None = None) -> Array:
    """Tell for each chart whether no ray from either side of it gets out. charts: (triangles,), numbered from 0.

    objects: (triangles,). One object hides nothing of another, as they may be moved apart.
    """
    areas = np.bincount(charts, mesh.areas)
    normals = unit(area_vectors(mesh.vertices, mesh.faces))
    caster = RayCaster(mesh.vertices, mesh.faces)
    random = np.random.default_rng(0)
    seen = areas == 0
    for total, least in _ROUNDS:
        if seen.all():
            return ~seen
        counts = ~seen * np.maximum(np.round(total * areas / areas.sum()), least).astype(int)
        triangles = _draw_triangles(mesh, charts, counts)
        weights = random.dirichlet(np.full(3, 0.6), len(triangles))  # rather near the rims, which show first
        positions = np.einsum("nk,nkd->nd", weights, mesh.vertices[mesh.faces[triangles]])
        directions = unit(normals[triangles] + 0.999 * unit(random.normal(size=positions.shape)))
        for side in (-1, 1):
            hits = caster.first_hits(caster.lifted(positions, side * normals[triangles]), side * directions)
            is_out = hits.faces < 0
            if objects is not None and side == 1:
                is_out |= objects[hits.faces] != objects[triangles]
            if side == -1:
                from_behind = is_out
        # A ray may start beyond a face that lies on its own, so one from behind counts only if most of them get out.
        owners = charts[triangles]
        seen |= np.bincount(owners, is_out, len(areas)) > 0
        seen |= np.bincount(owners, from_behind, len(areas)) > _GLIMPSED * counts
    crosses_room = (hits.distances > _TOUCHING * np.sqrt(areas.sum())) & (dot(normals[hits.faces], directions) < 0)
    for _ in range(2):
        seen |= np.bincount(owners, crosses_room & seen[charts[hits.faces]], len(areas)) > _GLIMPSED * counts
    # An inside that is larger than the outside is a furnished room, and the camera will stand in it.
    is_inside = ~seen & (np.bincount(owners, crosses_room, len(areas)) > 0.5 * counts)
    if areas[is_inside].sum() > areas[seen].sum():
        seen |= np.bincount(owners, crosses_room, len(areas)) > _GLIMPSED * counts
    return ~seen


def _draw_triangles(mesh: Mesh, charts: Array, counts: Array) -> Array:
    """Choose (charts,) counts of each chart's triangles, evenly by area."""
    some = np.flatnonzero((counts[charts] > 0) & (mesh.areas > 0))
    some = some[np.argsort(charts[some], kind="stable")]
    owners = charts[some]
    running = np.cumsum(mesh.areas[some] / np.bincount(owners, mesh.areas[some])[owners] * counts[owners])
    return some[np.searchsorted(running, np.arange(counts.sum()) + 0.5).clip(max=len(some) - 1)]

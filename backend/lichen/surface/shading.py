"""Shading normals for meshes that come without them, and the edge adjacency that they and the atlas are built on."""

import numpy as np

from lichen.compute.arrays import Array, components, dot, length, sum_by, unit
from lichen.surface.cleaning import WELD_DISTANCE, weld
from lichen.surface.joins import edge_ends, sort_edges
from lichen.surface.mesh import Mesh, area_vectors

_CREASE = np.cos(np.radians(40))


def facing_edges(mesh: Mesh) -> Array:
    """(pairs, 2) half-edges of the mesh's own triangles that lie on each other and run in opposite directions."""
    _, faces = weld(mesh.vertices, mesh.faces, WELD_DISTANCE * float(np.sqrt(mesh.areas.sum())))
    tail, head = edge_ends(faces)
    order, keys = sort_edges(tail, head)
    # Looking three ahead finds every pair on an edge of up to four faces, such as a double-sided sheet's.
    places = [np.flatnonzero(keys[ahead:] == keys[:-ahead])[:, None] + [0, ahead] for ahead in (1, 2, 3)]
    pairs = order[np.concatenate(places)]
    return pairs[tail[pairs[:, 0]] != tail[pairs[:, 1]]]


def _corner_angles(points: Array) -> Array:
    """The angles of (triangles, 3, 3) corners. Returns (triangles, 3)."""
    edges = unit(points[:, [1, 2, 0]] - points)
    return np.arccos(np.clip(-dot(edges, edges[:, [2, 0, 1]]), -1, 1))


def shading_normals(mesh: Mesh) -> Array:
    """(corners, 3) unit normals: the mesh's own where it has them, otherwise smooth up to a crease of 40 degrees."""
    given = (
        np.zeros((len(mesh.corner_vertices), 3))
        if mesh.normals is None
        else np.nan_to_num(mesh.normals, posinf=0, neginf=0)
    )
    missing = length(given) < 1e-9
    if not missing.any():
        return unit(given).astype(np.float32)
    flat = unit(area_vectors(mesh.vertices, mesh.faces))
    pairs = facing_edges(mesh)
    pairs = pairs[dot(flat[pairs[:, 0] // 3], flat[pairs[:, 1] // 3]) > _CREASE]
    tail, head = edge_ends(mesh.triangles)
    links = np.concatenate([np.stack([tail[a], head[b]], axis=1) for a, b in (pairs.T, pairs.T[::-1])])
    fans = components(links, len(given))
    weighted = _corner_angles(mesh.vertices[mesh.faces])[..., None] * flat[:, None]
    smooth = unit(sum_by(fans[tail], weighted.reshape(-1, 3), len(given)))[fans]
    smooth[length(smooth) < 0.5] = (0, 0, 1)
    return np.where(missing[:, None], smooth, unit(given)).astype(np.float32)

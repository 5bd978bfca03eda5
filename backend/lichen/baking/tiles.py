"""UDIM tiles: unit squares of UV space, ten to a row, numbered from 1001."""

import numpy as np

from lichen.compute.arrays import Array
from lichen.surface.mesh import Mesh

_SLACK = 1e-4
_COLUMNS = 10
_ROWS = 100


def is_in_one_tile(uv: Array) -> bool:
    return bool((np.abs(uv - 0.5) <= 0.5 + _SLACK).all())


def tile_origins(uv: Array, triangles: Array) -> dict[int, Array]:
    """The lower left corner of each tile that is in use, by its number."""
    places = np.unique(_places(uv, triangles), axis=0)
    return {int(1001 + u + _COLUMNS * v): np.array([u, v], uv.dtype) for u, v in places}


def is_udim(mesh: Mesh) -> bool:
    """Whether every island lies in one tile. In a map that is scaled up to repeat an image, they run across."""
    assert mesh.uv is not None
    if not np.isfinite(mesh.uv).all():
        return False
    corners = mesh.uv[mesh.triangles]
    places = _places(mesh.uv, mesh.triangles)
    if not is_in_one_tile(corners - places[:, None]):
        return False
    # An edge that two tiles have in common, in UV space and on the mesh.
    ends = np.concatenate([mesh.faces[..., None], np.rint(corners / _SLACK)], axis=2).astype(np.int64)
    on_border = (np.abs(corners - np.rint(corners)) <= _SLACK).any(axis=2)
    triangles, sides = np.nonzero(on_border & on_border[:, [1, 2, 0]])
    first = ends[triangles, sides]
    second = ends[triangles, (sides + 1) % 3]
    edges = np.where(first[:, :1] < second[:, :1], np.hstack([first, second]), np.hstack([second, first]))
    return len(np.unique(edges, axis=0)) == len(np.unique(np.hstack([edges, places[triangles]]), axis=0))


def _places(uv: Array, triangles: Array) -> Array:
    """(triangles, 2): the column and the row of each one's tile."""
    return np.floor(uv[triangles].mean(axis=1) - _SLACK / 2).clip(0, (_COLUMNS - 1, _ROWS - 1)).astype(np.int64)

"""The islands of a UV map."""

import numpy as np

from lichen.compute.arrays import Array, components, length
from lichen.surface.mesh import Mesh
from lichen.surface.shading import facing_edges

_SAME_UV = 1e-5


def uv_islands(mesh: Mesh, uv: Array) -> Array:
    """Number the (triangles,) by island. Two are joined if they share an edge, both in space and in the UV map.

    uv: (triangles, 3, 2).
    """
    pairs = facing_edges(mesh)
    tails = uv.reshape(-1, 2)
    heads = uv[:, [1, 2, 0]].reshape(-1, 2)
    first, second = pairs.T
    gaps = np.maximum(length(tails[first] - heads[second]), length(heads[first] - tails[second]))
    # Linking triangles to their polygons keeps each polygon whole, and its collapsed triangles with it.
    count = len(mesh.triangles)
    links = np.concatenate([pairs[gaps < _SAME_UV] // 3, np.column_stack([np.arange(count), count + mesh.polygons])])
    return np.unique(components(links, count + int(mesh.polygons.max()) + 1)[:count], return_inverse=True)[1]

"""Finding the texels that a change to some places in space has touched."""

from itertools import product

import numpy as np

from lichen.baking.baker import Texels
from lichen.baking.canvas import Canvas
from lichen.compute.arrays import Array, length
from lichen.surface.mesh import Mesh

_MOST_BOXES = 1 << 22
_CORNERS = np.array(list(product((-0.499, 0.499), repeat=3)), np.float32)


class DirtyTexels:
    """A canvas whose texels are grouped by the boxes of a grid in space. size: the least width of a box."""

    def __init__(self, mesh: Mesh, texels: Texels, size: float) -> None:
        corners = mesh.vertices[mesh.faces]
        extent = np.ptp(corners, axis=(0, 1))
        while np.prod(extent / size + 3) > _MOST_BOXES:
            size *= 1.2
        self._size = size
        self._origin = corners.min(axis=(0, 1)) - size
        self._counts = (extent / size).astype(int) + 3
        in_boxes = ((corners - self._origin) / size).astype(np.float32)

        def box_of(triangles: Array, weights: Array) -> Array:
            return self._numbers(np.einsum("nk,nkd->nd", weights, in_boxes.take(triangles, 0)))

        self.canvas = Canvas(texels, box_of, int(self._counts.prod()))

    def near_points(self, points: Array) -> Array:
        """The boxes within half a box of (n, 3) points. Some are repeated."""
        places = ((points - self._origin) / self._size).astype(np.float32)
        return self._numbers((places[:, None] + _CORNERS).reshape(-1, 3))

    def in_ball(self, centre: Array, radius: float) -> Array:
        middle = (centre - self._origin) / self._size
        reach = radius / self._size
        low = np.clip(middle - reach, 0, self._counts - 1).astype(int)
        high = np.clip(middle + reach, 0, self._counts - 1).astype(int)
        places = low + 0.5 + np.indices(tuple(high - low + 1)).reshape(3, -1).T
        return self._numbers(places[length(places - middle) < reach + 0.87])

    def _numbers(self, places: Array) -> Array:
        x, y, z = places.astype(np.int32).T
        return ((x * self._counts[1] + y) * self._counts[2] + z).clip(0, self._counts.prod() - 1).astype(np.int32)

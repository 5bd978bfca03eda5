"""A flat square of cells whose opposite edges are joined, so that a pattern grown on it tiles."""

from dataclasses import dataclass, replace

import numpy as np

from lichen.compute.arrays import Array
from lichen.surface.cells import Cells, resample
from lichen.surface.cleaning import clean
from lichen.surface.joins import edge_ends
from lichen.surface.mesh import Mesh

_QUADS = 4  # a side; a face must not meet itself round the back


@dataclass(frozen=True)
class Swatch:
    """Cells on the unit square in the XY plane, with the texture's up along y."""

    cells: Cells

    def on_mesh(self, points: Array) -> tuple[Array, Array]:
        """The triangles and barycentric coordinates of (n, 2) points, which wrap round."""
        quads = np.minimum((points % 1.0 * _QUADS).astype(int), _QUADS - 1)
        x, y = (points % 1.0 * _QUADS - quads).T
        weights = np.where(y > x, [1 - y, x, y - x], [1 - x, x - y, y]).T
        return 2 * (quads[:, 1] * _QUADS + quads[:, 0]) + (y > x), weights

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The faces and face coordinates of (n, 2) points, which wrap round."""
        return self.cells.on_net(*self.on_mesh(points))


def pixel_centres(side: int) -> Array:
    """(side², 2) points of the unit square, row by row from the top."""
    ticks = (np.arange(side) + 0.5) / side
    return np.stack(np.meshgrid(ticks, 1 - ticks), axis=-1).reshape(-1, 2)


def make_swatch(side: float, seed: int = 0, wrap: tuple[bool, bool] = (True, True)) -> Swatch:
    """About side² cells. `wrap` says whether the edges are joined along x and along y, or left open."""
    ticks = np.linspace(0, 1, _QUADS + 1)
    vertices = np.stack([*np.meshgrid(ticks, ticks), np.zeros((_QUADS + 1, _QUADS + 1))], axis=-1).reshape(-1, 3)
    corners = (np.arange(_QUADS)[:, None] * (_QUADS + 1) + np.arange(_QUADS)).reshape(-1, 1)
    faces = corners + np.array([0, 1, _QUADS + 2, 0, _QUADS + 2, _QUADS + 1])
    surface = clean(Mesh.from_triangles(vertices, faces.reshape(-1, 3)))

    middles = sum(0.5 * surface.vertices[end] for end in edge_ends(surface.faces))
    joins = [surface.joins]
    for axis in np.flatnonzero(wrap):
        sides = [np.flatnonzero(np.asarray(middles)[:, axis] == end) for end in (0, 1)]
        joins.append(np.stack([edges[np.argsort(np.asarray(middles)[edges, 1 - axis])] for edges in sides], axis=1))
    surface = replace(surface, joins=np.concatenate(joins).astype(np.int32))
    return Swatch(resample(surface, 1 / side, seed, up=(0.0, 1.0, 0.0)))

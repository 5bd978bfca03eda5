"""Cells: an even resampling of a surface, with a neighbour graph and a tangent frame at each cell."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from lichen.base.errors import InputError
from lichen.base.limits import DEFAULT_CELLS, MAX_CELLS
from lichen.compute import new
from lichen.compute.arrays import Array, dot, length, morton_codes, tangential, unit
from lichen.compute.kernels import kernel
from lichen.compute.memo import Memo
from lichen.compute.progress import Progress
from lichen.surface.caching import SurfaceCache
from lichen.surface.cleaning import Surface
from lichen.surface.scattering import scatter
from lichen.surface.unfolding import Net, face_axes, lay_flat
from lichen.surface.voronoi import Neighbours, find_neighbours, relax

_LLOYD_STEPS = 6
_SMOOTHING_STEPS = 12
_MAX_STIFFNESS = 4.4  # the sum of a cell's Laplacian weights; a hexagonal lattice has 3.46


@dataclass(frozen=True)
class Cells:
    """Points that each stand for `size`² of a surface.

    faces, xy: (cells,) and (cells, 2), where each cell lies on the net.
    positions: (cells, 3). axes: (faces, 2, 3), each face's x and y axes in space.
    right: (cells, 2), the cell's x axis in its face's coordinates; its y axis is the texture's up.
    neighbours: with offsets along the cell's own axes, in units of `size`.
    """

    surface: Surface
    size: float
    net: Net
    axes: Array
    faces: Array
    xy: Array
    positions: Array
    right: Array
    neighbours: Neighbours

    def __len__(self) -> int:
        return len(self.faces)

    @cached_property
    def memo(self) -> Memo:
        """For what is computed from these cells, which goes when they do."""
        return Memo()

    @property
    def laplacian(self) -> Array:
        """(edges,) finite-volume weights w, such that Σ w (f_j - f_i) is the Laplacian of f."""
        return self._weights[0]

    @property
    def gradient(self) -> Array:
        """(edges, 2) least-squares weights w, such that Σ w (f_j - f_i) is the gradient of f."""
        return self._weights[1]

    @cached_property
    def _weights(self) -> tuple[Array, Array]:
        return _weights(self.neighbours.starts, self.neighbours.offsets, self.neighbours.borders)

    def difference_matrix(self, weights: Array) -> csr_matrix:
        """The sparse matrix that takes f to Σ w (f_j - f_i)."""
        graph, count = self.neighbours, len(self)
        matrix = csr_matrix((weights.copy(), graph.indices.copy(), graph.starts), shape=(count, count))
        sums = matrix @ np.ones(count, np.float32)
        return matrix - csr_matrix((sums, np.arange(count), np.arange(count + 1)), shape=(count, count))

    def on_net(self, triangles: Array, barycentric: Array) -> tuple[Array, Array]:
        """The faces and (n, 2) face coordinates of points on the mesh's own triangles."""
        triangles = np.ascontiguousarray(triangles, np.int32)
        faces, weights = self.surface.home[triangles], np.ascontiguousarray(barycentric, np.float32)
        return faces, _on_net(self.net.shapes, faces, self.surface.home_corners, triangles, weights)

    def in_space(self, vectors: Array) -> Array:
        """Turn (cells, 2) vectors in each cell's face coordinates into (cells, 3)."""
        return np.einsum("ck,ckd->cd", vectors, self.axes.take(self.faces, 0))


def cell_size_for(area: float, feature_scale: float) -> float:
    """The size of a cell on a surface of this area."""
    return float(feature_scale * np.sqrt(area / DEFAULT_CELLS))


def resample(
    surface: Surface,
    size: float,
    seed: int = 0,
    up: tuple[float, float, float] = (0.0, 0.0, 1.0),
    progress: Progress | None = None,
) -> Cells:
    """Cover a surface with cells: Poisson-disk points, relaxed, each facing `up` as far as the surface allows."""
    progress = progress or Progress()
    if surface.area / size**2 > 1.001 * MAX_CELLS:
        raise InputError(
            f"Cells of size {size:g} would be more than the limit of {MAX_CELLS:,}. Raise the feature scale."
        )
    net, axes = lay_flat(surface, size), face_axes(surface)
    faces, xy = scatter(net, np.random.default_rng(seed))
    order = np.argsort(morton_codes(_positions(surface, size, axes, faces, xy)), kind="stable")
    faces, xy = faces[order], xy.take(order, 0)
    for step in range(_LLOYD_STEPS):
        progress((step + 3) / (_LLOYD_STEPS + 5))
        faces, xy = relax(net, faces, xy)
    graph = find_neighbours(net, faces, xy)
    right = _face_up(axes, faces, graph, np.asarray(up, np.float32))
    offsets = graph.offsets.view(np.complex64) * graph.by_owner(right.view(np.complex64).conj())
    graph = replace(graph, offsets=offsets.view(np.float32))
    return Cells(surface, size, net, axes, faces, xy, _positions(surface, size, axes, faces, xy), right, graph)


def cells_of(cache: SurfaceCache, size: float, seed: int, up: tuple[float, float, float], progress: Progress) -> Cells:
    """`resample`, unless these are the cells of this size that were last placed on the surface."""
    return cache.get(("cells", size), (seed, up), lambda: resample(cache.surface, size, seed, up, progress))


def _positions(surface: Surface, size: float, axes: Array, faces: Array, xy: Array) -> Array:
    own = axes.take(faces, 0)
    offsets = xy[:, :1].astype(float) * own[:, 0] + xy[:, 1:].astype(float) * own[:, 1]
    return surface.vertices.take(surface.faces[faces, 0], 0) + size * offsets


def _face_up(all_axes: Array, faces: Array, graph: Neighbours, up: Array) -> Array:
    """Each cell's x axis, such that its y axis points uphill, and away from the viewer on level ground."""
    axes, normals = all_axes.take(faces, 0), np.cross(all_axes[:, 0], all_axes[:, 1]).take(faces, 0)
    # Averaging normals, but not across creases, keeps a scan's bumps from swirling the direction.
    agreement = np.maximum(dot(graph.by_owner(normals), normals.take(graph.indices, 0)) - 0.5, 0)
    average = csr_matrix((agreement, graph.indices, graph.starts), shape=(len(axes), len(axes)))
    smooth = normals
    for _ in range(_SMOOTHING_STEPS):
        smooth = 0.5 * smooth + average @ smooth
    smooth = unit(smooth)
    back = unit(np.cross(up, np.array([1, 0, 0], np.float32) if abs(up[0]) < 0.9 else np.array([0, 1, 0], np.float32)))
    level = np.clip((np.abs(smooth @ up) - 0.8) / 0.18, 0, 1)[:, None]
    direction = tangential((1 - level) * up + level * back, smooth)
    right = unit(np.stack([dot(direction, axes[:, 1]), -dot(direction, axes[:, 0])], axis=1))
    right[length(right) < 0.5] = (1, 0)
    return right.astype(np.float32)


@kernel
def _weights(starts: Array, offsets: Array, borders: Array) -> tuple[Array, Array]:
    laplacian, gradient = new.empty(len(borders), np.float32), new.empty((len(borders), 2), np.float32)
    for cell in range(len(starts) - 1):
        stiffness = xx = xy = yy = 0.0
        for edge in range(starts[cell], starts[cell + 1]):
            x, y = offsets[edge, 0], offsets[edge, 1]
            laplacian[edge] = weight = borders[edge] / max(np.sqrt(x * x + y * y), 0.5)
            stiffness, xx, xy, yy = stiffness + weight, xx + weight * x * x, xy + weight * x * y, yy + weight * y * y
        scale = _MAX_STIFFNESS / max(stiffness, _MAX_STIFFNESS)
        xx, xy, yy = scale * xx, scale * xy, scale * yy
        # On a wire the neighbours are in line and say nothing about the other direction.
        damping = max(0.8 - 0.5 * (xx + yy) + np.sqrt(0.25 * (xx - yy) * (xx - yy) + xy * xy), 0.0)
        xx, yy = xx + damping, yy + damping
        for edge in range(starts[cell], starts[cell + 1]):
            laplacian[edge] *= scale
            x, y, weight = offsets[edge, 0], offsets[edge, 1], laplacian[edge] / (xx * yy - xy * xy)
            gradient[edge, 0], gradient[edge, 1] = weight * (yy * x - xy * y), weight * (xx * y - xy * x)
    return laplacian, gradient


@kernel
def _on_net(shapes: Array, faces: Array, home_corners: Array, triangles: Array, barycentric: Array) -> Array:
    xy = new.zeros((len(faces), 2), np.float32)
    for point in range(len(faces)):
        for corner in range(3):
            became, weight = home_corners[triangles[point], corner], barycentric[point, corner]
            if became > 0:
                xy[point, 0] += weight * shapes[faces[point], became - 1]
            if became == 2:
                xy[point, 1] += weight * shapes[faces[point], 2]
    return xy

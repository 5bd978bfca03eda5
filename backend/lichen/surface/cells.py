"""Cells: an even resampling of a surface, with a neighbour graph and a tangent frame at each cell."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from lichen.base.errors import InputError
from lichen.base.limits import DEFAULT_CELLS, MAX_CELLS
from lichen.compute.arrays import Array, dot, length, morton_codes, tangential, unit
from lichen.compute.kernels import kernel
from lichen.compute.progress import Progress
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
    def laplacian(self) -> Array:
        """(edges,) finite-volume weights w, such that Σ w (f_j - f_i) is the Laplacian of f."""
        graph = self.neighbours
        weights = graph.borders / np.maximum(length(graph.offsets), 0.5)
        owners = graph.owners
        stiffness = np.bincount(owners, weights, len(self))
        return (weights * (_MAX_STIFFNESS / np.maximum(stiffness, _MAX_STIFFNESS))[owners]).astype(np.float32)

    @cached_property
    def gradient(self) -> Array:
        """(edges, 2) least-squares weights w, such that Σ w (f_j - f_i) is the gradient of f."""
        owners, weights = self.neighbours.owners, self.laplacian
        x, y = self.neighbours.offsets.T
        xx, xy, yy = (np.bincount(owners, weights * term, len(self)) for term in (x * x, x * y, y * y))
        # On a wire the neighbours are in line and say nothing about the other direction.
        smaller = 0.5 * (xx + yy) - np.hypot(0.5 * (xx - yy), xy)
        damping = np.maximum(0.8 - smaller, 0.0)
        xx, yy = xx + damping, yy + damping
        xx, xy, yy = ((term / (xx * yy - xy * xy)).astype(np.float32)[owners] for term in (xx, xy, yy))
        return np.stack([weights * (yy * x - xy * y), weights * (xx * y - xy * x)], axis=1)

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
        return np.einsum("ck,ckd->cd", vectors, self.axes[self.faces])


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

    def locate(faces: Array, xy: Array) -> Array:
        return surface.vertices[surface.faces[faces, 0]] + size * np.einsum("ck,ckd->cd", xy, axes[faces], dtype=float)

    faces, xy = scatter(net, np.random.default_rng(seed))
    order = np.argsort(morton_codes(locate(faces, xy)), kind="stable")
    faces, xy = faces[order], xy[order]
    for step in range(_LLOYD_STEPS):
        progress((step + 3) / (_LLOYD_STEPS + 5))
        faces, xy = relax(net, faces, xy)
    graph = find_neighbours(net, faces, xy)
    right = _face_up(axes[faces], graph, np.asarray(up, np.float32))
    (cos, sin), (x, y) = right[graph.owners].T, graph.offsets.T
    graph = replace(graph, offsets=np.stack([cos * x + sin * y, cos * y - sin * x], axis=1))
    return Cells(surface, size, net, axes, faces, xy, locate(faces, xy), right, graph)


def _face_up(axes: Array, graph: Neighbours, up: Array) -> Array:
    """Each cell's x axis, such that its y axis points uphill, and away from the viewer on level ground."""
    normals = np.cross(axes[:, 0], axes[:, 1])
    # Averaging normals, but not across creases, keeps a scan's bumps from swirling the direction.
    agreement = np.maximum(dot(normals[graph.owners], normals[graph.indices]) - 0.5, 0)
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
def _on_net(shapes: Array, faces: Array, home_corners: Array, triangles: Array, barycentric: Array) -> Array:
    xy = np.zeros((len(faces), 2), np.float32)
    for point in range(len(faces)):
        for corner in range(3):
            became, weight = home_corners[triangles[point], corner], barycentric[point, corner]
            if became > 0:
                xy[point, 0] += weight * shapes[faces[point], became - 1]
            if became == 2:
                xy[point, 1] += weight * shapes[faces[point], 2]
    return xy

"""Where cells were, so that what they held can be carried to the cells of an edited mesh."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from lichen.base.messages import StoredPainting
from lichen.compute.arrays import Array, unit
from lichen.surface.cells import Cells
from lichen.surface.cleaning import Surface
from lichen.surface.mesh import Mesh, area_vectors
from lichen.surface.unfolding import Net


@dataclass(frozen=True)
class Anchors:
    """triangles, weights: (cells,) and (cells, 3) uint16, on the mesh. normals: (cells, 3) int8."""

    triangles: Array
    weights: Array
    positions: Array
    normals: Array

    @staticmethod
    def of(mesh: Mesh, cells: Cells) -> "Anchors":
        triangles, weights = on_mesh(mesh, cells.surface, cells.net, cells.faces, cells.xy)
        return _placed(mesh, triangles, (65535 * weights + 0.5).astype(np.uint16))

    def read(self, corners: Array) -> Array:
        """(cells, ...) values, from values at the (triangles, 3, ...) corners."""
        weights = self.weights / np.maximum(self.weights.sum(axis=1, keepdims=True), 1)
        return np.einsum("nk,nk...->n...", weights, corners[self.triangles])


def nearest_places(
    places: Anchors | StoredPainting, others: Anchors | StoredPainting, size: float
) -> tuple[Array, Array]:
    """For each of the others, the nearest place on the same side of the surface, and how many cells away that is."""
    ours, theirs = (np.hstack([each.positions / size, each.normals / 127]) for each in (places, others))
    nearest = cKDTree(ours, balanced_tree=False).query(theirs, eps=0.3, workers=-1)[1]
    return nearest, np.linalg.norm(ours[nearest, :3] - theirs[:, :3], axis=1)


def triangles_of(mesh: Mesh, surface: Surface) -> Array:
    """(faces,), the largest of the mesh's triangles that became each face."""
    largest = np.argsort(mesh.areas)
    source = np.zeros(len(surface.faces), np.int32)
    source[surface.home[largest]] = largest
    return source


def on_mesh(mesh: Mesh, surface: Surface, net: Net, faces: Array, xy: Array) -> tuple[Array, Array]:
    """The mesh's own triangles, and (n, 3) weights of their corners, at points of the net."""
    base, x, height = net.shapes[faces].T
    triangles = triangles_of(mesh, surface)[faces]
    third = xy[:, 1] / np.maximum(height, 1e-12)
    second = (xy[:, 0] - third * x) / base
    weights = np.stack([1 - second - third, second, third], axis=1).clip(0, 1)
    return triangles, np.take_along_axis(weights, surface.home_corners[triangles].astype(int), 1)


def _placed(mesh: Mesh, triangles: Array, weights: Array) -> Anchors:
    normals = (127 * unit(area_vectors(mesh.vertices, mesh.faces[triangles]))).astype(np.int8)
    positions = Anchors(triangles, weights, normals, normals).read(mesh.vertices[mesh.faces])
    return Anchors(triangles, weights, positions.astype(np.float32), normals)

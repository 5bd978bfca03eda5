"""The mixed robust Laplacian: mostly the surface's own, with a little of the point cloud's to join its parts."""

from typing import Any

import numpy as np
from scipy.sparse import coo_matrix, csc_matrix, diags
from scipy.spatial import cKDTree

from lichen.compute.arrays import Array, length
from lichen.surface.points import Points, Scatterer
from lichen.surface.voronoi import find_neighbours

CLOUD_SHARE = 0.05  # the paper's ϱ
_NEIGHBOURS = 30


def on_vertices(vertices: Array, faces: Array) -> tuple[csc_matrix, Array]:
    """The stiffness matrix and the masses of a mesh whose vertices are all used."""
    import robust_laplacian

    stiffness, mass = robust_laplacian.mesh_laplacian(vertices, faces)
    cloud, cloud_mass = _of_cloud(vertices, mass.diagonal())
    return _mixed(stiffness, cloud), _mixed(mass.diagonal(), cloud_mass)


def on_points(scatterer: Scatterer, points: Points) -> tuple[csc_matrix, Array]:
    """The same for evenly spread points.

    The robust Laplacian is that of the intrinsic Delaunay triangulation, whose weights are Voronoi borders over
    distances. Taking them from the points' regions needs no triangles, which a leg thinner than the spacing lacks.
    """
    graph, shares = find_neighbours(scatterer.net, points.faces, points.xy), scatterer.shares(points.faces)
    owners, distances = graph.owners, np.maximum(length(graph.offsets), 0.3)
    mass = np.maximum(shares, 1e-4 * scatterer.size**2)
    weights = graph.borders / distances * mass[owners] / scatterer.size**2
    stiffness = _from_weights(owners, graph.indices, weights, len(points))
    return _mixed(stiffness, _of_cloud(points.positions, mass)[0]), mass


def _mixed(own: Any, cloud: Any) -> Any:
    return (1 - CLOUD_SHARE) * own + CLOUD_SHARE * cloud


def _of_cloud(positions: Array, mass: Array) -> tuple[csc_matrix, Array]:
    # The library refuses points that coincide or are in line.
    spacing = np.sqrt(mass.mean())
    positions = positions - positions.mean(axis=0) + np.random.default_rng(0).normal(0, 1e-4 * spacing, positions.shape)
    count = min(_NEIGHBOURS, len(positions) - 2)
    try:
        import robust_laplacian  # which a Python of the artist's own may lack

        stiffness, masses = robust_laplacian.point_cloud_laplacian(positions, n_neighbors=count)
        if np.isfinite(stiffness.data).all():
            return stiffness, masses.diagonal()
    except (ImportError, RuntimeError, ValueError, IndexError):
        pass
    nearest = cKDTree(positions).query(positions, range(1, min(7, len(positions)) + 1))[1]
    owners = np.repeat(np.arange(len(positions)), nearest.shape[1])
    return _from_weights(owners, nearest.ravel(), np.full(len(owners), 3**-0.5), len(positions)), mass


def _from_weights(owners: Array, others: Array, weights: Array, count: int) -> csc_matrix:
    links = coo_matrix((0.5 * weights.astype(float), (owners, others)), (count, count)).tocsc()
    links = links + links.T
    return (diags(links @ np.ones(count)) - links).tocsc()

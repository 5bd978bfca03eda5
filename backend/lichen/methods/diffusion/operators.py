"""What the paper computes for each set of points: signatures, gradients and farthest samples."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import kernel

_TIMES = 0.01 * 2 ** np.linspace(0, 25, 401)


def poisson_radius(area: float, points: int) -> float:
    """Equation 4, with a quality of 0.7."""
    return float(1.4 * np.sqrt(area / (2 * np.sqrt(3) * points)))


def point_mass(radius: float, valence: float) -> float:
    """Equation 5: a third of `valence` equilateral triangles."""
    return float(valence / 3 * np.sqrt(3) / 4 * radius**2)


def straightened(values: Array, area: float) -> Array:
    """Eigenvalues without their scale and without Weyl's slope: λ_k · area - 4πk."""
    return values * area - 4 * np.pi * np.arange(len(values))


def heat_signatures(values: Array, vectors: Array, count: int) -> Array:
    """Scale-invariant heat kernel signatures: |FFT| of the slope of log Σ exp(-λt) φ² over log t. (points, count)."""
    decay = np.exp(-np.minimum(values[:, None] * _TIMES, 50)).astype(np.float32)
    slopes = np.diff(np.log(np.square(vectors) @ decay + np.float32(1e-8)), axis=1)
    angles = (2 * np.pi / slopes.shape[1] * np.outer(np.arange(slopes.shape[1]), np.arange(count))).astype(np.float32)
    return np.hypot(slopes @ np.cos(angles), slopes @ np.sin(angles))


def gradient_matrices(positions: Array, axes: Array, neighbours: int) -> tuple[csr_matrix, csr_matrix]:
    """Least-squares derivatives along each point's two (points, 2, 3) axes, from its nearest neighbours."""
    count, neighbours = len(positions), min(neighbours, len(positions) - 1)
    nearest = cKDTree(positions).query(positions, range(1, neighbours + 2))[1]
    edges = axes @ (positions[nearest] - positions[:, None]).transpose(0, 2, 1)
    weights = np.linalg.solve(edges @ edges.transpose(0, 2, 1) + 1e-5 * np.eye(2), edges)
    weights = np.concatenate([weights, -weights.sum(axis=2, keepdims=True)], axis=2).astype(np.float32)
    columns, starts = np.column_stack([nearest, np.arange(count)]).ravel(), np.arange(count + 1) * (neighbours + 2)
    along_x, along_y = (csr_matrix((weights[:, axis].ravel(), columns, starts), (count, count)) for axis in range(2))
    return along_x, along_y


@kernel
def farthest_samples(positions: Array, first: int, count: int) -> Array:
    """Indices of points, each as far as can be from those before it."""
    chosen, distances = new.empty(count, np.int64), new.full(len(positions), np.inf, np.float64)
    for slot in range(count):
        chosen[slot] = first
        for point in range(len(positions)):
            squared = 0.0
            for axis in range(3):
                squared += (positions[point, axis] - positions[first, axis]) ** 2
            distances[point] = min(distances[point], squared)
        first = int(np.argmax(distances))
    return chosen

"""Heights from a normal map, integrated on the surface so that the seams of the UV map leave no trace.

The autoencoder takes scalars, which a change of frame leaves alone. A height is one, and a normal map's tilt is not.
Tangent vectors are complex numbers here, and lengths are in cells.
"""

import numpy as np
from scipy.sparse import csr_matrix, diags
from scipy.sparse.linalg import cg

from lichen.compute.arrays import Array, dot
from lichen.methods.field.graph import GraphLevel
from lichen.methods.field.rings import CENTRE_WIDTH
from lichen.surface.cells import Cells

_STEEPEST = 0.7  # of a tilt, which is 45 degrees
_SHAPE_BLURS = 6  # steps of averaging. The slope that survives them corrects the mesh's shape, and is no relief
_LEVELLING = 0.15  # how strongly a height is drawn to zero, beside its differences from about six neighbours
_ADJACENT = 0.5  # samples of a ring that are nearer than this are compared


def ring_heights(cells: Cells, logs: Array, faces: Array, tilts: Array) -> Array:
    """Returns the (cells, samples) heights that best fit a normal map.

    logs: (samples, 2). faces, tilts: (cells · samples,) and (cells · samples, 3), where each sample lies and how the
    normal leans there.
    """
    graph = GraphLevel.of(cells)
    slopes = _slopes_in_frames(cells, faces.reshape(len(cells), -1), tilts.reshape(len(cells), -1, 3))
    centre = np.exp(-dot(logs, logs) / CENTRE_WIDTH)
    centre /= centre.sum()
    slopes -= _blurred(graph, (slopes * centre).sum(axis=1))[:, None]
    within = np.hstack([slopes.real, slopes.imag]) @ _integration_matrix(logs)
    within -= (within * centre).sum(axis=1, keepdims=True)
    return within + _cell_heights(graph, (slopes * centre).sum(axis=1))[:, None]


def _slopes_in_frames(cells: Cells, faces: Array, tilts: Array) -> Array:
    """Returns (cells, samples) gradients of the height, unfolded into each cell's frame."""
    normals = np.cross(cells.axes[:, 0], cells.axes[:, 1])
    here = normals[cells.faces][:, None]
    there = normals[faces]
    # The least rotation that takes one normal to the other. Round the rim of a thin wall there is none.
    alignment = 1 + (here * there).sum(axis=2, keepdims=True)
    unfolded = tilts - (here + there) * (here * tilts).sum(axis=2, keepdims=True) / np.maximum(alignment, 0.1)
    in_face = np.einsum("csd,ckd->csk", unfolded * (alignment > 0.1), cells.axes[cells.faces]) @ np.array([1, 1j])
    in_frame = in_face * (cells.right @ np.array([1, -1j]))[:, None]
    in_frame *= _STEEPEST / np.maximum(np.abs(in_frame), _STEEPEST)
    return -in_frame / np.sqrt(1 - np.abs(in_frame) ** 2)


def _blurred(graph: GraphLevel, vectors: Array) -> Array:
    shares = graph.turns / np.bincount(graph.owners)[graph.owners]
    mean = csr_matrix((shares, (graph.owners, graph.others)), shape=(graph.count, graph.count))
    for _ in range(_SHAPE_BLURS):
        vectors = mean @ vectors
    return vectors


def _integration_matrix(logs: Array) -> Array:
    """Returns the (2 · samples, samples) matrix from a ring's slopes along x and y to its least-squares heights."""
    steps = logs[None] - logs[:, None]
    first, second = np.nonzero(np.triu(np.linalg.norm(steps, axis=2) < _ADJACENT, 1))
    each = np.eye(len(logs))
    mean = (each[first] + each[second]) / 2
    rises = np.hstack([mean * steps[first, second, axis, None] for axis in range(2)])
    return (np.linalg.pinv(each[second] - each[first]) @ rises).T


def _cell_heights(graph: GraphLevel, slopes: Array) -> Array:
    """Solves the screened Poisson equation for (cells,) slopes."""
    outward = (slopes[graph.owners] * graph.logs.conj()).real
    rises = (outward - outward[graph.reverse]) / 2
    links = csr_matrix((np.ones(len(rises)), (graph.owners, graph.others)), shape=(graph.count, graph.count))
    system = diags(np.bincount(graph.owners) + _LEVELLING) - links
    return cg(system, -np.bincount(graph.owners, rises))[0]

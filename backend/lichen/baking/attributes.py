"""A `SurfaceTexture` at the vertices of a mesh."""

import numpy as np

from lichen.compute.arrays import Array, length
from lichen.materials.channels import Samples, SurfaceTexture
from lichen.surface.mesh import Mesh


def sample_vertices(mesh: Mesh, texture: SurfaceTexture) -> Samples:
    """The material at every vertex. One that no face uses repeats another's."""
    corners = np.zeros(len(mesh.vertices), np.int64)
    corners[mesh.faces.reshape(-1)] = np.arange(mesh.faces.size)
    return texture.sample(corners // 3, np.eye(3, dtype=np.float32)[corners % 3])


def vertex_spacing(mesh: Mesh) -> float:
    """The longest edge of a triangle, averaged over the surface."""
    points: Array = mesh.vertices[mesh.faces]
    return float(np.average(length(points - points[:, [1, 2, 0]]).max(axis=1), weights=mesh.areas))

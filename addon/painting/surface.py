"""The surface under the brush."""

from functools import cached_property
from typing import Any

import numpy as np
from mathutils import Matrix, Vector
from mathutils.bvhtree import BVHTree

from ..bundle import messages
from ..scene.geometry import Array


class BrushSurface:
    """A mesh as the backend has it, turned and scaled by `linear`, which stays as it is when the object moves."""

    def __init__(self, mesh: messages.MeshData, linear: Any) -> None:
        self.mesh = mesh
        self.faces = mesh.corner_vertices[mesh.triangles]
        self._linear = Matrix(np.asarray(linear).tolist())

    @cached_property
    def _tree(self) -> Any:
        return BVHTree.FromPolygons(self.mesh.vertices.tolist(), self.faces.tolist(), all_triangles=True)

    def from_world(self, obj: Any) -> Any:
        return self._linear.to_4x4() @ obj.matrix_world.inverted_safe()

    def hit(self, obj: Any, origin: Any, direction: Any) -> Any:
        """The point in the world where a ray meets it, or None."""
        matrix = self.from_world(obj)
        point = self._tree.ray_cast(matrix @ origin, (matrix.to_3x3() @ direction).normalized())[0]
        return None if point is None else matrix.inverted_safe() @ point

    def mirrored(self, vector: Any) -> Any:
        """Across the object's own X axis."""
        return self._linear @ (self._linear.inverted_safe() @ vector * Vector((-1, 1, 1)))

    def nearest(self, point: Any, reach: float) -> tuple[Any, int | None]:
        found, _, triangle, _ = self._tree.find_nearest(point, reach)
        return found, triangle

    def normal(self, triangle: int) -> Array:
        a, b, c = self.mesh.vertices[self.faces[triangle]]
        normal = np.cross(b - a, c - a)
        return np.asarray(normal / (np.linalg.norm(normal) + 1e-30))

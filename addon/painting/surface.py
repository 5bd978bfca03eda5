"""The surface under the brush."""

import zlib
from functools import cached_property
from typing import Any

import numpy as np
from mathutils import Matrix, Vector
from mathutils.bvhtree import BVHTree

from ..bundle import messages
from ..scene import geometry
from ..scene.geometry import Array


class BrushSurface:
    """A mesh as the backend has it, turned and scaled by `linear`, which stays as it is when the object moves."""

    def __init__(self, mesh: messages.MeshData, linear: list[list[float]], guides: messages.Guides) -> None:
        self.mesh, self.guides, self._linear = mesh, guides, Matrix(linear)
        self.faces = mesh.corner_vertices[mesh.triangles]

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


def digest_of(obj: Any) -> int:
    """Changes when the shape, the faces or the UV maps do."""
    with geometry.readable(obj) as mesh:
        parts = [geometry.read(mesh.vertices, "co", np.float32, 3).tobytes(), repr(geometry.fingerprint(mesh)).encode()]
        parts += [geometry.read_uv(mesh, layer.name).tobytes() for layer in mesh.uv_layers]
    for modifier in filter(geometry.shapes, obj.modifiers):
        kept = [each for each in modifier.bl_rna.properties if each.type in ("INT", "FLOAT", "ENUM")]
        own = [each.identifier for each in kept if each.identifier not in ("execution_time", "persistent_uid")]
        parts += [np.array(getattr(modifier, name)).astype(str).tobytes() for name in own]
    return zlib.crc32(b"".join(parts))


def selected_corners(obj: Any) -> Array:
    with geometry.readable(obj) as mesh:
        return np.repeat(
            geometry.read(mesh.polygons, "select", bool), geometry.read(mesh.polygons, "loop_total", np.int32)
        )


def corner_weights(obj: Any, name: str) -> Array | None:
    """A vertex group's or an attribute's values at each corner. A colour counts as its brightest channel."""
    with geometry.readable(obj) as mesh:
        if name in obj.vertex_groups:
            return geometry.group_weights(obj, mesh, name)
        attribute = mesh.attributes.get(name)
        layouts = {"FLOAT": ("value", np.float32, 1), "INT": ("value", np.int32, 1), "BOOLEAN": ("value", bool, 1)}
        layouts |= {"FLOAT_VECTOR": ("vector", np.float32, 3), "FLOAT2": ("vector", np.float32, 2)}
        layouts |= dict.fromkeys(("FLOAT_COLOR", "BYTE_COLOR"), ("color", np.float32, 4))
        if attribute is None or attribute.data_type not in layouts:
            return None
        values = geometry.read(attribute.data, *layouts[attribute.data_type]).reshape(len(attribute.data), -1)
        return np.nan_to_num(geometry.at_corners(mesh, attribute.domain, values[:, :3].max(axis=1).astype(float)))

"""Reading an object's mesh into the arrays that the backend takes."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..bundle import LichenError, limits, messages
from . import modifiers

Array = NDArray[Any]
_TYPES = {"b": "BOOLEAN", "i": "INT"}


def read(collection: Any, name: str, kind: Any, width: int = 1) -> Array:
    values = np.empty(len(collection) * width, kind)
    collection.foreach_get(name, values)
    return values.reshape(-1, width) if width > 1 else values


@contextmanager
def readable(obj: Any) -> Iterator[Any]:
    """The object's own mesh, or in Edit mode, where its arrays are stale or empty, a snapshot."""
    if not obj.data.is_editmode:
        yield obj.data
        return
    obj.update_from_editmode()
    try:
        yield obj.to_mesh()
    finally:
        obj.to_mesh_clear()


def read_uv(mesh: Any, name: str) -> Array:
    return read(mesh.uv_layers[name].uv, "vector", np.float32, 2)


def tile_numbers(mesh: Any, uv: Array) -> Array:
    """(polygons,) UDIM numbers."""
    starts, sizes = (read(mesh.polygons, name, np.int32) for name in ("loop_start", "loop_total"))
    return np.asarray(1001 + np.floor(np.add.reduceat(uv, starts) / sizes[:, None]) @ (1, 10))


def fingerprint(mesh: Any) -> tuple[int, ...]:
    """Changes when the mesh is edited in a way that a result made for it would not survive."""
    corners = read(mesh.loops, "vertex_index", np.int32)
    starts = read(mesh.polygons, "loop_start", np.int32)
    return len(mesh.vertices), zlib.crc32(corners.data), zlib.crc32(starts.data)


def digest(*arrays: Array | None) -> str:
    return f"{zlib.crc32(b''.join(each.tobytes() for each in arrays if each is not None)):08x}"


def at_corners(mesh: Any, domain: str, values: Array) -> Array:
    """An attribute's values at each corner."""
    if domain == "FACE":
        return np.repeat(values, read(mesh.polygons, "loop_total", np.int32), axis=0)
    return (
        values
        if domain == "CORNER"
        else values[read(mesh.loops, "edge_index" if domain == "EDGE" else "vertex_index", np.int32)]
    )


def corner_weights(obj: Any, mesh: Any, name: str) -> Array | None:
    """(corners,), of a vertex group or of an attribute of numbers. A colour counts as its brightest channel."""
    if name in obj.vertex_groups:
        number = obj.vertex_groups[name].index
        weights = [sum(each.weight for each in vertex.groups if each.group == number) for vertex in mesh.vertices]
        return at_corners(mesh, "POINT", np.array(weights, float))
    attribute = mesh.attributes.get(name)
    layouts = {"FLOAT": ("value", np.float32, 1), "INT": ("value", np.int32, 1), "BOOLEAN": ("value", bool, 1)}
    layouts |= {"FLOAT_VECTOR": ("vector", np.float32, 3), "FLOAT2": ("vector", np.float32, 2)}
    layouts |= dict.fromkeys(("FLOAT_COLOR", "BYTE_COLOR"), ("color", np.float32, 4))
    if attribute is None or attribute.data_type not in layouts:
        return None
    values = read(attribute.data, *layouts[attribute.data_type]).reshape(len(attribute.data), -1)
    return np.nan_to_num(at_corners(mesh, attribute.domain, values[:, :3].max(axis=1).astype(float)))


def corner_vectors(obj: Any, mesh: Any, name: str, linear: Array) -> Array:
    """(corners, 3), of a vector attribute, turned by a (3, 3) transform. Their lengths are speeds, and stay."""
    attribute = mesh.attributes.get(name)
    if attribute is None or attribute.data_type != "FLOAT_VECTOR":
        raise LichenError(f"{obj.name} has no vector attribute called {name!r} to flow along.")
    values = at_corners(mesh, attribute.domain, read(attribute.data, "vector", np.float32, 3))
    values = np.nan_to_num(values, posinf=0, neginf=0).astype(float)
    turned = values @ linear.T
    scales = np.linalg.norm(values, axis=1) / (np.linalg.norm(turned, axis=1) + 1e-30)
    return turned * scales[:, None]


def check(obj: Any, whole: bool = False) -> None:
    """Refuse at once an object that cannot be textured. whole: it will be read with all its modifiers."""
    mesh = obj.data
    check_local(obj)
    if len(mesh.polygons) == 0 and not (whole and obj.modifiers):
        remedy = "Apply the modifiers that make its faces." if obj.modifiers else "Select a mesh with faces."
        raise LichenError(f"{obj.name} has no faces. {remedy}")
    _check_size(obj.name, mesh)


def check_local(obj: Any) -> None:
    if any(block.library or block.override_library for block in (obj.data, obj)):
        raise LichenError(f"{obj.name} is linked from another file. Make it local first.")


def _check_size(name: str, mesh: Any) -> None:
    if (count := len(mesh.loops) - 2 * len(mesh.polygons)) > limits.MAX_TRIANGLES:
        raise LichenError(limits.too_many_triangles(name, count))


def read_own(obj: Any, uv_name: str | None, linear: Any = None) -> messages.MeshData:
    """The object's own vertices and faces, where its shape keys put them, without modifiers."""
    with modifiers.evaluated([modifiers.StandIn(obj)]) as (mesh,):
        return to_arrays(obj, mesh, uv_name, linear)


def origins_of(mesh: Any) -> Array:
    """(polygons,), the object's own polygon that each of an evaluated mesh came from, or -1."""
    numbers = mesh.attributes.get(modifiers.POLYGON)
    if numbers is None or numbers.domain != "FACE":
        return np.full(len(mesh.polygons), -1)
    return read(numbers.data, "value", np.int32) - 1


def read_faces(mesh: Any, name: str, kind: Any) -> Array | None:
    """(polygons,) of a face attribute, if the mesh has it. kind: bool or np.int32."""
    attribute = mesh.attributes.get(name)
    if attribute is None or attribute.domain != "FACE" or attribute.data_type != _TYPES[np.dtype(kind).kind]:
        return None
    return read(attribute.data, "value", kind)


def write_faces(mesh: Any, name: str, values: Array | None) -> None:
    """In Object mode. values: (polygons,) booleans or whole numbers, or None to remove the attribute."""
    if name in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[name])
    if values is not None:
        attribute = mesh.attributes.new(name, _TYPES[values.dtype.kind], "FACE")
        attribute.data.foreach_set("value", values if values.dtype == bool else values.astype(np.int32))


def checksum_of(obj: Any) -> str:
    """Changes when the shape, the faces, the UV maps or the modifiers do."""
    with readable(obj) as mesh:
        parts = [read(mesh.vertices, "co", np.float32, 3).tobytes(), repr(fingerprint(mesh)).encode()]
        parts += [read_uv(mesh, layer.name).tobytes() for layer in mesh.uv_layers]
    for modifier in filter(modifiers.shapes, obj.modifiers):
        kept = [each for each in modifier.bl_rna.properties if each.type in ("INT", "FLOAT", "ENUM")]
        own = [each.identifier for each in kept if each.identifier not in ("execution_time", "persistent_uid")]
        parts += [np.array(getattr(modifier, name)).astype(str).tobytes() for name in own]
    return f"{zlib.crc32(b''.join(parts)):x}"


def to_arrays(obj: Any, mesh: Any, uv_name: str | None, linear: Any = None) -> messages.MeshData:
    """In world space but for the object's location, which makes no difference."""
    _check_size(obj.name, mesh)
    linear = np.array(obj.matrix_world if linear is None else linear, np.float64)[:3, :3]
    triangles = read(mesh.loop_triangles, "loops", np.int32, 3)
    normals = read(mesh.corner_normals, "vector", np.float32, 3)
    with np.errstate(invalid="ignore", over="ignore"):  # the backend names the vertex that is not a number
        # Cofactors turn normals even where an axis is scaled to nothing.
        cofactors = np.cross(linear[[1, 2, 0]], linear[[2, 0, 1]])
        mirrored = linear[0] @ cofactors[0] < 0
        cofactors *= (-1 if mirrored else 1) / (np.abs(cofactors).max() or 1)
        return messages.MeshData(
            name=obj.name,
            vertices=read(mesh.vertices, "co", np.float32, 3) @ linear.T,
            corner_vertices=read(mesh.loops, "vertex_index", np.int32),
            triangles=triangles[:, ::-1] if mirrored else triangles,
            polygons=read(mesh.loop_triangle_polygons, "value", np.int32),
            normals=normals @ cofactors.T.astype(np.float32),
            uv=None if uv_name is None else read_uv(mesh, uv_name),
            **_marked_edges(mesh),
        )


def _marked_edges(mesh: Any) -> dict[str, Any]:
    """(edges, 2) vertices. An importer marks nearly every edge of a faceted mesh sharp, which says nothing."""
    ends = read(mesh.edges, "vertices", np.int32, 2)
    marks = {name: read(mesh.edges, flag, bool) for name, flag in (("sharp", "use_edge_sharp"), ("seams", "use_seam"))}
    if marks["sharp"].sum() > max(0.4 * len(ends), 200):
        marks["sharp"][:] = False
    return {name: ends[marked] for name, marked in marks.items()}


def is_stretched(obj: Any) -> bool:
    """Whether the object's scale differs between its axes by enough to bend a normal map."""
    scales = np.linalg.svd(np.array(obj.matrix_world)[:3, :3], compute_uv=False)
    return bool(scales[0] > 1.25 * scales[2])

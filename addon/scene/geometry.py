"""Reading an object's mesh into the arrays that the backend takes."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from ..bundle import LichenError, limits, messages

Array = NDArray[Any]

# The texture is grown on the shape that these give, because they keep every face's own place in the UV map. Those
# that copy or add faces carry the texture along, and those that animate are left at rest.
_SHAPING = {
    "SUBSURF", "MULTIRES", "TRIANGULATE", "EDGE_SPLIT", "WEIGHTED_NORMAL", "NORMAL_EDIT", "CAST", "CURVE", "DISPLACE",
    "LATTICE", "SHRINKWRAP", "SIMPLE_DEFORM", "SMOOTH", "LAPLACIANSMOOTH", "WARP",
}  # fmt: skip
OUR_MODIFIER = "Lichen Subdivision"
POLYGON = "lichen_polygon"
_LOSING_UVS = {"REMESH", "SKIN"}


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


def fingerprint(mesh: Any) -> tuple[int, ...]:
    """Changes when the mesh is edited in a way that a result made for it would not survive."""
    corners, starts = read(mesh.loops, "vertex_index", np.int32), read(mesh.polygons, "loop_start", np.int32)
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


def group_weights(obj: Any, mesh: Any, name: str) -> Array:
    """(corners,), of one of an object's vertex groups."""
    index = obj.vertex_groups[name].index
    weights = [sum(each.weight for each in vertex.groups if each.group == index) for vertex in mesh.vertices]
    return at_corners(mesh, "POINT", np.array(weights, float))


def check(obj: Any, whole: bool = False) -> None:
    """Refuse at once an object that cannot be textured. whole: it will be read with all its modifiers."""
    mesh = obj.data
    if any(block.library or block.override_library for block in (mesh, obj)):
        raise LichenError(f"{obj.name} is linked from another file. Make it local first.")
    if len(mesh.polygons) == 0 and not (whole and obj.modifiers):
        remedy = "Apply the modifiers that make its faces." if obj.modifiers else "Select a mesh with faces."
        raise LichenError(f"{obj.name} has no faces. {remedy}")
    _check_size(obj.name, mesh)


def _check_size(name: str, mesh: Any) -> None:
    if (count := len(mesh.loops) - 2 * len(mesh.polygons)) > limits.MAX_TRIANGLES:
        raise LichenError(limits.too_many_triangles(name, count))


def warnings(obj: Any) -> list[str]:
    return [
        f"The {modifier.name} modifier on {obj.name} discards UV maps. Apply it, then generate again."
        for modifier in obj.modifiers
        if modifier.type in _LOSING_UVS and modifier.show_viewport
    ]


def read_own(obj: Any, uv_name: str | None, linear: Any = None) -> messages.MeshData:
    """The object's own vertices and faces, where its shape keys put them, without modifiers."""
    with stand_in(obj, shaped=False) as mesh:
        return _to_arrays(obj, mesh, uv_name, linear)


def read_shaped(obj: Any, uv: Array, linear: Any = None, smooth_uv: bool = True) -> messages.MeshData:
    """The mesh as its shaping modifiers leave it, with (corners, 2) UVs of its own faces carried through them."""
    with stand_in(obj, shaped=True, uv=uv, smooth_uv=smooth_uv) as mesh:
        _check_size(obj.name, mesh)
        return _to_arrays(obj, mesh, mesh.uv_layers.active.name, linear)


def read_whole(obj: Any) -> messages.MeshData:
    """The mesh as the viewport shows it."""
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    _check_size(obj.name, mesh)
    return _to_arrays(obj, mesh, None)


def is_shaped(obj: Any) -> bool:
    return any(shapes(modifier) for modifier in obj.modifiers)


def shapes(modifier: Any) -> bool:
    # Shade Auto Smooth adds a node group that only sets normals.
    smooths = (
        modifier.type == "NODES" and modifier.node_group and modifier.node_group.name.startswith("Smooth by Angle")
    )
    return bool(modifier.show_viewport and modifier.name != OUR_MODIFIER and (modifier.type in _SHAPING or smooths))


@contextmanager
def stand_in(
    obj: Any, shaped: bool, uv: Array | None = None, smooth_uv: bool = True, numbered: bool = False
) -> Iterator[Any]:
    """Evaluate a copy of the object, so that the artist's own is not touched before the job has succeeded.

    numbered: a copy's faces have the numbers of those that they came from, in the attribute `POLYGON`.
    """
    if not shaped and obj.data.shape_keys is None:
        yield obj.data
        return
    copy, data = obj.copy(), obj.data.copy()
    try:
        copy.data, copy.hide_viewport = data, False
        copy.animation_data_clear()
        for modifier in list(copy.modifiers):
            if not (shaped and shapes(modifier)):
                copy.modifiers.remove(modifier)
            elif not smooth_uv and hasattr(modifier, "uv_smooth"):
                modifier.uv_smooth = "NONE"
        if uv is not None:
            layer = data.uv_layers.active or data.uv_layers.new(do_init=False)
            layer.uv.foreach_set("vector", uv.reshape(-1))
        if numbered:
            data.attributes.new(POLYGON, "INT", "FACE").data.foreach_set(
                "value", np.arange(len(data.polygons), dtype=np.int32)
            )
        bpy.context.scene.collection.objects.link(copy)
        yield copy.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    finally:
        bpy.data.objects.remove(copy)
        bpy.data.meshes.remove(data)


def _to_arrays(obj: Any, mesh: Any, uv_name: str | None, linear: Any = None) -> messages.MeshData:
    """In world space but for the object's location, which makes no difference."""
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

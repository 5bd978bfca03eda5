"""PLY, ASCII or binary."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib.recfunctions import repack_fields
from plyfile import PlyData, PlyElement

from lichen.base.errors import InputError
from lichen.base.limits import MAX_TRIANGLES, MAX_VERTICES, past_limit
from lichen.compute.arrays import Array, starts_of
from lichen.formats.companions import find_beside, image_reader
from lichen.formats.mesh_file import MeshFile, Wanted, check_so_far
from lichen.formats.ply_rows import Header, Rows, read_header, read_rows
from lichen.formats.polygons import from_polygons, polygon_sizes
from lichen.formats.text import is_whole
from lichen.materials.colouring import Colouring, Slot
from lichen.surface.mesh import Mesh, check_triangle_count

_CORNERS = ("vertex_indices", "vertex_index")
_UVS = (("s", "t"), ("u", "v"), ("texture_u", "texture_v"), ("texture_s", "texture_t"))
_COLOURS = (("red", "green", "blue"), ("diffuse_red", "diffuse_green", "diffuse_blue"))


def read_ply(path: Path, file: BinaryIO) -> MeshFile:
    name, header = str(path), read_header(file)
    _check_counts(name, header)
    found: dict[str, list[Array]] = defaultdict(list)
    triangles = 0
    for rows in read_rows(name, file, header):
        if rows.element == "vertex":
            read = _vertices(rows)
        elif rows.element in ("face", "tristrips"):
            read = _faces(rows) if rows.element == "face" else _strips(rows)
            triangles += int((read["sizes"] - 2).sum())
            check_so_far(name, triangles, "triangles", MAX_TRIANGLES)
        else:
            continue
        for kind, values in read.items():
            found[kind].append(values)
    check_triangle_count(name, triangles)
    if "positions" not in found:
        raise ValueError("it has faces, but no vertices")
    # What only faces have, and not the strips beside them, is of no use.
    kinds = [kind for kind in found if not kind.startswith("face ") or len(found[kind]) == len(found["sizes"])]
    columns = {kind: np.concatenate(found.pop(kind)) for kind in kinds}
    corners = columns.pop("corners")
    normals, uv = (
        columns.pop(kind).take(corners, axis=0, mode="clip") if kind in columns else None for kind in ("normals", "uv")
    )
    uv = per_face if (per_face := columns.pop("face uv", None)) is not None and per_face.any() else uv
    mesh = from_polygons(name, columns.pop("positions"), corners, columns.pop("sizes"), normals, uv)
    has_edges = any(each.name == "edge" and each.count for each in header.elements)
    return MeshFile(mesh, partial(_colouring, path, mesh, header.images, columns), contents=("edges",) * has_edges)


def _check_counts(name: str, header: Header) -> None:
    counts = {each.name: each.count for each in header.elements}
    if not counts.get("face") and not counts.get("tristrips"):
        check_triangle_count(name, 0)
    for element in header.elements:
        of_faces = element.name in ("face", "tristrips")
        things = "faces" if of_faces else "vertices" if element.name == "vertex" else f"{element.name} rows"
        if element.count > (limit := MAX_TRIANGLES if of_faces else MAX_VERTICES):
            if of_faces:
                things += f", so at least {element.count:,} triangles"
            raise InputError(past_limit(name, f"{element.count:,} {things}", limit))


def _columns(rows: Rows, choices: Iterable[tuple[str, ...]]) -> Array | None:
    """The first set of properties that is all there, side by side."""
    scalars = rows.values.keys() - rows.sizes.keys()
    names = next((each for each in choices if set(each) <= scalars), None)
    return None if names is None else np.stack([rows.values[name] for name in names], axis=1)


def _vertices(rows: Rows) -> dict[str, Array]:
    if (positions := _columns(rows, [("x", "y", "z")])) is None:
        raise ValueError("its header lacks x, y or z")
    others = {"normals": _columns(rows, [("nx", "ny", "nz")]), "uv": _columns(rows, _UVS), "colours": _colours(rows)}
    present = {kind: values.astype(np.float32) for kind, values in others.items() if values is not None}
    return present | {"positions": positions.astype(np.float64)}


def _lists(rows: Rows) -> tuple[Array, Array]:
    """The vertices of every row, end to end, and how many each has."""
    if (name := next((each for each in _CORNERS if each in rows.sizes), None)) is None:
        raise ValueError("its header lacks vertex_indices")
    values = rows.values[name]
    if values.dtype.kind == "f" and not is_whole(values).all():
        raise ValueError("a face's vertices are not whole numbers")
    return np.where(values > MAX_VERTICES, -1, values).clip(-1).astype(np.int32), rows.sizes[name]


def _faces(rows: Rows) -> dict[str, Array]:
    corners, sizes = _lists(rows)
    kept = sizes > 2
    faces = {"corners": corners[kept.repeat(sizes)], "sizes": sizes[kept].astype(np.int32)}
    if "texcoord" in rows.sizes:  # a face without an image may have none
        whole, uv = rows.sizes["texcoord"] == 2 * sizes, np.zeros((len(corners), 2), np.float32)
        uv[whole.repeat(sizes)] = rows.values["texcoord"][whole.repeat(rows.sizes["texcoord"])].reshape(-1, 2)
        faces["face uv"] = uv[kept.repeat(sizes)]
    for kind, values in (("face colours", _colours(rows)), ("face images", _columns(rows, [("texnumber",)]))):
        if values is not None:
            faces[kind] = values[kept]
    return faces


def _strips(rows: Rows) -> dict[str, Array]:
    """A strip ends at -1 or with its row. Triangles that repeat a vertex only turn it round."""
    corners, sizes = _lists(rows)
    corners = np.insert(corners, starts_of(sizes)[:-1], -1)
    places = np.arange(len(corners), dtype=np.int32)
    is_odd = (places - np.maximum.accumulate(np.where(corners < 0, places, 0)))[:-2] % 2 == 0
    a, b, c = corners[:-2], corners[1:-1], corners[2:]
    real = (a >= 0) & (b >= 0) & (c >= 0) & (a != b) & (b != c) & (a != c)
    triangles = np.stack([np.where(is_odd, b, a)[real], np.where(is_odd, a, b)[real], c[real]], axis=1)
    return {"corners": triangles.reshape(-1), "sizes": np.full(len(triangles), 3, np.int32)}


def _colours(rows: Rows) -> Array | None:
    if (colours := _columns(rows, _COLOURS)) is None:
        return None
    top = 65535 if colours.dtype == np.uint16 else 1 if colours.dtype.kind == "f" else 255
    return np.nan_to_num(colours / top).clip(0, 1).astype(np.float32)


def _colouring(path: Path, mesh: Mesh, images: list[str], columns: Mapping[str, Array], wanted: Wanted) -> Colouring:
    slot_of = np.zeros(len(mesh.triangles), int)
    if mesh.uv is None or not images:
        tints = columns["colours"][mesh.faces] if "colours" in columns else None
        if tints is None and "face colours" in columns:
            tints = columns["face colours"][mesh.polygons, None].repeat(3, axis=1)
        return Colouring((Slot(""),), slot_of, None, tints)
    read = image_reader()

    def slot(image: str) -> Slot:
        if (file := find_beside(path, image)) is None:
            return Slot("", missing=image)
        return Slot("", np.ones(3), read(file) if wanted(Slot("")) else None)

    if "face images" in columns:
        slot_of = columns["face images"][mesh.polygons, 0].astype(int).clip(0, len(images) - 1)
    return Colouring(tuple(map(slot, images)), slot_of, mesh.uv[mesh.triangles])


def encode_ply(mesh: Mesh, albedo: Array) -> bytes:
    """Binary PLY with (vertices, 3) sRGB colours."""
    kind = "<f4" if (mesh.vertices.astype(np.float32) == mesh.vertices).all() else "<f8"
    layout = [(axis, kind) for axis in "xyz"] + [(colour, "u1") for colour in ("red", "green", "blue")]
    vertex = np.rec.fromarrays([*mesh.vertices.T, *np.round(albedo * 255).T], dtype=np.dtype(layout))
    # Many readers take only lists that are all of one length.
    sizes = polygon_sizes(mesh)
    polygons = mesh.corner_vertices.reshape(-1, 4) if (sizes == 4).all() else mesh.faces
    face = np.empty(len(polygons), [("count", "u1"), ("vertex_indices", "<i4", polygons.shape[1])])
    face["count"], face["vertex_indices"] = polygons.shape[1], polygons
    lists = repack_fields(face[["vertex_indices"]])
    elements = [PlyElement.describe(vertex, "vertex"), PlyElement.describe(lists, "face")]
    return f"{PlyData(elements, byte_order='<').header}\n".encode() + vertex.tobytes() + face.tobytes()

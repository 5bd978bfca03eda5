"""PLY, ASCII or binary."""

import codecs
import io
import re
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.lib.recfunctions import repack_fields
from plyfile import PlyData, PlyElement, PlyParseError

from lichen.compute.arrays import Array
from lichen.formats.companions import find_beside, image_reader
from lichen.formats.polygons import from_polygons, polygon_sizes
from lichen.formats.text import decode
from lichen.materials.colouring import Colouring, Slot
from lichen.surface.mesh import Mesh, check_triangle_count


def read_ply(path: Path, content: bytes) -> tuple[Mesh, Callable[[], Colouring]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # numpy warns of a cut-off line before the parser raises
            data = PlyData.read(io.BytesIO(_plain(content)))
    except (PlyParseError, MemoryError) as error:
        raise ValueError(str(error)) from error
    if "face" not in data or "vertex" not in data:
        check_triangle_count(str(path), 0)
    vertex, face = data["vertex"].data, data["face"].data

    def columns(*names: str) -> Array | None:
        present = set(names) <= set(vertex.dtype.names)
        return np.stack([vertex[name] for name in names], axis=1).astype(np.float64) if present else None

    vertices = columns("x", "y", "z")
    lists = [name for name in ("vertex_indices", "vertex_index") if name in face.dtype.names]
    if vertices is None or not lists:
        raise ValueError("its header lacks x, y, z or vertex_indices")
    polygons = [polygon for polygon in face[lists[0]] if len(polygon) > 2]
    check_triangle_count(str(path), len(polygons))
    corners = np.concatenate(polygons).astype(np.int64)
    uvs = (columns(*names) for names in (("s", "t"), ("u", "v"), ("texture_u", "texture_v")))
    normals, uv = (
        None if values is None else values.take(corners, axis=0, mode="clip")
        for values in (columns("nx", "ny", "nz"), next((each for each in uvs if each is not None), None))
    )
    mesh = from_polygons(str(path), vertices, corners, np.array([len(each) for each in polygons]), normals, uv)

    def colouring() -> Colouring:
        tints = None if (colours := _colours(vertex)) is None else colours[mesh.faces]
        if tints is None and (colours := _colours(face)) is not None:
            tints = colours[[len(polygon) > 2 for polygon in face[lists[0]]]][mesh.polygons, None].repeat(3, axis=1)
        slot, slot_of = Slot(""), np.zeros(len(mesh.triangles), int)
        header = decode(content[: content.find(b"end_header")])
        if mesh.uv is None or not (named := re.search(r"^comment TextureFile (.+)", header, re.M | re.I)):
            return Colouring((slot,), slot_of, None, tints)
        file = find_beside(path, named[1])
        slot = Slot("", np.ones(3), image_reader()(file)) if file else Slot("", missing=named[1])
        return Colouring((slot,), slot_of, mesh.uv[mesh.triangles])

    return mesh, colouring


def _colours(element: Array) -> Array | None:
    for prefix in ("", "diffuse_"):
        names = [prefix + name for name in ("red", "green", "blue")]
        if set(names) <= set(element.dtype.names or ()):
            colours = np.stack([element[name] for name in names], axis=1)
            top = 65535 if colours.dtype == np.uint16 else 1 if colours.dtype.kind == "f" else 255
            return (colours / top).clip(0, 1).astype(np.float32)
    return None


def _plain(content: bytes) -> bytes:
    """The file as the parser wants it: ASCII, with no comments, byte-order mark or blank lines."""
    end = re.search(rb"end_header[ \t]*(\r\n|\n|\r)", content)
    binary = end is not None and b"format binary" in content[: end.start()]
    split = end.end() if end is not None and binary else len(content)
    lines = (line.strip() for line in decode(content[:split].removeprefix(codecs.BOM_UTF8)).split("\n"))
    kept = [line for line in lines if line and not line.startswith(("comment", "obj_info"))]
    return "\n".join([*kept, ""]).encode("ascii", errors="replace") + content[split:]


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

"""STL, ASCII or binary."""

import io
from pathlib import Path
from typing import BinaryIO

import numpy as np

from lichen.base.limits import MAX_TRIANGLES
from lichen.compute.arrays import Array, group_rows
from lichen.formats.mesh_file import MeshFile, check_so_far
from lichen.formats.text import Lines, blocks
from lichen.materials.colouring import Colouring, Slot
from lichen.surface.mesh import Mesh, check_triangle_count

_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def read_stl(path: Path, file: BinaryIO) -> MeshFile:
    # Many binary files begin with "solid" too, so it is the size that tells.
    header, size = file.read(84), file.seek(0, io.SEEK_END)
    count = int.from_bytes(header[80:], "little")
    is_text = header.lstrip().lower().startswith(b"solid") and header[-1] >= ord("\t")  # as a count, over 150 million
    if not is_text and size >= 84 + count * _RECORD.itemsize and (count > 0 or size == 84):
        check_triangle_count(str(path), count)
        file.seek(84)
        points = np.frombuffer(file.read(count * _RECORD.itemsize), _RECORD)["corners"].reshape(-1, 3)
    else:
        file.seek(0)
        points = _read_text(str(path), file, count)
    first, corners = group_rows(*points.T)
    mesh = Mesh.from_triangles(points[first], corners.reshape(-1, 3), str(path))
    return MeshFile(mesh, lambda _: Colouring((Slot(""),), np.zeros(len(mesh.triangles), int)))


def _read_text(name: str, file: BinaryIO, declared: int) -> Array:
    """(corners, 3). declared: the count that it has if it is a binary file after all."""
    points, corners, facets, number, ended = [np.empty((0, 3))], 0, 0, 1, False
    for block in map(bytes.lower, blocks(name, file)):
        if b"\0" in block:
            raise ValueError(f"it ends before its {declared:,} triangles do")
        lines = Lines(block, number)
        rows, last = lines.starting(b"vertex"), block.rfind(b"endfacet")
        corners, facets, number = corners + len(rows), facets + block.count(b"endfacet"), number + block.count(b"\n")
        check_so_far(name, corners // 3, "triangles", MAX_TRIANGLES)
        vertices = Lines(lines.only(rows), lines.numbers[rows])
        points.append(vertices.columns(np.arange(len(rows)), 1, 3))
        ended = b"endsolid" in block[last + 1 :] or (ended and last < 0)
    if not ended:
        raise ValueError("it ends without `endsolid`")
    if corners != 3 * facets:
        raise ValueError("a facet does not have three vertices")
    return np.concatenate(points)

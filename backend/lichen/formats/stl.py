"""STL, ASCII or binary."""

import re
from pathlib import Path

import numpy as np

from lichen.compute.arrays import group_rows
from lichen.formats.text import decode
from lichen.surface.mesh import Mesh, check_triangle_count

_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def read_stl(path: Path, content: bytes) -> Mesh:
    # Many binary files begin with "solid" too. Read as a count, four letters of text would promise gigabytes.
    count = int.from_bytes(content[80:84], "little")
    if len(content) >= 84 + count * _RECORD.itemsize and (count > 0 or len(content) == 84):
        check_triangle_count(str(path), count)
        points = np.frombuffer(content, _RECORD, count, 84)["corners"].reshape(-1, 3).astype(np.float64)
    else:
        text = decode(content).lower()
        if "\0" in text:
            raise ValueError(f"it ends before its {count:,} triangles do")
        if "endsolid" not in text[text.rfind("endfacet") + 1 :]:
            raise ValueError("it ends without `endsolid`")
        points = np.array(re.findall(r"^\s*vertex\s+(\S+)\s+(\S+)\s+(\S+)", text, re.MULTILINE), np.float64).reshape(
            -1, 3
        )
        if len(points) != 3 * text.count("endfacet"):
            raise ValueError("a facet does not have three vertices")
    first, corners = group_rows(*points.T)
    return Mesh.from_triangles(points[first], corners.reshape(-1, 3), str(path))

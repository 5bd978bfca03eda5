"""Refusing mesh files that are past a limit, and reading ones that are just within it."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measuring import Row
from lichen.compute.arrays import Array

_SIDE = 2000  # squares in a row of the grid
_READ = """
import sys
from pathlib import Path
from lichen.base.options import ModelFileOptions
from lichen.jobs.texture.sources import read_source
print(len(read_source(Path(sys.argv[1]), Path("out.glb"), ModelFileOptions()).chosen))
"""


def _vertex_rows(triangles: int) -> Iterator[Array]:
    x = np.arange(_SIDE + 1) / _SIDE
    for y in np.arange(triangles // (2 * _SIDE) + 1) / _SIDE:
        yield np.stack([x, y + 0 * x, 0.1 * np.sin(9 * x + y)], axis=1)


def _face_rows(triangles: int, corners: int) -> Iterator[Array]:
    quads = np.arange(_SIDE)[:, None] + [0, 1, _SIDE + 2, _SIDE + 1]
    faces = quads if corners == 4 else quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return (faces + row * (_SIDE + 1) for row in range(triangles // (2 * _SIDE)))


def _lines(pattern: str, rows: Array) -> bytes:
    return (f"{pattern}\n" * len(rows) % tuple(rows.reshape(-1).tolist())).encode()


def _obj(path: Path, triangles: int) -> None:
    with path.open("wb") as file:
        for pattern, width in (("v %.6f %.6f %.6f", 3), ("vt %.6f %.6f", 2), ("vn %.4f %.4f 1", 2)):
            file.writelines(_lines(pattern, rows[:, :width]) for rows in _vertex_rows(triangles))
        file.writelines(_lines("f" + " %d/%d/%d" * 3, (rows + 1).repeat(3, 1)) for rows in _face_rows(triangles, 3))


def _ply(path: Path, triangles: int, corners: int = 3, text: bool = False) -> None:
    header = [
        f"ply\nformat {'ascii' if text else 'binary_little_endian'} 1.0",
        f"element vertex {(triangles // (2 * _SIDE) + 1) * (_SIDE + 1)}",
        *(f"property float {axis}" for axis in "xyz"),
        f"element face {triangles // (corners - 2)}\nproperty list int int vertex_indices\nend_header\n",
    ]
    with path.open("wb") as file:
        file.write("\n".join(header).encode())
        for rows in _vertex_rows(triangles):
            file.write(_lines("%.6f %.6f %.6f", rows) if text else rows.astype("<f4").tobytes())
        for rows in (np.insert(each, 0, corners, axis=1) for each in _face_rows(triangles, corners)):
            file.write(_lines("%d" + " %d" * corners, rows) if text else rows.astype("<i4").tobytes())


def _instances(path: Path, triangles: int) -> None:
    instancing = {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 1}}}
    tree = {
        "nodes": [{"mesh": 0, "extensions": instancing}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "accessors": [{"componentType": 5126, "type": "VEC3", "count": count} for count in (36, triangles // 12)],
    }
    path.write_text(json.dumps(tree))


def run_python(status: int, word: str, *arguments: str | Path) -> tuple[float, float, float]:
    """The seconds, processor seconds and gigabytes of a new Python, which must end with this status and word."""
    began = time.perf_counter()
    child = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert child.stdout is not None
    said, (_, ended, usage) = child.stdout.read(), os.wait4(child.pid, 0)
    if os.waitstatus_to_exitcode(ended) != status or word not in said:
        raise RuntimeError(said)
    gigabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, gigabytes


def measure(yardstick: float) -> Iterator[Row]:
    # What it is, its suffix, how it is written, its triangles, and whether its header tells that they are too many.
    files: list[tuple[str, str, Callable[[Path, int], None], int, bool]] = [
        ("a glTF of a million instances", "gltf", _instances, 12_000_000, True),
        ("a binary PLY", "ply", _ply, 11_500_000, True),
        ("a binary PLY of quads", "ply", partial(_ply, corners=4), 11_500_000, False),
        ("an OBJ with UVs and normals", "obj", _obj, 11_500_000, False),
        ("a binary PLY", "ply", _ply, 9_000_000, False),
        ("an ASCII PLY", "ply", partial(_ply, text=True), 9_000_000, False),
        ("an OBJ with UVs and normals", "obj", _obj, 9_000_000, False),
    ]
    for what, suffix, write, triangles, is_declared in files:
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder, f"large.{suffix}"), triangles)
            if triangles > 10_000_000:
                command = "-m", "lichen", "generate", path, "-o", Path(folder, "out.glb")
                verb, (seconds, busy, gigabytes) = "Refusing", run_python(2, "triangles", *command)
            else:
                verb, (seconds, busy, gigabytes) = "Reading", run_python(0, str(triangles), "-c", _READ, path)
        title = f"{verb} {what}, with {triangles:,} triangles"
        yield Row(title, f"{seconds:.1f} s, {busy:.1f} s of one core", gigabytes, "GB", at_most=6)
        if is_declared:
            yield Row(title, "from its header", seconds, "s", at_most=5)
        elif verb == "Refusing":
            yield Row(title, "by counting", seconds, "s", at_most=10)

"""Mesh files, chosen by suffix."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from lichen.base.errors import InputError
from lichen.base.files import read_file
from lichen.formats.gltf_reader import read_gltf
from lichen.formats.obj import read_obj
from lichen.formats.ply import read_ply
from lichen.formats.stl import read_stl
from lichen.materials.colouring import Colouring, Slot
from lichen.surface.mesh import Mesh, check_mesh


def _read_stl(path: Path, content: bytes) -> tuple[Mesh, Callable[[], Colouring]]:
    mesh = read_stl(path, content)
    return mesh, lambda: Colouring((Slot(""),), np.zeros(len(mesh.triangles), int))


# A reader returns the mesh, and a function that reads its colours, which most jobs have no use for.
_READERS = {".obj": read_obj, ".ply": read_ply, ".stl": _read_stl, ".gltf": read_gltf, ".glb": read_gltf}


def read_mesh(path: Path) -> Mesh:
    """All the faces in an OBJ, PLY, STL, glTF or GLB file, as one checked mesh in the file's own units."""
    return _read(path)[0]


def read_coloured(path: Path) -> tuple[Mesh, Colouring]:
    """A mesh, and the base colours that its file gives it."""
    mesh, colouring = _read(path)
    with _naming(path):
        return mesh, colouring()


def up_of(path: Path) -> str:
    """The axis that is usually up in such a file."""
    return "z" if path.suffix.lower() in (".stl", ".ply") else "y"


def _read(path: Path) -> tuple[Mesh, Callable[[], Colouring]]:
    content = read_file(path)
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise InputError(f"{path} is not a mesh file that Lichen reads. Use OBJ, PLY, STL, glTF or GLB.")
    if not content:
        raise InputError(f"{path} is empty. Export it again.")
    with _naming(path):
        mesh, colouring = reader(path, content)
    check_mesh(mesh)
    return mesh, colouring


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path} is truncated or damaged: {error}. Export it again.") from error

"""Mesh files, chosen by suffix."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from lichen.base.errors import InputError
from lichen.formats.gltf.reader import read_gltf
from lichen.formats.mesh_file import MeshFile, Wanted
from lichen.formats.obj_reader import read_obj
from lichen.formats.ply import read_ply
from lichen.formats.stl import read_stl
from lichen.materials.colouring import Colouring
from lichen.surface.mesh import Mesh, check_mesh


def read_mesh(path: Path) -> Mesh:
    """All the faces in an OBJ, PLY, STL, glTF or GLB file, as one checked mesh in the file's own units."""
    return open_mesh(path).mesh


def read_coloured(path: Path) -> tuple[Mesh, Colouring]:
    """A mesh, and the base colours that its file gives it."""
    file = open_mesh(path)
    return file.mesh, file.colouring(lambda _: True)


def up_of(path: Path) -> str:
    """The axis that is usually up in such a file."""
    return "z" if path.suffix.lower() in (".stl", ".ply") else "y"


def open_mesh(path: Path, reveal: bool = False) -> MeshFile:
    """reveal: give their full size to a scene's nodes of scale 0, which an animation may show later."""
    gltf = partial(read_gltf, reveal=reveal)
    readers = {".obj": read_obj, ".ply": read_ply, ".stl": read_stl, ".gltf": gltf, ".glb": gltf}
    with naming(path), path.open("rb") as file:
        if path.suffix.lower() not in readers:
            raise InputError(f"{path} is not a mesh file that Lichen reads. Use OBJ, PLY, STL, glTF or GLB.")
        if not file.peek(1):
            raise InputError(f"{path} is empty. Export it again.")
        read = readers[path.suffix.lower()](path, file)  # type: ignore[operator]
        check_mesh(read.mesh)

    def colouring(wanted: Wanted) -> Colouring:
        with naming(path):
            return read.colouring(wanted)

    return replace(read, colouring=colouring)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turns what goes wrong in reading a file into an `InputError`."""
    try:
        with np.errstate(all="ignore"):  # numbers that are not finite are refused later, by name
            yield
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path} is truncated or damaged: {error}. Export it again.") from error

"""Mesh files, chosen by suffix."""

from pathlib import Path

from lichen.errors import InputError
from lichen.files import read_file
from lichen.output.formats.gltf_reader import read_gltf
from lichen.output.formats.obj import read_obj
from lichen.output.formats.ply import read_ply
from lichen.output.formats.stl import read_stl
from lichen.surface.mesh import Mesh, check_mesh

_READERS = {".obj": read_obj, ".ply": read_ply, ".stl": read_stl, ".gltf": read_gltf, ".glb": read_gltf}


def read_mesh(path: Path) -> Mesh:
    """All the faces in an OBJ, PLY, STL, glTF or GLB file, as one checked mesh in the file's own units."""
    content = read_file(path)
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise InputError(f"{path} is not a mesh file that Lichen reads. Use OBJ, PLY, STL, glTF or GLB.")
    if not content:
        raise InputError(f"{path} is empty. Export it again.")
    try:
        mesh = reader(path, content)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path} is truncated or damaged: {error}. Export it again.") from error
    check_mesh(mesh)
    return mesh

"""The sculpts of a mesh file: in other files, or among its own objects."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from lichen.base import sculpt_names
from lichen.base.errors import InputError
from lichen.base.files import note_read
from lichen.base.messages import SculptData
from lichen.compute.arrays import Array
from lichen.formats import open_mesh
from lichen.formats.mesh_file import MeshFile
from lichen.formats.omitting import without_objects
from lichen.materials.colouring import Labels
from lichen.surface.mesh import Mesh
from lichen.surface.sculpts import Sculpts, sculpt_of


def split_sculpts(path: Path, file: MeshFile, high: str | None) -> tuple[MeshFile, Sculpts | None]:
    """Find a file's sculpts. Returns the file without those that it holds itself. high: the option."""
    sculpt_names.check_high(high)
    if sculpt_names.is_off(high):
        return file, None
    files = sculpt_names.sculpt_files(path, high)
    if any(os.path.samefile(each, path) for each in files):
        raise InputError(
            f"{path} is its own high poly mesh. Objects in it that are named _low and _high pair up alone."
        )
    objects = _objects_of(file, sculpt_names.is_named_high)
    pairs = {} if objects is None else sculpt_names.pair_objects(_triangle_counts(objects))
    own = {}
    if objects is not None and pairs:
        own = {} if files else {low: _named_sculpt(file.mesh, objects, highs) for low, highs in pairs.items()}
        file = without_objects(file, objects, {name for highs in pairs.values() for name in highs})
    if files:
        return file, _from_files(file, files, "name" if high is None else "choice")
    return file, _by_object(file, own) if own else None


def _from_files(file: MeshFile, paths: list[Path], found_by: str) -> Sculpts:
    """If every object has a partner by name, each is baked from its own, and catches nothing of its neighbours."""
    for path in paths:
        note_read(path)
    highs = [open_mesh(path) for path in paths]
    lows = _objects_of(file, sculpt_names.is_named_low)
    objects = _objects_of(highs[0], sculpt_names.is_named_high) if len(highs) == 1 else None
    if lows is not None and objects is not None and len(names := _triangle_counts(lows)) > 1:
        pairs = sculpt_names.pair_names(names, _triangle_counts(objects))
        if pairs.keys() == names.keys():
            sculpts = {low: _named_sculpt(highs[0].mesh, objects, own, found_by) for low, own in pairs.items()}
            return _by_object(file, sculpts)
    sculpt = sculpt_of(str(paths[0]), [each.mesh for each in highs], found_by)
    return Sculpts([sculpt], np.zeros(len(file.mesh.triangles), np.int32))


def _objects_of(file: MeshFile, is_wanted: Callable[[str], bool]) -> Labels | None:
    """Give a file's objects, if any has such a name. Otherwise its materials need not be read."""
    if not any(is_wanted(each.text) for each in file.outline if each.keyword in ("o", "g")):
        return None
    return file.colouring(lambda _: False).objects


def _triangle_counts(objects: Labels) -> dict[str, int]:
    counts: dict[str, int] = {}
    for name, count in zip(objects.names, np.bincount(objects.of).tolist(), strict=False):
        if count:
            counts[name] = counts.get(name, 0) + count
    return counts


def _named(objects: Labels, names: list[str]) -> Array:
    return np.array([name in names for name in objects.names])[objects.of]


def _named_sculpt(mesh: Mesh, objects: Labels, names: list[str], found_by: str = "name") -> SculptData:
    return sculpt_of(names[0], [mesh.part(_named(objects, names))], found_by)


def _by_object(file: MeshFile, sculpts: dict[str, SculptData]) -> Sculpts:
    objects = file.colouring(lambda _: False).objects
    assert objects is not None
    places = {name: place for place, name in enumerate(sculpts)}
    return Sculpts(list(sculpts.values()), np.array([places.get(name, -1) for name in objects.names])[objects.of])

"""Looks for mesh files: finding one, the file's unit, and listing looks and parts."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from lichen.base.look import Look, find_look, is_auto, look_files, read_look
from lichen.base.options import ModelOptions, PatchOptions
from lichen.base.units import guess_unit
from lichen.design.method import AutoMethod
from lichen.formats import read_coloured, up_of
from lichen.jobs.sheet import load_material
from lichen.library.catalogue import looks_folder
from lichen.looks.method import LookMethod, parts_of, shape_of
from lichen.methods import Method, Target, load_method
from lichen.surface.caching import Surfaces
from lichen.surface.mesh import Mesh, standardised


@dataclass(frozen=True)
class BundledLook:
    name: str
    materials: list[str]


@dataclass(frozen=True)
class Part:
    """A part with its copies. share: of the whole area. centre, size: of the first one's box, in the file's units."""

    number: int
    copies: int
    share: float
    centre: list[float]
    size: list[float]


def list_looks() -> list[BundledLook]:
    """The looks that come with Lichen, by name."""
    files = look_files(looks_folder()).items()
    return [BundledLook(name, [layer.material for layer in read_look(path).shown_layers]) for name, path in files]


def list_parts(mesh: str | PathLike[str]) -> list[Part]:
    """The parts of a mesh file, under the numbers that a layer's `parts` takes."""
    loaded = read_coloured(Path(mesh))[0]
    (cache,), parts = Surfaces().of([working := standardised(loaded)]), []
    shape = shape_of(Target(working, up_of(Path(mesh))), cache)
    found = parts_of(shape, cache)
    sets, of = found.sets[shape.surface.home], found.of[shape.surface.home]
    for number, own in enumerate(np.split(np.argsort(sets, kind="stable"), np.cumsum(np.bincount(sets))[:-1]), 1):
        points = loaded.vertices[loaded.faces[own[of[own] == of[own[0]]]]].reshape(-1, 3)
        box = (
            ((points.min(axis=0) + points.max(axis=0)) / 2).round(6).tolist(),
            np.ptp(points, axis=0).round(6).tolist(),
        )
        parts.append(Part(number, len(np.unique(of[own])), float(loaded.areas[own].sum() / loaded.areas.sum()), *box))
    return parts


def look_of(name: str) -> Look:
    return read_look(find_look(name, looks_folder()), looks_folder())


def method_for(options: ModelOptions | PatchOptions) -> Method:
    if isinstance(options, ModelOptions) and options.look is not None:
        return AutoMethod(options) if is_auto(options.look) else LookMethod(look_of(options.look), options)
    material = options.material if isinstance(options, PatchOptions) else None
    return load_method(options, None if material is None else load_material(material))


def unit_of(source: Path, mesh: Mesh, given: float | None) -> tuple[float, list[str]]:
    """Metres in the file's unit, and a warning if that is a guess. Only glTF states one."""
    if given is not None or source.suffix.lower() in (".gltf", ".glb"):
        return given or 1.0, []
    extent = float(np.ptp(mesh.vertices[mesh.corner_vertices], axis=0).max())
    metres, warning = guess_unit(source.name, extent)
    return metres, [warning]

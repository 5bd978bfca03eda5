"""All that the designer reads from a mesh's shape. That takes a second, so its training keeps it on disk."""

from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.compute.memo import digest
from lichen.compute.progress import Progress
from lichen.design.sight import PointCodes, Sight
from lichen.library.model_file import ModelFile, read_model, write_model
from lichen.looks.measuring import part_sets, shape_of
from lichen.methods import Target
from lichen.methods.diffusion.configuration import Configuration
from lichen.methods.diffusion.shape import Cloud, SampledShape
from lichen.surface.anchors import on_mesh
from lichen.surface.caching import SurfaceCache, Surfaces
from lichen.surface.mesh import Mesh, standardised
from lichen.vision.image_tower import ImageTower

_VERSION = 1  # of the views, the points and the file
_IN_HALF_FLOATS = ("vectors", "slopes", "traits", "patches")


@dataclass(frozen=True)
class Study:
    """One draw of points on a mesh, with what the network and the image tower make of them.

    positions: (points, 3), on the standardised mesh. triangles: (points,), the mesh's own. barycentric: (points, 3).
    sets: (the mesh's triangles,), the set of parts that each belongs to. codes: None without the image tower.
    """

    cloud: Cloud
    codes: PointCodes | None
    positions: Array
    triangles: Array
    barycentric: Array
    sets: Array


def study_of(mesh: Mesh, up: str, configuration: Configuration, tower: ImageTower, folder: Path) -> Study:
    """Read a mesh's study from the folder, or compute it and leave it there."""
    sizes = np.array([_VERSION, "xyz".index(up), configuration.points, configuration.eigenpairs, tower.image_size])
    key = digest(mesh.vertices, mesh.faces, mesh.normals, sizes)
    path = folder / f"{key.hex()[:32]}.study"
    with suppress(InputError):
        return _from_tensors(read_model(path).tensors)
    working = standardised(mesh)
    (cache,) = Surfaces().of([working])
    study = make_study(Target(working, up), cache, configuration, Sight.of(working, up, tower), Progress())
    tensors = _to_tensors(study)
    write_model(path, ModelFile("study", {"version": _VERSION}, tensors))
    return _from_tensors(tensors)


def make_study(
    target: Target, cache: SurfaceCache, configuration: Configuration, sight: Sight | None, progress: Progress
) -> Study:
    shape = SampledShape(cache.surface, replace(configuration, hints=0), progress, up=target.up)
    points, cloud = shape.draw(np.random.default_rng(0))
    triangles, barycentric = on_mesh(target.mesh, cache.surface, shape.scatterer.net, points.faces, points.xy)
    sets = part_sets(shape_of(target, cache), cache)
    codes = None if sight is None else sight.at(points.positions)
    return Study(cloud, codes, points.positions, triangles, barycentric, sets.astype(np.int32))


def _to_tensors(study: Study) -> dict[str, Array]:
    arrays = vars(study.cloud) | vars(study.codes) | vars(study)
    return {
        name: each.astype(np.float16) if name in _IN_HALF_FLOATS else each
        for name, each in arrays.items()
        if isinstance(each, np.ndarray)
    }


def _from_tensors(tensors: dict[str, Array]) -> Study:
    cloud = Cloud(*(tensors[field.name] for field in fields(Cloud)))
    codes = PointCodes(*(tensors[field.name] for field in fields(PointCodes)))
    return Study(cloud, codes, *(tensors[field.name] for field in fields(Study)[2:]))

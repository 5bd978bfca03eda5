"""Running a method on a mesh in memory."""

from lichen.base.options import ModelOptions
from lichen.compute.progress import Progress
from lichen.jobs.texture.job import texture_mesh
from lichen.methods import Target, load_method
from lichen.surface.caching import SurfaceCache
from lichen.surface.cleaning import clean


def as_target(mesh):
    return mesh if isinstance(mesh, Target) else Target(mesh)


def synthesis(mesh, seed=0, **options):
    target = as_target(mesh)
    cache = SurfaceCache(clean(target.mesh))
    sampler = load_method(ModelOptions(**options)).prepare(target, cache, cache.surface.area, Progress())
    return sampler(seed, "cpu", Progress())


def delivered(mesh, progress=None, **options):
    chosen = ModelOptions(**options)
    (result,) = texture_mesh(as_target(mesh), load_method(chosen), chosen, progress)
    return result

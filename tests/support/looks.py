"""Laying a look on a mesh, and reading it at random points."""

from lichen.base.look import Look
from lichen.base.options import ModelOptions
from lichen.compute.progress import Progress
from lichen.looks.method import LookMethod
from lichen.methods import Target
from lichen.surface.caching import Surfaces
from lichen.surface.mesh import standardised
from support import shapes

RED, GREEN, BLUE = range(3)


def made(mesh, *layers, wear=0.5, surfaces=None, **target):
    target = Target(standardised(mesh), **target)
    (cache,), progress = (surfaces or Surfaces()).of([target.mesh]), Progress()
    return LookMethod(Look(list(layers), wear), ModelOptions()).prepare(target, cache, 1, progress)(0, "cpu", progress)


def seen(mesh, *layers, count=30_000, **target):
    """Samples, where they are, and their triangles."""
    triangles, weights, points = shapes.points_on(mesh, count)
    return made(mesh, *layers, **target).texture.filtered(5e-4).sample(triangles, weights), points, triangles


def is_(colour, samples):
    return samples.albedo.argmax(axis=1) == colour

"""The artist's own directions for a layer: strokes, and the flows that a pattern can hang along."""

import numpy as np

from lichen.base.errors import InputError
from lichen.base.look import Layer
from lichen.compute.arrays import Array, dot, unit
from lichen.looks.shape import Shape
from lichen.methods import Target
from lichen.methods.nca.flow import along_strokes, field_at


def strokes_of(layer: Layer, target: Target) -> Array | None:
    """(segments, 2, 3) ends, in the mesh's units."""
    if not layer.strokes:
        return None
    return np.reshape(layer.strokes, (-1, 2, 3)) / (target.metres * target.mesh.unit)


def vectors_of(layer: Layer, target: Target) -> Array | None:
    """(corners, 3), of the attribute that a layer flows along."""
    return target.vectors.get(layer.flow_attribute) if layer.flow == "attribute" else None


def is_directed(layer: Layer) -> bool:
    """Whether its direction changes across a flat face, which only patches and cells can follow."""
    return bool(layer.strokes) or layer.flow not in ("down", "up")


def directed(layer: Layer, target: Target, shape: Shape, triangles: Array, points: Array, usual: Array) -> Array:
    """The way that a sheet runs at (n, 3) points in metres on (n,) triangles. usual: (n, 3), without any direction.

    A pattern hangs along a flow, so the result points against it.
    """
    vectors = vectors_of(layer, target)
    if vectors is not None:
        usual = -unit(vectors[target.mesh.triangles[triangles]].mean(axis=1))
    elif layer.flow == "attribute" or (layer.flow == "strokes" and not layer.strokes):
        raise InputError(f"{target.mesh.name} has no {layer.flow} for the pattern to follow. Choose another flow.")
    elif layer.flow not in ("down", "up", "strokes"):
        usual = -field_at(layer.flow, points, shape.up)
    if not layer.strokes:
        return usual
    along, nearness = along_strokes(points, shape.area, np.reshape(layer.strokes, (-1, 2, 3)))
    if layer.flow == "strokes":
        return -along
    along *= np.where(dot(along, usual) < -0.5, -1, 1)[:, None]  # a grain has no head or tail
    return unit(usual + nearness[:, None] * (along - usual))

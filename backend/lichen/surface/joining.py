"""Several objects as one mesh, so that they share an atlas and shade each other."""

from collections.abc import Sequence

import numpy as np

from lichen.compute.arrays import Array
from lichen.surface.mesh import Mesh, check_mesh

_APART = 2e-5  # of the square root of the area: four times the distance that is welded


def join(meshes: Sequence[Mesh]) -> Mesh:
    """Everything keeps its order. Each is moved a hair's breadth, so that objects which touch are not welded."""
    for mesh in meshes:
        check_mesh(mesh)
    if len(meshes) == 1:
        return meshes[0]
    step = _APART * np.sqrt(sum(mesh.areas.sum() for mesh in meshes))
    shifts = step * np.stack(np.unravel_index(np.arange(len(meshes)) % 512, (8, 8, 8)), axis=1)

    def numbered_on(arrays: list[Array], counts: list[int]) -> Array:
        starts = np.cumsum([0, *counts[:-1]]).tolist()
        return np.concatenate([each + start for each, start in zip(arrays, starts, strict=True)])

    def if_all(arrays: list[Array | None]) -> Array | None:
        given = [each for each in arrays if each is not None]
        return np.concatenate(given) if len(given) == len(arrays) else None

    return Mesh(
        f"{meshes[0].name} with {len(meshes) - 1} more",
        np.concatenate([mesh.vertices + shift for mesh, shift in zip(meshes, shifts, strict=True)]),
        numbered_on([mesh.corner_vertices for mesh in meshes], [len(mesh.vertices) for mesh in meshes]),
        numbered_on([mesh.triangles for mesh in meshes], [len(mesh.corner_vertices) for mesh in meshes]),
        numbered_on([mesh.polygons for mesh in meshes], [int(mesh.polygons.max()) + 1 for mesh in meshes]),
        if_all([mesh.normals for mesh in meshes]),
        if_all([mesh.uv for mesh in meshes]),
    )


def by_corner(meshes: Sequence[Mesh], values: Array) -> list[Array]:
    """The joined mesh's (corners, ...) values, for each of its meshes."""
    return np.split(values, np.cumsum([len(mesh.corner_vertices) for mesh in meshes])[:-1])


def by_polygon(meshes: Sequence[Mesh], values: Array) -> list[Array]:
    """The joined mesh's (triangles,) values, as (polygons,) for each of its meshes. The highest counts."""
    found = []
    for mesh, own in zip(meshes, np.split(values, np.cumsum([len(m.triangles) for m in meshes])[:-1]), strict=True):
        found.append(np.zeros(mesh.polygons.max() + 1, own.dtype))
        np.maximum.at(found[-1], mesh.polygons, own)
    return found

"""A lighter stand-in for a surface whose triangles are far finer than a job needs."""

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import inner, kernel
from lichen.surface.cleaning import Surface, clean
from lichen.surface.mesh import Mesh


def coarsen(surface: Surface, spacing: float) -> tuple[Surface, Array]:
    """Merge vertices that are joined by edges, lie in one box of a grid and face the same way.

    So parts stay apart, and a wall or a wire keeps its sides. Returns the surface, and an old face for each new one.
    """
    vertices, faces, sources = _cluster(surface.vertices, surface.faces, surface.vertices.min(axis=0), spacing)
    coarse = clean(Mesh.from_triangles(vertices, faces))
    old = np.empty(len(coarse.faces), np.int32)
    old[coarse.home] = sources
    return coarse, old


@inner
def _root(parents: Array, item: int) -> int:
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@kernel
def _keys(vertices: Array, faces: Array, origin: Array, spacing: float) -> Array:
    normals, keys = new.zeros((len(vertices), 3), np.float64), new.zeros(len(vertices), np.int64)
    for face in range(len(faces)):
        a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
        for axis in range(3):
            u, v = (axis + 1) % 3, (axis + 2) % 3
            area = (vertices[b, u] - vertices[a, u]) * (vertices[c, v] - vertices[a, v])
            area -= (vertices[b, v] - vertices[a, v]) * (vertices[c, u] - vertices[a, u])
            for corner in range(3):
                normals[faces[face, corner], axis] += area
    for vertex in range(len(vertices)):
        main = 0
        for axis in range(3):
            keys[vertex] = keys[vertex] * 1_000_003 + int((vertices[vertex, axis] - origin[axis]) / spacing)
            main = axis if abs(normals[vertex, axis]) > abs(normals[vertex, main]) else main
        keys[vertex] = 6 * keys[vertex] + 2 * main + (normals[vertex, main] > 0)
    return keys


@kernel
def _cluster(vertices: Array, faces: Array, origin: Array, spacing: float) -> tuple[Array, Array, Array]:
    keys, parents = _keys(vertices, faces, origin, spacing), np.arange(len(vertices))
    for face in range(len(faces)):
        for corner in range(3):
            a, b = faces[face, corner], faces[face, (corner + 1) % 3]
            if keys[a] == keys[b]:
                parents[_root(parents, np.int64(a))] = _root(parents, np.int64(b))
    numbers, count = new.empty(len(vertices), np.int32), 0
    for vertex in range(len(vertices)):
        numbers[vertex] = count
        count += parents[vertex] == vertex
    means, sizes = new.zeros((count, 3), np.float64), new.zeros(count, np.float64)
    for vertex in range(len(vertices)):
        numbers[vertex] = cluster = numbers[_root(parents, vertex)]
        sizes[cluster] += 1
        for axis in range(3):
            means[cluster, axis] += (vertices[vertex, axis] - means[cluster, axis]) / sizes[cluster]
    kept, sources, count = np.empty_like(faces), new.empty(len(faces), np.int32), 0
    for face in range(len(faces)):
        a, b, c = numbers[faces[face, 0]], numbers[faces[face, 1]], numbers[faces[face, 2]]
        if a != b and b != c and c != a:
            kept[count, 0], kept[count, 1], kept[count, 2], sources[count] = a, b, c, face
            count += 1
    return means, kept[:count], sources[:count]

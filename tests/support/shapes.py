"""Small meshes with known geometry, and ways to make them messy."""

import numpy as np
from scipy.spatial import ConvexHull

from lichen.materials.channels import Samples
from lichen.surface.mesh import Mesh

CUBE_CORNERS = np.array([[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 1)], float)
CUBE_QUADS = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])


def from_quads(vertices, quads):
    return Mesh.from_triangles(vertices, np.asarray(quads)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))


def box(size=(1, 1, 1), at=(0, 0, 0)):
    return from_quads(CUBE_CORNERS * size + at, CUBE_QUADS)


def sheet(place, columns, rows):
    """A grid over the unit square, with each (u, v) moved to `place(u, v)`."""
    u, v = (each.reshape(-1) for each in np.meshgrid(np.linspace(0, 1, columns + 1), np.linspace(0, 1, rows + 1)))
    first = (np.arange(rows)[:, None] * (columns + 1) + np.arange(columns)).reshape(-1, 1)
    return from_quads(np.stack(place(u, v), axis=1), first + np.array([0, 1, columns + 2, columns + 1]))


def square(columns=1, rows=1, z=0.0):
    return sheet(lambda u, v: (u, v, z + 0 * u), columns, rows)


def tube(radius, height, sides=16):
    return sheet(lambda u, v: (radius * np.cos(2 * np.pi * u), radius * np.sin(2 * np.pi * u), height * v), sides, 1)


def mobius():
    def place(u, v):
        reach = 1 + 0.6 * (v - 0.5) * np.cos(np.pi * u)
        return reach * np.cos(2 * np.pi * u), reach * np.sin(2 * np.pi * u), 0.6 * (v - 0.5) * np.sin(np.pi * u)

    return sheet(place, 40, 2)


def ramp():
    return sheet(lambda u, v: ((2 - v) * np.cos(18 * u), (2 - v) * np.sin(18 * u), u), 120, 2)


def sphere(count=600):
    z, angle = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - np.sqrt(5))
    points = np.stack([np.sqrt(1 - z * z) * np.cos(angle), np.sqrt(1 - z * z) * np.sin(angle), z], axis=1)
    faces = ConvexHull(points).simplices
    return Mesh.from_triangles(points, np.where(np.linalg.det(points[faces])[:, None] < 0, faces[:, ::-1], faces))


def joined(*meshes):
    firsts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
    faces = [mesh.faces + first for mesh, first in zip(meshes, firsts, strict=False)]
    return Mesh.from_triangles(np.concatenate([mesh.vertices for mesh in meshes]), np.concatenate(faces))


def table(length=1.5):
    """The top, and then four legs: twelve triangles each."""
    legs = (box((0.1, 0.1, 1), (x, y, 0)) for x in (0.05, length - 0.15) for y in (0.05, 0.85))
    return joined(box((length, 1, 0.08), (0, 0, 1)), *legs)


def as_obj(mesh):
    rows = [("v", row) for row in mesh.vertices.tolist()] + [("f", row) for row in (mesh.faces + 1).tolist()]
    return "".join(f"{keyword} {x} {y} {z}\n" for keyword, (x, y, z) in rows)


def split(mesh):
    """Every triangle with vertices of its own."""
    return Mesh.from_triangles(mesh.vertices[mesh.faces].reshape(-1, 3), np.arange(mesh.faces.size).reshape(-1, 3))


def flipped(mesh, share=0.3):
    chosen = np.random.default_rng(0).random(len(mesh.faces)) < share
    return Mesh.from_triangles(mesh.vertices, np.where(chosen[:, None], mesh.faces[:, ::-1], mesh.faces))


def confetti(count, size):
    random = np.random.default_rng(0)
    points = random.random((count, 1, 3)) + size * random.standard_normal((count, 3, 3))
    return Mesh.from_triangles(points.reshape(-1, 3), np.arange(3 * count).reshape(-1, 3))


def with_faces(mesh, *faces, vertices=()):
    points = np.concatenate([mesh.vertices, np.reshape(vertices, (-1, 3))])
    return Mesh.from_triangles(points, np.concatenate([mesh.faces, faces]))


MESSY = {
    "cube": box,
    "slivers": lambda: square(300, 1),
    "split": lambda: split(sphere()),
    "flipped": lambda: flipped(sphere()),
    "double-sided": lambda: joined(square(3, 3), flipped(square(3, 3), 1)),
    "doubled": lambda: joined(box(), box()),
    "stacked": lambda: joined(box(), box(at=(0, 0, 1)), box(at=(1, 1, 0))),
    "fin": lambda: with_faces(box(), [0, 1, 8], vertices=[-1, -1, 0.5]),
    "degenerate": lambda: with_faces(
        box(), [0, 0, 1], [0, 8, 1], [9, 9, 9], vertices=[[0, 0, 0.5], [3, 3, 3], [9, 9, 9]]
    ),
    "mobius": mobius,
    "ramp": ramp,
    "wire": lambda: joined(box(), tube(0.001, 3)),
    "plank": lambda: box((1, 1, 0.002)),
    "confetti": lambda: confetti(2000, 0.01),
    "one triangle": lambda: Mesh.from_triangles(np.eye(3), [[0, 1, 2]]),
    "tiny": lambda: box(np.full(3, 1e-7)),
    "far": lambda: box((1000, 1000, 1000), at=(4e8, -3e8, 1e8)),
}


def points_on(mesh, count, seed=0):
    """Random triangles and barycentric coordinates in proportion to area, and where they are."""
    random = np.random.default_rng(seed)
    triangles = random.choice(len(mesh.faces), count, p=mesh.areas / mesh.areas.sum())
    weights = random.dirichlet(np.ones(3), count)
    return triangles, weights, np.einsum("nk,nkd->nd", weights, mesh.vertices[mesh.faces[triangles]])


class PositionTexture:
    """A `SurfaceTexture` whose colour is the position within the mesh's bounding box."""

    detail_size, relief = 1.0, 0.01

    def __init__(self, mesh):
        self.mesh, self.low, self.size = mesh, mesh.vertices.min(axis=0), np.ptp(mesh.vertices, axis=0).max()

    def filtered(self, _spacing):
        return self

    def sample(self, triangles, barycentric):
        corners = self.mesh.vertices[self.mesh.faces[triangles]] - self.low
        colours = 0.1 + 0.8 * np.einsum("nk,nkd->nd", barycentric, corners) / self.size
        return Samples(colours, np.zeros_like(colours), colours[:, 0])

"""Where upholstery is sewn: along creases, borders and marked edges, and over the middle of tight bends."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix

from lichen.compute.arrays import Array, components, dot, group_rows, length, sum_by, unit
from lichen.looks.placements.grain import boxes_of
from lichen.looks.shape import Shape
from lichen.surface.joins import edge_ends

_CREASE = np.radians(55)  # a gentler edge is part of a bend, so a chamfer gets one seam and not two
_TIGHTEST = 18.0  # cords: a bend of a larger radius is upholstered in one piece
_SMOOTHING = 2.0  # cords, over which normals are averaged, so that folds in the mesh do not make a seam wander
_MOST_ROUNDS = 40
_SHORTEST = 24.0  # cords: less than this is a button or a tuft


@dataclass(frozen=True)
class Segments:
    """ends: (n, 2, 3), in metres. faces: (n,), one that each lies on. is_tucked: (n,), it lies in a hollow."""

    ends: Array
    faces: Array
    is_tucked: Array

    def some(self, which: Array) -> "Segments":
        return Segments(self.ends[which], self.faces[which], self.is_tucked[which])

    @staticmethod
    def joined(*lists: "Segments") -> "Segments":
        return Segments(*(np.concatenate([vars(each)[name] for each in lists]) for name in vars(lists[0])))

    @property
    def lengths(self) -> Array:
        return length(self.ends[:, 1] - self.ends[:, 0])

    def vertices(self, shape: Shape) -> Array:
        """Number their (n, 2) ends, alike where they meet on one piece."""
        places = np.round(self.ends.reshape(-1, 3) / (1e-6 * shape.size))
        return group_rows(shape.pieces[self.faces].repeat(2), *places.T)[1].reshape(-1, 2)


def find_seams(shape: Shape, region: Array, marked: Array, cord: float) -> Segments:
    """region: (triangles,), the upholstery. marked: (edges, 2) vertices of the mesh. cord: the piping's width."""
    is_covered = np.bincount(shape.surface.home[region], minlength=len(shape.faces)) > 0
    found = Segments.joined(_edges(shape, is_covered), _bends(shape, is_covered, cord))
    if len(found.faces):
        vertices = found.vertices(shape)
        lines = components(vertices, int(vertices.max()) + 1)[vertices[:, 0]]
        found = found.some(np.bincount(lines, found.lengths)[lines] > _SHORTEST * cord)
    found = Segments.joined(found, _marked(shape, region, marked))
    if not len(found.faces):
        return found
    vertices = np.sort(found.vertices(shape), axis=1)
    firsts = group_rows(*vertices.T)[0]
    return found.some(firsts[vertices[firsts, 0] != vertices[firsts, 1]])


def _edges(shape: Shape, is_covered: Array) -> Segments:
    """The creases within the upholstery, its borders with other materials, and its open edges."""
    first, second = is_covered[shape.links].T
    joins = np.flatnonzero((first != second) | (first & (np.abs(shape.bends) > _CREASE)))
    is_tucked = (first & second & (shape.bends < 0))[joins]
    is_open = is_covered.repeat(3)
    is_open[shape.surface.joins] = False
    rims = np.stack([shape.vertices[ends[is_open]] for ends in edge_ends(shape.faces)], axis=1)
    return Segments.joined(
        Segments(shape.edges[joins], shape.links[joins, 0], is_tucked),
        Segments(rims, np.flatnonzero(is_open) // 3, np.ones(len(rims), bool)),
    )


def _marked(shape: Shape, region: Array, marked: Array) -> Segments:
    mesh = shape.mesh
    pairs = np.stack(edge_ends(mesh.faces), axis=1)
    own, wanted = (np.sort(each, axis=1).astype(np.int64) @ (len(mesh.vertices), 1) for each in (pairs, marked))
    triangles, corners = np.divmod(np.flatnonzero(np.isin(own, wanted) & region.repeat(3)), 3)
    faces = shape.surface.home[triangles]
    became = shape.surface.home_corners[triangles[:, None], (corners[:, None] + (0, 1)) % 3]
    return Segments(shape.vertices[shape.faces[faces[:, None], became]], faces, np.zeros(len(faces), bool))


def _bends(shape: Shape, is_covered: Array, cord: float) -> Segments:
    """Trace where the surface turns from one side of its piece's box to another, as far as it turns tightly."""
    normals = _smooth_normals(shape, cord)
    local = np.einsum("fkd,fcd->fck", boxes_of(shape)[0][shape.pieces], normals)
    scores = np.concatenate([local, -local], axis=2)
    sides = scores.argmax(axis=2)
    is_crossed = (sides != sides[:, [1, 2, 0]]) & is_covered[:, None]
    faces, tails = np.nonzero(is_crossed)
    heads = (tails + 1) % 3
    near, far = (
        scores[faces, end, sides[faces, tails]] - scores[faces, end, sides[faces, heads]] for end in (tails, heads)
    )
    starts, ends = (shape.vertices[shape.faces[faces, end]] for end in (tails, heads))
    crossings = starts + (near / (near - far + 1e-30))[:, None] * (ends - starts)
    curvatures = dot(normals[faces, heads] - normals[faces, tails], ends - starts) / dot(ends - starts, ends - starts)

    # Each crossing is joined to the middle of its face's two or three.
    crossed, ranks, counts = np.unique(faces, return_inverse=True, return_counts=True)
    if not len(crossed):
        return Segments(np.empty((0, 2, 3)), faces, np.empty(0, bool))
    middles = sum_by(ranks, crossings, len(crossed)) / counts[:, None]
    found = Segments(np.stack([crossings, middles[ranks]], axis=1), faces, curvatures < 0)
    order = np.lexsort((np.abs(curvatures), ranks))
    sharpest = curvatures[order[np.cumsum(counts) - 1]][ranks]

    # A line between two sides is kept or dropped whole.
    pairs = np.sort(np.column_stack([sides[faces, tails], sides[faces, heads]]), axis=1) @ (6, 1)
    vertices = group_rows(found.vertices(shape).reshape(-1), pairs.repeat(2))[1].reshape(-1, 2)
    lines = components(vertices, int(vertices.max()) + 1)[vertices[:, 0]]
    is_tight = np.abs(sharpest) * _TIGHTEST * cord > 1
    tight, hollow, whole = (np.bincount(lines, found.lengths * each) for each in (is_tight, sharpest < 0, 1))
    return Segments(found.ends, faces, (2 * hollow > whole)[lines]).some((2 * tight > whole)[lines])


def _smooth_normals(shape: Shape, cord: float) -> Array:
    """Give (faces, 3, 3) normals at the corners, averaged over a distance but never across a crease."""
    halves = shape.surface.joins[np.abs(shape.bends) <= _CREASE]
    following = halves - halves % 3 + (halves + 1) % 3
    touching = np.concatenate([np.column_stack([halves[:, side], following[:, 1 - side]]) for side in (0, 1)])
    vertices = shape.faces.reshape(-1)
    fans = components(touching[vertices[touching[:, 0]] == vertices[touching[:, 1]]], len(vertices))
    count = int(fans.max()) + 1
    normals = unit(sum_by(fans, (shape.areas[:, None] * shape.normals).repeat(3, axis=0), count))
    tails, heads = edge_ends(fans.reshape(-1, 3))
    spans = length(np.subtract(*(shape.vertices[ends] for ends in edge_ends(shape.faces))))
    weights = np.exp(-((spans / (_SMOOTHING * cord)) ** 2))
    graph = coo_matrix((weights, (tails, heads)), shape=(count, count)).tocsr()
    graph += graph.T
    for _ in range(min(int(2 * (_SMOOTHING * cord / np.median(spans)) ** 2) + 1, _MOST_ROUNDS)):
        normals = unit(2 * normals + graph @ normals)
    return normals[fans].reshape(-1, 3, 3)

"""The working copy that patches are made of: a surface with its long edges split and its T-junctions resolved.

A point of a plane is a complex number throughout this method. Lengths are in patch widths.
"""

from typing import NamedTuple

import numpy as np

from lichen.base.errors import InputError
from lichen.compute import new
from lichen.compute.arrays import Array, dot, length, starts_of
from lichen.compute.kernels import inner, kernel
from lichen.surface.cleaning import Surface
from lichen.surface.joins import edge_ends, sort_edges

_MAX_FACES = 24_000_000
_SNAP = 1e-3  # of an edge's length; a shorter gap between joins is closed


class RefinedMesh(NamedTuple):
    """A manifold triangle mesh. Half-edge 3f + k runs from corner k of face f to the next.

    corners: (faces, 3), in the coordinates of the surface's face that each was cut from, its parent.
    twins: (half-edges,), the one that runs against each, or -1.
    along: (half-edges,), the surface's half-edge that each is part of, or -1.
    outlines: (parents, 3), their corners.
    """

    corners: Array
    twins: Array
    parents: Array
    along: Array
    outlines: Array


def refine(surface: Surface, unit: float, longest: float) -> RefinedMesh:
    """Split the edges that are longer than `longest` × `unit`, and cut the faces into strips to match."""
    vertices = surface.vertices / unit
    origin = vertices[surface.faces[:, 0]]
    base, apex = vertices[surface.faces[:, 1]] - origin, vertices[surface.faces[:, 2]] - origin
    width = length(base)
    # A face whose corners are in line gets a little height, so that no cut across it has zero length.
    height = np.maximum(length(np.cross(base, apex)) / width, 1e-5 * np.minimum(width, 1))
    outlines = np.stack([0 * width, width, dot(base, apex) / width + 1j * height], axis=1)
    if (width * (height + longest)).sum() / longest**2 * 2 > _MAX_FACES:
        raise InputError("Patches this small would need too many triangles on this mesh. Raise the tile size.")

    edges, begins, partners = _pieces(vertices, surface, longest)
    ends = outlines[:, [1, 2, 0]].reshape(-1)[edges]
    points = outlines.reshape(-1)[edges] * (1 - begins) + ends * begins
    loops = starts_of(np.bincount(edges, minlength=outlines.size))
    ids, corners, parents = _triangulate(points, loops, longest)

    tail, head = edge_ends(ids)
    following = np.arange(1, len(points) + 1)
    following[loops[3::3] - 1] = loops[:-1:3]
    rim = np.flatnonzero((tail < len(points)) & (following[np.minimum(tail, len(points) - 1)] == head))
    edge_of_piece = np.full(len(points) + 1, -1, np.int32)
    edge_of_piece[tail[rim]] = rim
    twins, along = np.full((2, len(tail)), -1, np.int32)
    twins[rim], along[rim] = edge_of_piece[partners[tail[rim]]], edges[tail[rim]]
    cuts = np.flatnonzero(along < 0)
    pairs = cuts[sort_edges(tail[cuts], head[cuts])[0]].reshape(-1, 2)
    twins[pairs] = pairs[:, ::-1]
    return RefinedMesh(corners, twins, parents, along, outlines)


def areas_of(corners: Array) -> Array:
    """The signed areas of (..., 3) triangles."""
    return 0.5 * ((corners[..., 1] - corners[..., 0]).conj() * (corners[..., 2] - corners[..., 0])).imag


def sides_of(corners: Array, edges: Array) -> Array:
    """The vectors of some half-edges of (faces, 3) triangles."""
    return corners[edges // 3, (edges + 1) % 3] - corners[edges // 3, edges % 3]


def _pieces(vertices: Array, surface: Surface, longest: float) -> tuple[Array, Array, Array]:
    """Divide every half-edge into pieces that are short, and that each lie against one other piece or none.

    Returns, in order round each face: the half-edge, the fraction of it where the piece begins, and its partner.
    """
    tail, head = edge_ends(surface.faces)
    lengths = length(vertices[head] - vertices[tail])
    mine, theirs = surface.joins.T
    spans = np.tile(np.array([0.0, 1.0]), (len(mine), 2, 1))
    partial = np.flatnonzero((tail[mine] != head[theirs]) | (head[mine] != tail[theirs]))
    for side, (own, other) in enumerate(((mine[partial], theirs[partial]), (theirs[partial], mine[partial]))):
        direction = (vertices[head[own]] - vertices[tail[own]]) / lengths[own, None] ** 2
        for end, point in enumerate((head, tail)):
            spans[partial, side, end] = dot(vertices[point[other]] - vertices[tail[own]], direction).clip(0, 1)
    counts = np.ceil(lengths[mine] * (spans[:, 0, 1] - spans[:, 0, 0]) / longest).astype(np.int64)

    edges, spans = surface.joins.reshape(-1).astype(np.int64), spans.reshape(-1, 2)
    order = np.argsort(edges + 0.5 * spans[:, 0], kind="stable")
    reached = np.maximum.accumulate((edges + spans[:, 1])[order])
    clashes = (edges + spans[:, 0])[order[1:]] < reached[:-1] - _SNAP
    counts[order[1:][clashes] // 2] = 0  # three edges that lie on each other
    order = order[counts[order // 2] > 0]
    return _divide(lengths / longest, edges, spans, counts, order)


@kernel
def _divide(lengths: Array, edges: Array, spans: Array, counts: Array, order: Array) -> tuple[Array, Array, Array]:
    room = len(lengths) + 2 * len(order) + 2 * int(lengths.sum()) + 2 * counts.sum()
    owners, begins, partners = new.empty(room, np.int32), new.empty(room, np.float64), new.full(room, -1, np.int32)
    firsts = new.zeros(len(edges), np.int64)
    count = cursor = 0
    for edge in range(len(lengths)):
        at, joined = 0.0, True
        while joined:
            joined = cursor < len(order) and edges[order[cursor]] == edge
            span = order[cursor] if joined else 0
            until = spans[span, 0] if joined else 1.0
            if until - at > _SNAP:  # an open stretch
                pieces = int(lengths[edge] * (until - at)) + 1
                for piece in range(pieces):
                    owners[count], begins[count] = edge, at + (until - at) * piece / pieces
                    count += 1
                at = until
            if joined:
                firsts[span] = count
                for piece in range(counts[span // 2]):
                    owners[count], begins[count] = edge, at + (spans[span, 1] - at) * piece / counts[span // 2]
                    count += 1
                at = spans[span, 1]
                cursor += 1
    for span in order:
        for piece in range(counts[span // 2]):
            partners[firsts[span] + piece] = firsts[span ^ 1] + counts[span // 2] - 1 - piece
    return owners[:count], begins[:count], partners[:count]


@inner
def _next_rung(base: int, roof: int, low: int, high: int) -> tuple[int, int]:
    """Step along the base, the roof or both, whichever keeps the two ends most nearly abreast."""
    if low == 0:
        return 1, 1
    if low >= base - 1 and high >= roof - 1:
        return base, roof
    if low >= base - 1 or (high < roof - 1 and (high + 1.5) / roof < (low + 1) / base):
        return low, high + 1
    if high >= roof - 1 or (low + 1.5) / base < (high + 1) / roof:
        return low + 1, high
    return low + 1, high + 1


@kernel
def _triangulate(points: Array, loops: Array, longest: float) -> tuple[Array, Array, Array]:
    """Run rungs from each face's base to its other two edges, divide them, and zip each to the next.

    Unlike halving, which triples a sliver at every level, this makes faces in proportion to length and area.
    """
    ids, corners, parents = new.empty((0, 3), np.int32), new.empty((0, 3), np.complex128), new.empty(0, np.int32)
    for filling in range(2):  # count the faces, then write them
        count, fresh = 0, len(points)
        for face in range(len(loops) // 3):
            first, last = loops[3 * face], loops[3 * face + 3]
            base = loops[3 * face + 1] - first
            roof = last - first - base
            low = high = 0
            before = (first, first, 0, fresh)  # a rung: its foot, its top, its steps and its first new point
            while high < roof:
                low, high = _next_rung(base, roof, low, high)
                foot, top = first + low, last - high
                steps = top - foot if top - foot < 2 else int(abs(points[top] - points[foot]) / longest) + 1
                rung = (foot, top, steps, fresh)
                fresh += max(steps - 1, 0)
                left = right = 0
                while left < before[2] or right < steps:
                    a, b = _on_rung(points, before, left), _on_rung(points, rung, right)
                    # Where two rungs share an end, that end must be passed on one side first and reached last.
                    climb = right == steps or (left < before[2] and (left + 0.5) * steps < (right + 0.5) * before[2])
                    if left < before[2] and right < steps and before[1] == top:
                        climb = right == steps - 1 or (climb and left < before[2] - 1)
                    left, right = left + climb, right + 1 - climb
                    c = _on_rung(points, before, left) if climb else _on_rung(points, rung, right)
                    if a[0] != b[0] and b[0] != c[0] and c[0] != a[0]:
                        if filling:
                            ids[count, 0], ids[count, 1], ids[count, 2] = a[0], b[0], c[0]
                            corners[count, 0], corners[count, 1], corners[count, 2] = a[1], b[1], c[1]
                            parents[count] = face
                        count += 1
                before = rung
        if not filling:
            ids, corners = new.empty((count, 3), np.int32), new.empty((count, 3), np.complex128)
            parents = new.empty(count, np.int32)
    return ids, corners, parents


@inner
def _on_rung(points: Array, rung: tuple[int, int, int, int], step: int) -> tuple[int, complex]:
    foot, top, steps, fresh = rung
    if step == 0:
        return foot, points[foot]
    if step == steps:
        return top, points[top]
    return fresh + step - 1, points[foot] + (points[top] - points[foot]) * (step / steps)


@inner
def direction(vector: complex) -> complex:
    """The unit vector, or 1 for zero."""
    size = np.sqrt(vector.real**2 + vector.imag**2)
    return vector * (1 / size) if size > 0 else 1 + 0j


@inner
def following(edge: int) -> int:
    """The next half-edge round the same face."""
    return edge - 2 if edge % 3 == 2 else edge + 1


@inner
def attach(corners: Array, edge: int, tail: complex, head: complex) -> tuple[complex, complex]:
    """The turn and shift that lay a half-edge of (faces, 3) triangles along the line from `tail` to `head`."""
    a, b = corners[edge // 3, edge % 3], corners[edge // 3, (edge + 1) % 3]
    turn = direction((head - tail) * (b - a).conjugate())
    return turn, 0.5 * (tail + head - turn * (a + b))

"""Cutting a surface into flat pieces whose length follows the grain, as veneer or cloth is cut.

Each piece is a chart, flattened by least squares so that its coordinates are metres along and across the grain. Where
two meet without a crease there is a seam, near which a point also learns its place in the other.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix, diags
from scipy.sparse.linalg import cg, splu

from lichen.compute import new
from lichen.compute.arrays import Array, components, dot, length, sum_by, unit
from lichen.compute.kernels import kernel
from lichen.compute.nearby import ROWS, Buckets, row_near, sort_into_buckets
from lichen.looks.placements.grain import Grain
from lichen.looks.shape import CREASE, Places, Shape

_TURN = np.cos(np.radians(35))  # grain that turns more from one face to the next is cut, as at a mitre
_SEAM_REACH = 1 / 70  # of the shape's size
_DIRECT = 300_000  # unknowns; more are only relaxed


class Seams(NamedTuple):
    """Short segments, sorted into buckets, and listed once from each side.

    starts, steps: (n, 3). charts: (n,), on this side. others: (n,), the face on the other.
    places, strides: (n,), the segment's start and length on the other chart. Its near side is to the left.
    """

    buckets: Buckets
    starts: Array
    steps: Array
    charts: Array
    others: Array
    places: Array
    strides: Array


class Cut(NamedTuple):
    """charts: (faces,). places: (faces, 3), complex: along and across the grain. axes: (faces, 2, 3), those in space.

    By chart: spans, how far it reaches; middles, complex, where it lies; ranks, its piece's place in a walk from
    neighbour to neighbour; sides, its number within that piece.
    reach: how far from a seam a point knows the other side.
    """

    charts: Array
    places: Array
    axes: Array
    spans: Array
    middles: Array
    ranks: Array
    sides: Array
    seams: Seams
    reach: float


class OnCut(NamedTuple):
    """(n, 2) each: a point's face and place, and those across the nearest seam. gaps: (n,), its distance from that."""

    faces: Array
    places: Array
    gaps: Array


def cut(shape: Shape, grain: Grain) -> Cut:
    a, b = shape.links.T
    smooth = np.abs(shape.bends) < CREASE
    agree = (grain.classes[a] == grain.classes[b]) & (dot(grain.directions[a], grain.directions[b]) > _TURN)
    charts = components(shape.links[smooth & agree], len(shape.faces)).astype(np.int32)
    axes = np.stack([grain.directions, np.cross(shape.normals, grain.directions)], axis=1)
    places = _flatten(shape, charts, axes)
    centres = places.mean(axis=1)
    middles = (np.bincount(charts, centres.real) + 1j * np.bincount(charts, centres.imag)) / np.bincount(charts)
    spans = np.zeros(len(middles))
    np.maximum.at(spans, charts, 2 * np.abs(places - middles[charts, None]).max(axis=1))
    reach = _SEAM_REACH * shape.size
    seams = _seams(shape, charts, places, axes, np.flatnonzero(smooth & (charts[a] != charts[b])), reach)
    pieces = np.zeros(len(middles), int)
    pieces[charts] = shape.pieces
    order = np.argsort(pieces, kind="stable")
    sides = np.empty(len(order), int)
    sides[order] = np.arange(len(order)) - np.searchsorted(pieces[order], pieces[order])
    return Cut(charts, places, axes.astype(np.float32), spans, middles, _ranks(shape)[pieces], sides, seams, reach)


def _ranks(shape: Shape) -> Array:
    """Number the pieces row by row, so that the boards of a floor or a fence follow each other."""
    counts = np.bincount(shape.pieces)
    centres = sum_by(shape.pieces, shape.centres, len(counts)) / counts[:, None]
    axes = np.argsort(-np.ptp(centres, axis=0), kind="stable")
    return np.argsort(np.lexsort(np.round(centres[:, axes] / (0.01 * shape.size)).T))


def on_cut(where: Cut, places: Places) -> OnCut:
    return OnCut(*places.remembered(id(where), lambda own: _on_cut(where, own.faces, own.weights, own.points)))


def _flatten(shape: Shape, charts: Array, axes: Array) -> Array:
    """It starts from a projection, which is exact on a flat chart, and which keeps courses level from wall to wall."""
    keys, nodes = np.unique(charts[:, None].astype(np.int64) << 32 | shape.faces, return_inverse=True)
    nodes = nodes.reshape(-1, 3)
    points = shape.vertices[keys & 0xFFFFFFFF]
    owners = keys >> 32
    weights = shape.areas[:, None] + 1e-12 * shape.area
    planes = unit(sum_by(charts, weights * axes.reshape(-1, 6), charts.max() + 1).reshape(-1, 2, 3))
    places = np.einsum("nkd,nd->nk", planes[owners], points)
    tails = nodes.reshape(-1)
    heads = nodes[:, [1, 2, 0]].reshape(-1)
    steps = points[heads] - points[tails]
    errors = np.einsum("fkd,fed->fek", axes, steps.reshape(-1, 3, 3)).reshape(-1, 2) - (places[heads] - places[tails])
    curved = np.bincount(owners[tails], length(errors) > 1e-3 * length(steps)) > 0
    if curved.any():
        edges = np.flatnonzero(curved[owners[tails]])
        free = curved[owners]
        stiffness = (shape.areas[edges // 3] / (dot(steps, steps)[edges] + 1e-30)).clip(1e-3, 30)
        ends = (np.cumsum(free) - 1)[np.stack([heads[edges], tails[edges]], axis=1).reshape(-1)]
        differences = coo_matrix((np.tile([1.0, -1.0], len(edges)), (np.arange(len(edges)).repeat(2), ends))).tocsc()
        weighted = differences.T @ diags(stiffness)
        system = weighted @ differences + diags(np.full(free.sum(), 1e-7))
        wanted = weighted @ errors[edges]
        if free.sum() <= _DIRECT:
            places[free] += splu(system.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve(wanted)
        else:
            places[free] += np.transpose(
                [cg(system, each, maxiter=40, M=diags(1 / system.diagonal()))[0] for each in wanted.T]
            )
    return (places[:, 0] + 1j * places[:, 1])[nodes]


def _seams(shape: Shape, charts: Array, places: Array, axes: Array, joins: Array, reach: float) -> Seams:
    own, others = np.concatenate([shape.links[joins], shape.links[joins, ::-1]]).T
    ends = np.concatenate([shape.edges[joins]] * 2)
    beyond = dot(np.cross(shape.normals[others], ends[:, 1] - ends[:, 0]), shape.centres[others] - ends[:, 0]) > 0
    ends[beyond] = ends[beyond, ::-1]
    corners = shape.vertices[shape.faces[others]]
    inverse = np.linalg.pinv(corners[:, 1:] - corners[:, :1]) if len(others) else np.zeros((0, 3, 2))
    there = places[others, :1] + np.einsum(
        "ned,ndk,nk->ne", ends - corners[:, :1], inverse, places[others, 1:] - places[others, :1]
    )
    counts = (length(ends[:, 1] - ends[:, 0]) / reach).astype(int) + 1
    which = np.repeat(np.arange(len(counts)), counts)
    turns = np.arange(len(which)) - np.repeat(np.cumsum(counts) - counts, counts)
    steps = ((ends[:, 1] - ends[:, 0]) / counts[:, None])[which]
    strides = ((there[:, 1] - there[:, 0]) / counts)[which]
    starts = ends[which, 0] + turns[:, None] * steps
    buckets = sort_into_buckets(starts + 0.5 * steps, 1.5 * reach)
    columns = (
        starts,
        steps,
        charts[own[which]],
        others[which].astype(np.int32),
        there[which, 0] + turns * strides,
        strides,
    )
    return Seams(buckets, *(column[buckets.order] for column in columns))


@kernel
def _on_cut(where: Cut, faces: Array, weights: Array, points: Array) -> tuple[Array, Array, Array]:
    both = new.empty((len(faces), 2), np.int32)
    places = new.zeros((len(faces), 2), np.complex128)
    gaps = new.empty(len(faces), np.float32)
    seams = where.seams
    for point, face in enumerate(faces):
        for corner in range(3):
            places[point, 0] += weights[point, corner] * where.places[face, corner]
        x = points[point, 0]
        y = points[point, 1]
        z = points[point, 2]
        chart = where.charts[face]
        least = where.reach**2
        nearest = -1
        share = 0.0
        for row in range(ROWS if len(seams.charts) else 0):
            first, last = row_near(seams.buckets, x, y, z, row)
            for seam in range(first, last):
                if seams.charts[seam] == chart:
                    dx = x - seams.starts[seam, 0]
                    dy = y - seams.starts[seam, 1]
                    dz = z - seams.starts[seam, 2]
                    sx, sy, sz = seams.steps[seam, 0], seams.steps[seam, 1], seams.steps[seam, 2]
                    along = (dx * sx + dy * sy + dz * sz) / (sx * sx + sy * sy + sz * sz + 1e-30)
                    on = min(max(along, 0.0), 1.0)
                    square = (dx - on * sx) ** 2 + (dy - on * sy) ** 2 + (dz - on * sz) ** 2
                    if square < least:
                        least = square
                        nearest = seam
                        share = along
        both[point, 0] = face
        both[point, 1] = face
        gaps[point] = np.inf
        if nearest >= 0:
            stride = seams.strides[nearest]
            span = 1e-30
            for axis in range(3):
                span += seams.steps[nearest, axis] ** 2
            aside = np.sqrt(max(least / span - (share - min(max(share, 0.0), 1.0)) ** 2, 0.0))
            places[point, 1] = (
                seams.places[nearest] + stride * share + 1j * aside * np.sqrt(span) * stride / (abs(stride) + 1e-30)
            )
            both[point, 1] = seams.others[nearest]
            gaps[point] = np.sqrt(least)
    return both, places, gaps

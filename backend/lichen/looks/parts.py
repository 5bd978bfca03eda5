"""The parts that an artist would name: loose pieces with their crumbs, and the copies and mirror images of each."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from lichen.compute.arrays import Array, components, length
from lichen.looks.shape import CREASE, Shape
from lichen.surface.grouping import find_congruent, measure_groups

_WELDED = 0.4  # a piece with this share of the area is divided where it folds inward, as where legs meet a top
_POINTS = 40_000
_RIBBON = 22  # the square of its rim over its area; a square has 16
_SPECK = 0.0004  # of the whole area; a smaller piece belongs to whatever it touches
_TRIMMING = 0.25  # of its host's area, at most, for a piece that hugs it


@dataclass(frozen=True)
class Parts:
    """(faces,) each. of: the part. sets: the part with its copies, numbered from the largest set."""

    of: Array
    sets: Array


def find_parts(shape: Shape, panels: bool = False) -> Parts:
    """panels: divide at every crease, and join nothing."""
    if panels:
        of = components(shape.links[np.abs(shape.bends) < CREASE], len(shape.faces))
    else:
        large = np.bincount(shape.pieces, shape.areas) > _WELDED * shape.area
        of = components(
            shape.links[(shape.bends > -CREASE) | ~large[shape.pieces[shape.links[:, 0]]]], len(shape.faces)
        )
    return with_copies(shape, of, joins_crumbs=not panels)


def with_copies(shape: Shape, of: Array, joins_crumbs: bool) -> Parts:
    """Find the copies among some pieces. of: (faces,), numbered from 0."""
    copies = find_congruent(measure_groups(shape.surface, of))
    if joins_crumbs:
        hosts = _hosts(shape, of)
        of = np.unique(hosts[of], return_inverse=True)[1]
        copies = copies[np.unique(hosts)]
    areas = np.round(np.bincount(copies[of], shape.areas) / shape.area, 6)
    return Parts(of, np.argsort(np.argsort(-areas, kind="stable"))[copies[of]])


def _hosts(shape: Shape, of: Array) -> Array:
    """(pieces,), the piece that each belongs to: itself, or the larger one that a screw, a seam or a fringe lies on."""
    areas = np.bincount(of, shape.areas)
    random = np.random.default_rng(0)
    shares = shape.areas / (areas[of] + 1e-30) * np.maximum(areas / shape.area * _POINTS, 6)[of]
    order = np.argsort(of, kind="stable")
    faces = np.searchsorted(np.cumsum(shares[order]), np.arange(0.5, shares.sum()))
    faces = order[faces.clip(max=len(order) - 1)]
    points = np.einsum("nk,nkd->nd", random.dirichlet(np.ones(3), len(faces)), shape.vertices[shape.faces[faces]])
    owners = of[faces]
    gaps = np.full(len(points), np.inf)
    hosts = np.arange(len(areas))
    nearest = owners.copy()
    spacing = shape.size / _POINTS**0.5
    ranks = np.floor(np.log2(areas / shape.area + 1e-12))  # each piece looks among those that are clearly larger
    for rank in np.unique(ranks):
        own = ranks[owners] == rank
        larger = np.flatnonzero(ranks[owners] > rank + 1)
        if len(larger) and own.any():
            gaps[own], found = cKDTree(points[larger]).query(points[own], distance_upper_bound=8 * spacing)
            nearest[own] = np.append(owners[larger], -1)[found]
    hugging = np.bincount(owners, gaps < 4 * spacing, len(areas)) > 0.8 * np.bincount(owners, minlength=len(areas))
    pairs, votes = np.unique(np.stack([owners, nearest])[:, np.isfinite(gaps)], axis=1, return_counts=True)
    pieces, candidates = pairs[:, np.argsort(votes, kind="stable")]
    hosts[pieces] = candidates  # the last, with the most votes, stays
    # A fringe is a ribbon, with open edges along it. A rail that lies as close to its table is a closed board.
    corners = shape.vertices[shape.faces]
    is_open = np.bincount(shape.surface.joins.reshape(-1), minlength=corners.size // 3).reshape(-1, 3) == 0
    rims = np.bincount(of, (is_open * length(corners - corners[:, [1, 2, 0]])).sum(axis=1))
    ribbons = (rims**2 > _RIBBON * areas) & (areas < rims * 0.01 * shape.size)
    crumbs = (areas < _SPECK * shape.area) | (hugging & ribbons & (areas < _TRIMMING * areas[hosts]))
    hosts = np.where(crumbs, hosts, np.arange(len(areas)))
    while not np.array_equal(hosts[hosts], hosts):
        hosts = hosts[hosts]
    return hosts

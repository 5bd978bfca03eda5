"""Dividing a surface along its valleys and ridges, even where they fade out here and there.

A flood from one face escapes through the smallest gap in a crease. Here regions join by the mean of their whole border,
the weakest border first, so a gap counts only for its length.
"""

from dataclasses import dataclass

import numpy as np

from lichen.compute.arrays import Array, components, length
from lichen.looks.shape import Shape

_NARROW = 0.012  # of the shape's size: a fold within this width counts as one edge, however finely it is divided
_MOST_GAIN = 3.0
_LEVELS = (0.25, 0.4, 0.55, 0.7, 0.85, 1.0)  # shares of the limit, up to which borders are dissolved in turn
_FLAT = 0.1  # of the limit
_MOST_ROUNDS = 12  # at one level


@dataclass(frozen=True)
class Borders:
    """pairs: (borders, 2) regions, the lower number first. lengths, strengths: (borders,), the sum and the mean."""

    pairs: Array
    lengths: Array
    strengths: Array

    def between(self, regions: Array) -> "Borders":
        """Merge the borders for a coarser division. regions: the new region of each of the old ones."""
        pairs = np.sort(regions[self.pairs], axis=1).astype(np.int64)
        apart = pairs[:, 0] != pairs[:, 1]
        keys, of = np.unique(pairs[apart] @ (len(regions), 1), return_inverse=True)
        lengths = np.bincount(of, self.lengths[apart], len(keys))
        sums = np.bincount(of, (self.lengths * self.strengths)[apart], len(keys))
        return Borders(np.column_stack(np.divmod(keys, len(regions))), lengths, sums / (lengths + 1e-30))


def edge_borders(shape: Shape, strengths: Array) -> Borders:
    """The borders between single faces. strengths: (joins,)."""
    return Borders(shape.links, length(shape.edges[:, 1] - shape.edges[:, 0]), strengths)


def folds(shape: Shape) -> Array:
    """Measure the (joins,) bends in radians, over 0 if convex, and stronger where they lie close together."""
    lengths = length(shape.edges[:, 1] - shape.edges[:, 0])
    widths = shape.areas[shape.links].sum(axis=1) / (lengths + 1e-30)
    return shape.bends * (_NARROW * shape.size / (widths + 1e-30)).clip(1, _MOST_GAIN)


def polygon_links(shape: Shape) -> Array:
    """Tell for each of (joins,) whether it lies inside a polygon."""
    polygons = np.zeros(len(shape.faces), np.int64)
    polygons[shape.surface.home] = shape.mesh.polygons
    return polygons[shape.links[:, 0]] == polygons[shape.links[:, 1]]


def divide(shape: Shape, strengths: Array, joined: Array, speck: float) -> Array:
    """Number the (faces,) by region, so that every border has a mean strength of 1 or more.

    strengths: (joins,). joined: (joins,), never a border. speck: a smaller share of the area joins a neighbour.
    """
    regions = components(shape.links[joined | (strengths < _FLAT)], len(shape.faces))
    borders = edge_borders(shape, strengths).between(regions)
    shares: Array = np.bincount(regions, shape.areas) / shape.area
    merged = np.arange(len(shares))
    for level, least in (*((level, 0.0) for level in _LEVELS), (1.0, speck)):
        for _ in range(_MOST_ROUNDS):
            joins = _weakest(borders, shares, level, least)
            if len(joins) == 0:
                break
            coarser = components(joins, len(shares))
            borders = borders.between(coarser)
            shares = np.bincount(coarser, shares)
            merged = coarser[merged]
    return merged[regions]


def _weakest(borders: Borders, shares: Array, level: float, least: float) -> Array:
    """Choose (n, 2) regions to join. Each may cross its weakest border, to a larger one or one that has chosen it."""
    own, other = np.concatenate([borders.pairs, borders.pairs[:, ::-1]]).T
    strengths = np.tile(borders.strengths, 2)
    allowed = np.flatnonzero((strengths < level) | (shares[own] < least))
    order = allowed[np.lexsort((-np.tile(borders.lengths, 2)[allowed], strengths[allowed].round(2), own[allowed]))]
    firsts = order[np.diff(own[order], prepend=-1) != 0]
    own = own[firsts]
    other = other[firsts]
    chosen = np.full(len(shares), -1)
    chosen[own] = other
    agreed = (shares[own] <= shares[other]) | (chosen[other] == own)
    return np.column_stack([own, other])[agreed]

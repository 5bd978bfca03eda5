"""The pieces that a click chooses among: parts between valleys, and the segments of those between ridges."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from lichen.compute.arrays import Array, components, group_rows, sum_by
from lichen.looks.parts import Parts, with_copies
from lichen.looks.picking.borders import divide, folds, polygon_links
from lichen.looks.shape import Shape
from lichen.surface.grouping import find_congruent, measure_groups

# Mean bends in radians, from which a border divides.
_PART_VALLEY = 0.55
_SEGMENT_VALLEY = 0.3
_SEGMENT_RIDGE = 0.6
_FACET = 0.08
_STRONGEST = 2.0  # times those; a short, deep stretch does not make up for a long gap
_LARGE = 0.15  # of the area; a smaller loose piece is one part, whatever its valleys
# Shares of the area, below which a region joins its neighbour.
_PART_SPECK = 4e-4
_SEGMENT_SPECK = 1e-4
_FEW_FACES = 3000
MOST_SETS = 300


@dataclass(frozen=True)
class Segments:
    """(faces,) each. lobes: regions between valleys. panels: regions of those between ridges.

    of: the segment, which is a panel, or on a mesh of few faces a flat facet of one.
    lobe_sets, panel_sets, sets: each with its copies, numbered from the largest set. The smallest segments of a rich
    mesh are counted with the nearest of the `MOST_SETS` largest sets.
    """

    lobes: Array
    lobe_sets: Array
    panels: Array
    panel_sets: Array
    of: Array
    sets: Array


def is_low_poly(shape: Shape) -> bool:
    return len(shape.faces) <= _FEW_FACES


def find_lobes(shape: Shape) -> Array:
    """Number the (faces,) by the regions that valleys enclose."""
    return divide(shape, (-folds(shape) / _PART_VALLEY).clip(0, _STRONGEST), polygon_links(shape), _PART_SPECK)


def find_welded_parts(shape: Shape, lobes: Array) -> Parts:
    """Find the loose pieces with their crumbs, with the large ones divided into their lobes."""
    is_large = np.bincount(shape.pieces, shape.areas) > _LARGE * shape.area
    return with_copies(shape, group_rows(shape.pieces, lobes * is_large[shape.pieces])[1], joins_crumbs=True)


def find_segments(shape: Shape, lobes: Array) -> Segments:
    joined = polygon_links(shape)
    strengths = np.maximum(-folds(shape) / _SEGMENT_VALLEY, shape.bends / _SEGMENT_RIDGE).clip(0, _STRONGEST)
    panels = group_rows(lobes, divide(shape, strengths, joined, _SEGMENT_SPECK))[1]
    lobe_sets = _sets(shape, lobes, np.zeros_like(lobes))
    panel_sets = _sets(shape, panels, lobe_sets)
    if is_low_poly(shape):
        facets = group_rows(panels, components(shape.links[joined | (np.abs(shape.bends) < _FACET)], len(lobes)))[1]
        sets = _sets(shape, facets, panel_sets)
        if sets.max() < MOST_SETS:
            return Segments(lobes, lobe_sets, panels, panel_sets, facets, sets)
    return Segments(lobes, lobe_sets, panels, panel_sets, panels, _without_small_sets(shape, panels, lobes, panel_sets))


def _sets(shape: Shape, regions: Array, within: Array) -> Array:
    """Number the (faces,) by the sets of congruent regions that lie in one coarser set, from the largest."""
    sets = group_rows(within, find_congruent(measure_groups(shape.surface, regions))[regions])[1]
    areas = np.round(np.bincount(sets, shape.areas) / shape.area, 6)
    return np.argsort(np.argsort(-areas, kind="stable"))[sets]


def _without_small_sets(shape: Shape, of: Array, lobes: Array, sets: Array) -> Array:
    """Give each segment beyond `MOST_SETS` the set of the nearest face that is kept, in its own lobe if possible."""
    is_kept = sets < MOST_SETS
    if is_kept.all():
        return sets
    count = int(of.max()) + 1
    centres = sum_by(of, shape.centres, count) / np.bincount(of)[:, None]
    firsts = np.unique(of, return_index=True)[1]
    apart = 100 * shape.size  # a fourth coordinate keeps the lobes far from each other
    kept_places = np.column_stack([shape.centres, lobes * apart])[is_kept]
    gaps, nearest = cKDTree(kept_places).query(np.column_stack([centres, lobes[firsts] * apart]))
    is_alone = gaps >= apart
    nearest[is_alone] = cKDTree(shape.centres[is_kept]).query(centres[is_alone])[1]
    return np.where(is_kept, sets, sets[is_kept][nearest][of])

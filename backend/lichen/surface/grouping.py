"""Faces that tend to share a colour: panels between creases, parts, and sets of congruent parts."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from lichen.compute.arrays import Array, components, dot, group_rows, length, sum_by, unit
from lichen.surface.cleaning import Surface
from lichen.surface.mesh import area_vectors

_CREASE = np.cos(np.radians(38))  # between the bends of an eight- and a twelve-sided tube
_ALIKE = 0.02  # how much the measures of congruent parts may differ, as a share


@dataclass(frozen=True)
class Groups:
    """A division of the faces. Lengths are in units of the square root of the whole area.

    of: (faces,). areas: (groups,). centres: (groups, 3), from the centre of the whole.
    spreads: (groups, 3), standard deviations along the principal axes, the least first.
    flatness: (groups,), the length of the mean normal.
    """

    of: Array
    areas: Array
    centres: Array
    spreads: Array
    flatness: Array


def measure_groups(surface: Surface, of: Array) -> Groups:
    vertices = (surface.vertices - centre_of(surface)) / np.sqrt(surface.area)
    vectors, count = area_vectors(vertices, surface.faces), int(of.max()) + 1
    weights = length(vectors)[:, None] + 1e-20
    areas = np.bincount(of, weights[:, 0], count)
    corners = [vertices[surface.faces[:, corner]] for corner in range(3)]
    centres = sum_by(of, weights * sum(corners) / 3, count) / areas[:, None]
    # A triangle's second moment is a twelfth of the squares of its corners and of their sum.
    offsets = [corner - centres[of] for corner in corners]
    offsets.append(offsets[0] + offsets[1] + offsets[2])
    rows = [sum_by(of, weights * sum(each[:, [axis]] * each for each in offsets), count) for axis in range(3)]
    spreads = np.sqrt(np.linalg.eigvalsh(np.stack(rows, axis=1) / (12 * areas[:, None, None])).clip(0))
    return Groups(of, areas, centres, spreads, length(sum_by(of, vectors, count)) / areas)


def centre_of(surface: Surface) -> Array:
    areas = length(area_vectors(surface.vertices, surface.faces))
    return sum(areas @ surface.vertices[surface.faces[:, corner]] for corner in range(3)) / (3 * areas.sum())


def cut_at_creases(surface: Surface) -> Surface:
    """The same faces, with each panel as a part of its own."""
    normals = unit(area_vectors(surface.vertices, surface.faces))
    joins = surface.joins[dot(*normals[surface.joins.T // 3]) > _CREASE]
    return replace(surface, joins=joins, parts=components(joins // 3, len(surface.faces)))


def find_congruent(parts: Groups) -> Array:
    """(parts,), equal for parts that are moved, turned or mirrored copies of one another."""
    measures = np.log(np.column_stack([np.sqrt(parts.areas), parts.spreads + 0.02 * parts.spreads[:, 2:]]) + 1e-12)
    first, groups = group_rows(*np.round(measures * (8 / _ALIKE)).T)
    pairs = cKDTree(measures[first]).query_pairs(_ALIKE, p=np.inf, output_type="ndarray")
    return components(pairs, len(first))[groups]

"""What the network is told of each set of segments, and of each pair of them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import cKDTree

from lichen.compute.arrays import Array, length, sum_by
from lichen.looks.picking.borders import edge_borders
from lichen.looks.picking.segments import Segments
from lichen.looks.shape import Shape
from lichen.surface.grouping import measure_groups
from lichen.surface.rays import RayCaster

_POINTS = 3000  # over the whole area
_LEAST_POINTS = 6  # on each set
_SKY_RAYS = 12
_FAR = 20.0  # steps between sets that no path joins

# Places among the features of a set. Those of its lobe begin with the logarithms of the area and of three spreads.
_LOBE = 30
_LOBE_RIM = slice(38, 41)
_PIECE = slice(43, 56)
# Places among the features of a pair.
_SAME_LOBE = 1
_SAME_PIECE = 2
_BORDER = slice(3, 7)
_OF_RIM = 4
_WAYS = slice(7, 9)
_GAP = 9


@dataclass(frozen=True)
class Description:
    """shares: (sets,) of the area. singles: (sets, features). pairs: (sets, sets, features)."""

    shares: Array
    singles: Array
    pairs: Array

    @property
    def neighbours(self) -> Array:
        """(sets, sets), the share of the first's rim at which it meets the second."""
        return self.pairs[..., _OF_RIM]

    @property
    def in_one_lobe(self) -> Array:
        """(sets, sets), whether both lie in one lobe, or in copies of one."""
        return self.pairs[..., _SAME_LOBE] > 0

    @property
    def gaps(self) -> Array:
        """(sets, sets), about the least distance between them, over the root of the area."""
        return np.exp(self.pairs[..., _GAP])

    @property
    def girths(self) -> Array:
        """(sets,), the logarithm of the width of each one's lobe: half the way round a rod, or across a board."""
        area, _, middle, most = self.singles[:, _LOBE : _LOBE + 4].T
        return np.minimum(area - np.log(7) - most, np.log(3.5) + middle)

    def without_joins(self) -> "Description":
        """Leave out all that tells whether two lobes are welded, or merely touch."""
        singles = self.singles.copy()
        pairs = self.pairs.copy()
        singles[:, _PIECE] = 0
        singles[:, _LOBE_RIM] = 0
        pairs[..., _SAME_PIECE] = 0
        pairs[..., _WAYS] = 0
        pairs[..., _BORDER] *= self.in_one_lobe[..., None]
        return Description(self.shares, singles, pairs)


@dataclass(frozen=True)
class _Points:
    """Places on a shape, sorted by their sets. depths: to the other side, inward. hidden: the share of the sky."""

    faces: Array
    positions: Array
    depths: Array
    hidden: Array


def describe(shape: Shape, segments: Segments) -> Description:
    """Describe a shape by ratios and angles, so that its unit, place and turn about the up axis do not count."""
    sets = segments.sets
    count = int(sets.max()) + 1
    shares = np.bincount(sets, shape.areas) / shape.area
    points = _probe(shape, sets, shares)

    def means(values: Array) -> Array:
        """From the points' values, in one row or several, to each set's."""
        return (
            sum_by(sets[points.faces], values.reshape(len(values), -1), count)
            / np.bincount(sets[points.faces])[:, None]
        )

    around = [
        _of_regions(shape, regions, points) for regions in (segments.of, segments.panels, segments.lobes, shape.pieces)
    ]
    copies = np.bincount(sets[np.unique(segments.of, return_index=True)[1]])
    singles = np.column_stack(
        [
            np.log(shares + 1e-5),
            np.log(copies),
            np.log(np.bincount(segments.lobe_sets, shape.areas) / shape.area + 1e-5)[
                _first_of(sets, segments.lobe_sets)
            ],
            np.full(count, np.log(count)),
            means(np.column_stack([*around, _of_points(shape, points)])),
        ]
    )
    together = [_overlaps(shape, sets, regions) for regions in (segments.panel_sets, segments.lobe_sets, shape.pieces)]
    normals = means(shape.normals[points.faces])
    centres = means(points.positions) / shape.size
    pairs = [
        *together,
        *_of_borders(shape, sets, count),
        np.log(_gaps(points.positions / shape.size, sets[points.faces], count) + 0.005),
        np.log(length(centres[:, None] - centres) + 0.01),
        normals @ normals.T,
        np.einsum("id,ijd->ij", normals, centres - centres[:, None]).clip(-0.3, 0.3),
        np.eye(count),
    ]
    return Description(shares, singles.astype(np.float32), np.stack(pairs, axis=2).astype(np.float32))


def _first_of(sets: Array, values: Array) -> Array:
    return values[np.unique(sets, return_index=True)[1]]


def _probe(shape: Shape, sets: Array, shares: Array) -> _Points:
    counts = np.maximum(np.round(shares * _POINTS), _LEAST_POINTS).astype(int)
    order = np.argsort(sets, kind="stable")
    weights = shape.areas + 1e-12 * shape.area
    running = np.cumsum((weights * (counts / np.bincount(sets, weights))[sets])[order])
    faces = order[np.searchsorted(running, np.arange(counts.sum()) + 0.5).clip(max=len(order) - 1)]
    barycentric = np.random.default_rng(0).dirichlet(np.full(3, 2.0), len(faces))
    positions = np.einsum("nk,nkd->nd", barycentric, shape.vertices[shape.faces[faces]])
    normals = shape.normals[faces]
    normals[length(normals) == 0] = shape.up
    caster = RayCaster(shape.vertices, shape.faces)
    depths = caster.first_hits(caster.lifted(positions, -normals), -normals).distances / shape.size
    return _Points(faces, positions, depths, caster.ambient_occlusion(positions, normals, _SKY_RAYS))


def _of_points(shape: Shape, points: _Points) -> Array:
    """(points, features): where each lies and faces, and what rays find there."""
    heights = shape.vertices @ shape.up
    height = (points.positions @ shape.up - heights.min()) / (np.ptp(heights) + 1e-3 * shape.size)
    offsets = points.positions - shape.areas @ shape.centres / shape.area
    level = offsets - np.outer(offsets @ shape.up, shape.up)
    normals = shape.normals[points.faces]
    facing = normals @ shape.up
    return np.column_stack(
        [
            height,
            height**2,
            length(level) / (length(level).max() + 1e-3 * shape.size),
            (level * normals).sum(axis=1) / (length(level) + 1e-3 * shape.size),
            facing,
            np.abs(facing),
            np.log(points.depths.clip(0.002, 1)),
            np.isinf(points.depths),
            points.hidden,
            points.hidden == 1,
            np.log(shape.areas[points.faces] / shape.areas.mean() + 1e-3),
        ]
    )


def _of_regions(shape: Shape, regions: Array, points: _Points) -> Array:
    """(points, features) of the region that each point lies in: its size, form, thickness and rim."""
    groups = measure_groups(shape.surface, regions)
    count = len(groups.areas)
    ends = regions[shape.links]
    lengths = length(shape.edges[:, 1] - shape.edges[:, 0]) / shape.size
    inside = ends[:, 0] == ends[:, 1]

    def along(chosen: Array, values: Array | float) -> Array:
        weighted = (lengths * values)[chosen]
        return sum(np.bincount(side, weighted, count) for side in ends[chosen].T) + np.zeros(count)

    rims = along(~inside, 1.0)
    owners = regions[points.faces]
    thickness = np.bincount(owners, np.log(points.depths.clip(0.002, 1)), count) / np.bincount(
        owners, None, count
    ).clip(1)
    roots = np.sqrt(groups.areas) + 1e-6
    features = [
        np.log(groups.areas + 1e-6),
        *np.log(groups.spreads + 1e-3).T,
        groups.flatness,
        groups.centres @ shape.up,
        thickness,
        np.log(np.bincount(regions)),
        np.log(rims / roots + 1),
        along(~inside, shape.bends.clip(0)) / (rims + 1e-9),
        along(~inside, -shape.bends.clip(max=0)) / (rims + 1e-9),
        np.log(along(inside, shape.bends.clip(0)) / (groups.areas + 1e-6) + 1),
        np.log(along(inside, -shape.bends.clip(max=0)) / (groups.areas + 1e-6) + 1),
    ]
    return np.column_stack(features)[owners]


def _overlaps(shape: Shape, sets: Array, regions: Array) -> Array:
    """(sets, sets), the share of the first's area that lies in regions which also hold some of the second."""
    table = csr_matrix((shape.areas + 1e-30, (sets, regions)))
    return np.asarray((table @ (table > 0).T).toarray() / table.sum(axis=1))


def _of_borders(shape: Shape, sets: Array, count: int) -> list[Array]:
    """(sets, sets) each: the border that two share, and the steps and valleys on the way from one to the other."""
    borders = edge_borders(shape, shape.bends).between(sets)
    lengths = np.zeros((count, count))
    bends = np.zeros((count, count))
    for first, second in (borders.pairs.T, borders.pairs.T[::-1]):
        lengths[first, second] = borders.lengths + 1e-9 * shape.size
        bends[first, second] = borders.strengths
    touching = lengths > 0
    valleys = (-bends).clip(0)
    ways = [shortest_path(csr_matrix(touching * costs)).clip(max=_FAR) for costs in (1.0, valleys + 0.02)]
    of_rim = lengths / (lengths.sum(axis=1, keepdims=True) + 1e-30)
    return [touching, of_rim, bends.clip(0), valleys, np.log(ways[0] + 1), np.log(ways[1] + 0.1)]


def _gaps(positions: Array, owners: Array, count: int) -> Array:
    """(sets, sets), the least distance between their points. owners: (points,), sorted."""
    starts = np.searchsorted(owners, np.arange(count + 1))
    members = [positions[first:last] for first, last in pairwise(starts)]
    sampled = [own[:: len(own) // _LEAST_POINTS] for own in members]
    firsts = np.cumsum([0, *map(len, sampled)])[:-1]
    everywhere = np.concatenate(sampled)
    gaps = np.array([np.minimum.reduceat(cKDTree(own).query(everywhere)[0], firsts) for own in members])
    return np.minimum(gaps, gaps.T)

"""Where on a shape a decal goes, and the surface there as evenly spaced nodes. All lengths are in metres."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from lichen.compute.arrays import Array, dot, group_rows, length, sum_by, unit
from lichen.looks.shape import Shape
from lichen.surface.mesh import area_vectors
from lichen.surface.rays import RayCaster

FARTHEST_TURN = np.cos(np.radians(100))  # a face that is turned farther from a decal's facing is on the far side
_PROBES = 96  # rays that look for the surface
_NODES_ACROSS = 22  # a square decal that fits on the shape
_SAMPLES = 40_000
_HIDDEN_WITHIN = 1.5  # depths: a face with another so near in front of it lies behind that one
_BROAD = 3.0  # spacings: what is narrower than this is a detail, across which the decal is projected
_AROUND = 48  # nodes that vote on a broad normal
_AGREEMENT = 0.06  # the fall in the cosine between two normals at which one's vote for the other is a third
_DETAIL = 0.6  # of the votes for the commonest normal
_STEEPEST = 0.25  # the cosine of the steepest wall of a detail that takes ink; on a steeper one it would smear
_MARGIN = 1.12  # the share of its size that a decal's bevel and filtering may reach


@dataclass(frozen=True, eq=False)
class Ground:
    """The faces that a decal's layer may lie on. faces: their numbers, in the caster's order."""

    shape: Shape
    faces: Array
    caster: RayCaster

    @staticmethod
    def of(shape: Shape, region: Array) -> "Ground":
        """region: (triangles,)."""
        faces = np.flatnonzero(np.bincount(shape.surface.home[region]))
        return Ground(shape, faces, RayCaster(shape.vertices, shape.faces[faces]))


@dataclass(frozen=True, eq=False)
class Site:
    """axes: (3, 3), the decal's right, up and facing. depth: the highest step that it crosses.

    normals: (faces, 3), outward. An open sheet has no outside, so its normals are on the decal's side.
    """

    ground: Ground
    centre: Array
    axes: Array
    width: float
    height: float
    depth: float
    normals: Array

    @property
    def facing(self) -> Array:
        return self.axes[2]

    @property
    def reach(self) -> float:
        """How far from the centre the decal can get."""
        return _MARGIN * float(np.hypot(self.width, self.height)) / 2 + self.depth

    def may_reach(self, points: Array) -> Array:
        """Rule out most of some (n, 3) points cheaply. Wrapping only brings a point nearer to the decal's axes."""
        seen = np.abs((points - self.centre) @ self.axes.T)
        slack = self.depth + 0.5 * seen[:, 2]
        return (seen[:, 2] < self.reach) & self.holds(seen[:, 0] + 1j * seen[:, 1], slack)

    def holds(self, places: Array, slack: float | Array = 0.0) -> Array:
        """Tell whether some places in the decal's plane lie on it."""
        slack = slack + (_MARGIN - 1) * min(self.width, self.height) / 2
        return (np.abs(places.real) < self.width / 2 + slack) & (np.abs(places.imag) < self.height / 2 + slack)

    def is_exposed(self, points: Array, normals: Array, directions: Array) -> Array:
        """Tell whether some places have nothing close above them, or are seen from the decal's facing all the same."""
        caster = self.ground.caster
        origins = points + 1e-5 * caster.diagonal * normals
        is_hidden = caster.occluded(origins, directions, _HIDDEN_WITHIN * self.depth)
        is_hidden[is_hidden] = caster.occluded(origins[is_hidden], self.facing, self.reach)
        return ~is_hidden

    def is_clear_between(self, starts: Array, ends: Array) -> Array:
        hits = self.ground.caster.first_hits(starts, unit(ends - starts + 1e-30))
        return hits.distances > length(ends - starts)


@dataclass(frozen=True)
class Nodes:
    """points, normals: (nodes, 3). areas: (nodes,), of the surface that each stands for.

    broad_normals: (nodes, 3), those of the surface without its grooves, ridges and bolts, which the decal follows.
    faces: (faces,), those of the shape that come within its reach.
    """

    points: Array
    normals: Array
    broad_normals: Array
    areas: Array
    spacing: float
    faces: Array

    def some(self, which: Array) -> "Nodes":
        rows = self.points[which], self.normals[which], self.broad_normals[which], self.areas[which]
        return Nodes(*rows, self.spacing, self.faces)


def find_site(ground: Ground, at: Array, axes: Array, width: float, height: float, depth: float) -> Site | None:
    """Move a decal along its facing, to the nearest surface that looks that way. None if it would miss the shape.

    The rays cover the whole decal, because its middle may lie over a gap.
    """
    shape = ground.shape
    shares = (np.arange(_PROBES) / _PROBES) ** 2
    spiral = 0.5 * shares * np.exp(1j * np.pi * (3 - 5**0.5) * np.arange(_PROBES))
    aside = np.tile(np.outer(width * spiral.real, axes[0]) + np.outer(height * spiral.imag, axes[1]), (2, 1))
    ways = np.repeat([-1.0, 1.0], _PROBES)
    lift = 1e-4 * ground.caster.diagonal
    hits = ground.caster.first_hits(at + aside + lift * axes[2], np.outer(ways, axes[2]))
    is_hit = hits.faces >= 0
    faces = ground.faces[hits.faces[is_hit]]
    offsets = lift + ways[is_hit] * hits.distances[is_hit]
    normals = _normals_towards(shape, faces, axes[2])
    misses = np.where(normals[faces] @ axes[2] > 0.05, np.abs(offsets) + 3 * length(aside[is_hit]), np.inf)
    if not np.isfinite(misses).any():
        return None
    return Site(ground, at + offsets[misses.argmin()] * axes[2], axes, width, height, depth, normals)


def _normals_towards(shape: Shape, seen: Array, facing: Array) -> Array:
    """Turn over the open pieces of which only backs are seen. seen: the numbers of some faces."""
    pieces = shape.pieces
    count = int(pieces.max()) + 1
    is_open = 2 * np.bincount(pieces[shape.links[:, 0]], minlength=count) < 3 * np.bincount(pieces)
    fronts = np.bincount(pieces[seen], shape.normals[seen] @ facing > 0, count)
    is_turned = is_open & (fronts == 0) & (np.bincount(pieces[seen], minlength=count) > 0)
    return np.where(is_turned[pieces, None], -shape.normals, shape.normals) if is_turned.any() else shape.normals


def nodes_at(site: Site) -> Nodes | None:
    """Make nodes of the exposed surface within a decal's reach, if there is any."""
    shape = site.ground.shape
    faces = site.ground.faces[site.normals[site.ground.faces] @ site.facing > FARTHEST_TURN]
    corners, faces = _within_reach(shape.vertices[shape.faces[faces]], faces, site)
    areas = length(area_vectors(corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3)))
    total = float(areas.sum())
    if not total > 0:
        return None

    # Even steps through the area, and the plastic number's sequence within each piece, leave no clumps.
    turns = np.arange(_SAMPLES)
    pieces = np.searchsorted(np.cumsum(areas), (turns + 0.5) * total / _SAMPLES)
    weights = np.outer(turns, [0.7548776662, 0.5698402910]) % 1
    weights = np.where(weights.sum(axis=1, keepdims=True) > 1, 1 - weights, weights)
    points = np.einsum("nk,nkd->nd", np.column_stack([weights, 1 - weights.sum(axis=1)]), corners[pieces])
    normals = site.normals[faces[pieces]]
    kept = np.flatnonzero(site.may_reach(points))
    kept = kept[site.is_exposed(points[kept], normals[kept], normals[kept])]
    if not len(kept):
        return None
    points = points[kept]
    normals = normals[kept]

    spacing = max(np.sqrt(min(site.width * site.height, total)) / _NODES_ACROSS, np.sqrt(6 * total / _SAMPLES))
    cells = np.floor((points - site.centre) @ site.axes.T / spacing + 0.5)
    first, groups = group_rows(*cells.T, *np.round(2 * normals @ site.axes.T).T)
    counts = np.bincount(groups)
    means = sum_by(groups, np.hstack([points, normals]), len(first)) / counts[:, None]
    points = means[:, :3]
    normals = unit(means[:, 3:])
    areas = counts * total / _SAMPLES
    broad = _broad_normals(points, normals, areas, spacing)
    nodes = Nodes(points, normals, broad, areas, float(spacing), np.bincount(faces, minlength=len(shape.faces)) > 0)
    return nodes.some(np.flatnonzero(dot(normals, broad) > _STEEPEST))


def _broad_normals(points: Array, normals: Array, areas: Array, spacing: float) -> Array:
    """A node keeps its normal if much of the surface near it agrees, as at a box's edge, or takes the commonest."""
    gaps, near = cKDTree(points).query(points, _AROUND, distance_upper_bound=_BROAD * spacing)
    near = np.minimum(near, len(points) - 1)
    weights = areas[near] * np.isfinite(gaps)
    around = normals[near]

    def agreeing(candidates: Array) -> Array:
        return weights * np.exp((dot(around, candidates[:, None]) - 1) / _AGREEMENT)

    own = agreeing(normals).sum(axis=1)
    commonest = normals[near[np.arange(len(near)), (own[near] * np.isfinite(gaps)).argmax(axis=1)]]
    is_detail = own < _DETAIL * agreeing(commonest).sum(axis=1)
    chosen = np.where(is_detail[:, None], commonest, normals)
    return unit(np.einsum("nk,nkd->nd", agreeing(chosen), around))


def _within_reach(corners: Array, faces: Array, site: Site) -> tuple[Array, Array]:
    """Halve (n, 3, 3) triangles until they are small beside the decal, and keep the pieces that come near it."""
    done = []
    while True:
        middles = corners.mean(axis=1)
        radii = length(corners - middles[:, None]).max(axis=1)
        is_near = length(middles - site.centre) < site.reach + radii
        is_small = radii < site.reach / 3
        done.append((corners[is_near & is_small], faces[is_near & is_small]))
        corners = corners[is_near & ~is_small]
        faces = faces[is_near & ~is_small]
        if not len(faces):
            return np.concatenate([each[0] for each in done]), np.concatenate([each[1] for each in done])
        sides = corners[:, [1, 2, 0]] - corners
        order = (dot(sides, sides).argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(corners, order[..., None], axis=1).transpose(1, 0, 2)
        middle = (a + b) / 2
        corners = np.concatenate([np.stack([a, middle, c], axis=1), np.stack([middle, b, c], axis=1)])
        faces = np.tile(faces, 2)

"""End grain: growth rings, where a piece of wood is cut across its grain."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import ndimage

from lichen.compute.arrays import Array, components, dot, length, sum_by, tangential, unit
from lichen.looks.blending import Source
from lichen.looks.placements.grain import find_grain, frames_of
from lichen.looks.shape import CREASE, Places, Shape
from lichen.looks.values import ALBEDO, HEIGHT, LEVEL, ROUGHNESS, TILT

_ACROSS = 0.6, 0.85  # cosines between a normal and the grain, between which end grain fades in
_THICKEST = 0.3  # metres: a thicker piece is built of boards, unless it is as slender as a beam
_SLENDER = 3.0
_RING = 0.004  # metres between rings, at the least
_RINGS_ACROSS = 24  # a piece's narrower way, at the most
_YEARS = 128  # before the rings repeat
_STEPS = 32  # samples of a year
_RAYS = 40  # turns of the table round the pith, in years: so many thin rays run out from it
_DARKER = 0.72  # end grain soaks up its finish
_CONTRAST = 0.2  # of the rings, as a share of the colour for each standard deviation
_RELIEF = 0.012  # of a ring's width: how far the hard late wood stands out


@dataclass(frozen=True)
class Ends:
    """The faces that are cut across. of: (faces,), each one's end, or -1.

    By end: axes, (ends, 3), along the grain; middles, (ends, 3); sides, (ends, 2, 3), its wide and its narrow way,
    each as long as it is.
    """

    of: Array
    axes: Array
    middles: Array
    sides: Array


def find_ends(shape: Shape, mode: str) -> Ends:
    """mode: the layer's grain. A straight piece has one end for both of its own, as they show the same rings."""
    frames, is_straight = frames_of(shape, mode)
    count = len(frames)
    middles, spans = _boxes(shape, shape.pieces, frames)
    narrow = spans[:, 1:].min(axis=1)
    is_timber = is_straight & ((narrow < _THICKEST) | (spans[:, 0] > _SLENDER * spans[:, 1:].max(axis=1)))
    is_across = np.abs(dot(shape.normals, frames[shape.pieces, 0])) > _ACROSS[0] - 0.15
    of = np.where(is_timber[shape.pieces] & is_across, shape.pieces, -1)
    if not is_straight.all():
        panels, panel_frames, is_end = _capping_panels(shape, mode)
        panel_middles, panel_spans = _boxes(shape, panels, panel_frames)
        is_end &= panel_spans[:, 1:].max(axis=1) < _THICKEST
        of = np.where(is_end[panels] & ~is_straight[shape.pieces], count + panels, of)
        frames = np.concatenate([frames, panel_frames])
        middles = np.concatenate([middles, panel_middles])
        spans = np.concatenate([spans, panel_spans])
    sides = frames[:, 1:] * spans[:, 1:, None]
    return Ends(of, frames[:, 0], middles, np.where((spans[:, 1] < spans[:, 2])[:, None, None], sides[:, ::-1], sides))


def _boxes(shape: Shape, groups: Array, frames: Array) -> tuple[Array, Array]:
    """Measure the box round each group of faces, along its (groups, 3, 3) axes. Returns its middle and its spans."""
    local = np.einsum("fkd,fcd->fck", frames[groups], shape.vertices[shape.faces])
    low = np.full((len(frames), 3), np.inf)
    high = np.full((len(frames), 3), -np.inf)
    np.minimum.at(low, groups, local.min(axis=1))
    np.maximum.at(high, groups, local.max(axis=1))
    return np.einsum("gk,gkd->gd", (low + high) / 2, frames), high - low


def _capping_panels(shape: Shape, mode: str) -> tuple[Array, Array, Array]:
    """On a bent or welded piece, an end is a panel that the grain of nearly all its neighbours runs into.

    Returns each face's panel, each panel's (3, 3) axes with its normal first, and whether it is an end.
    """
    is_crease = np.abs(shape.bends) >= CREASE
    panels = components(shape.links[~is_crease], len(shape.faces))
    count = int(panels.max()) + 1
    directions = find_grain(shape, mode).directions
    normals = unit(sum_by(panels, shape.areas[:, None] * shape.normals, count))
    own, other = np.concatenate([shape.links[is_crease], shape.links[is_crease, ::-1]]).T
    lengths = np.tile(length(shape.edges[is_crease, 1] - shape.edges[is_crease, 0]), 2)
    runs_in = (np.abs(dot(directions[other], normals[panels[own]])) > 0.7) & np.tile(shape.bends[is_crease] > 0, 2)
    is_end = np.bincount(panels[own], lengths * runs_in, count) > 0.7 * np.bincount(panels[own], lengths, count)
    first = unit(tangential(directions[np.unique(panels, return_index=True)[1]], normals))
    return panels, np.stack([normals, first, np.cross(normals, first)], axis=1), is_end


@dataclass(frozen=True)
class WithEndGrain:
    """A `Source`: a wood, with rings in its own colour on the ends. piths: (ends, 3), a point on the tree's axis."""

    wood: Source
    shape: Shape
    ends: Ends
    piths: Array
    spacing: float = 1e-3

    @staticmethod
    def of(wood: Source, shape: Shape, ends: Ends, seed: int) -> "WithEndGrain":
        """A post is cut round the pith. A board is sawn from beside it, so its rings are arcs."""
        shifts = np.random.default_rng(seed).uniform(-1, 1, (len(ends.axes), 2))
        wide, narrow = length(ends.sides).T
        beside = np.sign(shifts[:, 1]) * (0.5 + (0.1 + 0.25 * np.abs(shifts[:, 1])) * wide / (narrow + 1e-30))
        shares = np.column_stack([0.25 * shifts[:, 0], np.where(wide > 1.6 * narrow, beside, 0.25 * shifts[:, 1])])
        return WithEndGrain(wood, shape, ends, ends.middles + np.einsum("nk,nkd->nd", shares, ends.sides))

    @property
    def sparse_maps(self) -> frozenset[str]:
        return self.wood.sparse_maps

    @property
    def mean(self) -> Array:
        return self.wood.mean

    @property
    def spread(self) -> Array:
        return self.wood.spread

    def filtered(self, spacing: float) -> "WithEndGrain":
        return replace(self, wood=self.wood.filtered(spacing), spacing=spacing)

    def sparse_values(self, places: Places) -> Array:
        return self.wood.sparse_values(places)

    def values(self, places: Places) -> Array:
        values = self.wood.values(places)
        here = np.flatnonzero(self.ends.of[places.faces] >= 0)
        if len(here):
            on_ends = places.some(here)
            values[here] += self._shares(on_ends)[:, None] * (self._rings(on_ends, values[here]) - values[here])
        return values

    def _shares(self, places: Places) -> Array:
        """A rounded end fades in smoothly. A flat one is whole, even if it is shaded as if it were round."""
        shape = self.shape
        axes = self.ends.axes[self.ends.of[places.faces]]
        flat = np.abs(dot(shape.normals[places.faces], axes))
        smooth = unit(np.einsum("nk,nkd->nd", places.barycentric, shape.corner_normals[places.triangles]))
        cosines = np.where(flat > 0.95, flat, np.abs(dot(smooth, axes)))
        return ((cosines - _ACROSS[0]) / (_ACROSS[1] - _ACROSS[0])).clip(0, 1)

    def _rings(self, places: Places, along_grain: Array) -> Array:
        ends = self.ends.of[places.faces]
        sides = self.ends.sides[ends]
        ring = np.maximum(length(sides[:, 1]) / _RINGS_ACROSS, _RING)
        outward = tangential(places.points - self.piths[ends], self.ends.axes[ends])
        radii = length(outward) / ring
        angles = np.arctan2(dot(outward, unit(sides[:, 1])), dot(outward, unit(sides[:, 0])))
        # No tree is round, and each has other years.
        lobes = 0.05 * np.sin(2 * angles + 2.4 * ends) + 0.025 * np.sin(3 * angles + ends + 0.07 * radii)
        years = radii * (1 + lobes) + 0.12 * np.sin(11 * angles + 0.3 * radii) + 37.7 * ends
        texel = self.spacing / ring
        late = _mean_over(years, texel)
        slope = (_mean_over(years + texel / 2, texel) - _mean_over(years - texel / 2, texel)) / texel
        rays = _mean_over(angles * _RAYS / np.pi + 11.3 * ends, texel * _RAYS / (np.pi * radii + 1e-6))

        mean = self.wood.mean
        values = mean + 0.3 * (along_grain - mean)  # what is left of the long grain passes for the marks of the saw
        values[:, ALBEDO] *= (_DARKER * np.exp(-_CONTRAST * late + 0.04 * rays))[:, None]
        values[:, ROUGHNESS] += 0.15 - 0.03 * late
        values[:, HEIGHT] += _RELIEF * ring * late
        values[:, LEVEL] += 0.7 * late
        values[:, TILT] -= (_RELIEF * slope)[:, None] * unit(outward)
        return values


def _mean_over(years: Array, widths: Array) -> Array:
    """Average the wood's lateness over a window round some places, so that rings finer than a texel do not alias."""
    sums = _summed_years()
    widths = np.maximum(widths, 1 / _STEPS)
    table = np.arange(len(sums)) / _STEPS
    upper, lower = (np.interp((years + sign * widths / 2) % _YEARS, table, sums) for sign in (1, -1))
    return (upper - lower) / widths


@cache
def _summed_years() -> Array:
    """Integrate the lateness: it rises through each year and drops in spring, and good and lean years come in runs."""
    random = np.random.default_rng(0)

    def runs(years: float) -> Array:
        noise = ndimage.gaussian_filter1d(random.standard_normal(_YEARS * _STEPS), years * _STEPS, mode="wrap")
        return noise / noise.std()

    growth = np.cumsum(np.exp(0.3 * runs(2.5) + 0.2 * runs(0.5)))
    lateness = (growth * _YEARS / growth[-1] % 1) ** 2.5 * (1 + 0.25 * runs(0.7)) + 0.1 * runs(1.5)
    return np.append(0, np.cumsum((lateness - lateness.mean()) / lateness.std())) / _STEPS

"""A bounded number of Poisson-disk points on a surface, and carrying values from some points to others."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from lichen.compute.arrays import Array
from lichen.surface.cleaning import Surface
from lichen.surface.scattering import scatter
from lichen.surface.unfolding import Net, face_axes, lay_flat


@dataclass(frozen=True)
class Points:
    """faces, xy: where they lie on a net. positions: (points, 3). axes: (points, 2, 3), their faces' axes."""

    faces: Array
    xy: Array
    positions: Array
    axes: Array

    def __len__(self) -> int:
        return len(self.faces)

    @cached_property
    def normals(self) -> Array:
        return np.cross(self.axes[:, 0], self.axes[:, 1])


class Scatterer:
    """Draws sets of points that each stand for about `size`² of a surface."""

    def __init__(self, surface: Surface, size: float) -> None:
        self.surface, self.size = surface, size
        self.net: Net = lay_flat(surface, size)
        self._axes = face_axes(surface)
        self.areas = 0.5 * size**2 * self.net.shapes[:, 0].astype(float) * self.net.shapes[:, 2]

    def draw(self, random: np.random.Generator, most: int) -> Points:
        """Every wire and speck gets a point. Past `most`, those that stand for the least area are left out."""
        faces, xy = scatter(self.net, random)
        if len(faces) > most:
            chances = self.shares(faces) / random.exponential(size=len(faces)) ** 0.25
            kept = np.sort(np.argsort(chances)[-most:])
            faces, xy = faces[kept], xy[kept]
        return self.at(faces, xy)

    def at(self, faces: Array, xy: Array) -> Points:
        axes, origins = self._axes[faces], self.surface.vertices[self.surface.faces[faces, 0]]
        return Points(faces, xy, origins + self.size * np.einsum("nk,nkd->nd", xy, axes, dtype=float), axes)

    def shares(self, faces: Array) -> Array:
        """The area that each point stands for, if a part is shared evenly among its points."""
        parts = self.surface.parts[faces]
        return np.bincount(self.surface.parts, self.areas)[parts] / np.bincount(parts)[parts]


def carrier(sources: Points, targets: Points, size: float, groupings: Sequence[Array], count: int = 3) -> csr_matrix:
    """The (targets, sources) matrix that takes a weighted mean of the nearest sources on the same side of the surface.

    size: the sources' spacing. groupings: (faces,) labels. A target draws only on sources with its own label, in the
    first grouping where there are any.
    """
    origin, count = sources.positions[0], min(count, len(sources))
    ours, theirs = (np.hstack([(each.positions - origin) / size, 0.8 * each.normals]) for each in (sources, targets))
    apart = 4 * (np.ptp(np.vstack([ours, theirs]), axis=0).sum() + 1)
    found, weights = np.zeros((len(targets), count), int), np.zeros((len(targets), count))
    waiting = np.ones(len(targets), bool)
    for labels in [*groupings, None]:
        own, wanted = (np.zeros(len(each)) if labels is None else labels[each.faces] for each in (sources, targets))
        now = np.flatnonzero(waiting & np.isin(wanted, own))
        if len(now):
            tree = cKDTree(np.column_stack([ours, apart * own]))
            queries = np.column_stack([theirs[now], apart * wanted[now]])
            distances, nearest = tree.query(queries, range(1, count + 2), distance_upper_bound=apart / 2)
            # A weight reaches zero where its source stops being among the nearest, so the mean is continuous.
            reach = np.minimum(distances[:, -1:], distances[:, :1] + count)
            fading = (1 - np.minimum(distances[:, :-1] / (reach + 1e-9), 1)) ** 2
            weights[now] = fading + 1e-12 * np.isfinite(distances[:, :-1])
            found[now], waiting[now] = nearest[:, :-1] % len(sources), False
    weights /= weights.sum(axis=1, keepdims=True)
    starts = np.arange(len(targets) + 1) * count
    return csr_matrix((weights.astype(np.float32).ravel(), found.ravel(), starts), (len(targets), len(sources)))

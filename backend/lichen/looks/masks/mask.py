"""A layer's mask, ready to sample: a measure, broken up by noise and the materials' heights, and cut at a border."""

from dataclasses import dataclass, replace

import numpy as np

from lichen.compute.arrays import Array, dot, length, perpendicular, unit
from lichen.looks.masks.cause import Cause, Measure
from lichen.looks.masks.noise import BorderNoise
from lichen.looks.shape import Places, Shape

_CERTAIN = 3.2  # standard deviations; farther from the border, no noise is worked out
_MOST_LEVEL = 2.5  # standard deviations of a material's height
_SOFT = 0.25  # a border that is softer than this has no step
_FAINTEST = 0.01  # of a graded cover


@dataclass(frozen=True)
class Mask:
    """measure: 0 on the border, but for the noise. sign: -1 if it is inverted. spacing: a texel, in metres."""

    shape: Shape
    measure: Measure
    cause: Cause
    noise: BorderNoise
    softness: float
    sign: int
    thickness: float
    spacing: float = 1e-3

    def filtered(self, spacing: float) -> "Mask":
        return replace(self, noise=self.noise.filtered(spacing), spacing=spacing)

    def candidates(self, places: Places) -> tuple[Array, Array]:
        """Find the points that it may cover, and the score there before the heights."""
        measures = self.measure(places, self.spacing)
        if self.cause.graded:
            near = np.flatnonzero(self.sign * measures > _FAINTEST - 0.5)
            return near, self._scores(measures[near], self.noise.at(places, near))
        near = np.flatnonzero(self.sign * measures > -_CERTAIN * self.cause.noise - 0.5 * self.softness)
        scores = self._scores(measures[near], self.noise.at(places, near))
        by_heights = _MOST_LEVEL * (abs(self.cause.below) + self.cause.own) * (1 + 2 * self.softness)
        kept = scores > -(by_heights + 0.5 * self.softness + 0.1)
        return near[kept], scores[kept]

    def cover(self, places: Places, scores: Array, below: Array, own: Array) -> tuple[Array, Array, Array]:
        """Cut the border through some candidates. below, own: the levels of what lies below, and of the layer.

        Returns the (n,) cover from 0 to 1, the points on the border, and the (border, 3) tilt of its step.
        """
        if self.cause.graded:
            cover = (0.5 + scores).clip(0, 1)
            border = np.flatnonzero((cover > _FAINTEST) & (cover < 1) & (self.thickness != 0))
            return cover, border, -self.thickness * self._slopes(places.some(border), scores[border])

        levels = self.sign * self.cause.below * below.clip(-_MOST_LEVEL, _MOST_LEVEL)
        levels += self.cause.own * own.clip(-_MOST_LEVEL, _MOST_LEVEL)
        final = scores + (1 + 2 * self.softness) * levels  # a soft border thins out grain by grain
        within_a_texel = self.spacing * self.noise.steepest if self.softness < _SOFT else 0
        border = np.flatnonzero(np.abs(final) < within_a_texel)
        slopes = self._slopes(places.some(border), scores[border])
        ramps = np.full(len(final), self.softness + 1e-6, np.float32)
        ramps[border] += 1.1 * self.spacing * length(slopes)
        cover = (0.5 + final / ramps).clip(0, 1)
        # The step is drawn a little wider than the border, or it would fall between the texels.
        wall = 2.2 * self.spacing * length(slopes) + self.softness + 1e-6
        on_step = (1 - np.abs(final[border]) / (0.5 * wall)).clip(0)
        return cover, border, -(2 * self.thickness * on_step / wall)[:, None] * slopes

    def rough_cover(self, places: Places) -> Array:
        """Give the (n,) cover at any places, without the materials' heights and the step."""
        scores = self._scores(self.measure(places, self.spacing), self.noise.at(places))
        return (0.5 + scores / (1 if self.cause.graded else self.softness + 0.05)).clip(0, 1)

    def _scores(self, measures: Array, noise: Array) -> Array:
        if self.cause.graded:  # the noise thins a stain or a scratch, and makes none where there is no cause
            return self.sign * ((measures + 0.5).clip(0) * (1 + noise).clip(0) - 0.5)
        return self.sign * (measures + noise)

    def _slopes(self, places: Places, scores: Array) -> Array:
        """Find the score's (n, 3) gradient along the surface, by differences a texel apart."""
        shape = self.shape
        slopes = np.zeros((len(places), 3), np.float32)
        if len(places) == 0:
            return slopes
        corners = shape.mesh.vertices[shape.mesh.faces[places.triangles]] * shape.metres
        normals = shape.normals[places.faces]
        # The gradient of each barycentric coordinate is at right angles to the opposite edge.
        opposite = np.cross(normals[:, None], corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]])
        scale = dot(opposite[:, 0], corners[:, 0] - corners[:, 1])
        gradients = opposite / np.where(np.abs(scale) > 1e-14 * shape.area, scale, np.inf)[:, None, None]
        across = perpendicular(normals + 1e-12)
        for way in (across, unit(np.cross(normals, across))):
            moved = shape.locate(places.triangles, places.barycentric + self.spacing * dot(gradients, way[:, None]))
            change = self._scores(self.measure(moved, self.spacing), self.noise.at(moved)) - scores
            slopes += (change / self.spacing)[:, None] * way
        return slopes

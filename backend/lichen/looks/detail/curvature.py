"""The curvature of a shape's detail, and the ridges and grooves that masks read from it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lichen.compute.arrays import Array, dot
from lichen.looks.masks.averaging import Scatter
from lichen.looks.masks.fields import Field
from lichen.looks.shape import Shape

_RADIUS = 2.3  # spacings, over which the normals are compared
_NEGLIGIBLE = 0.05  # of a face's mean area for a sample; those that stand for less only repeat its edges
_RIGHT_ANGLE = 1.5  # the curvature that is fitted on a right-angled edge, times the radius


class Curvature:
    """field: the sum of the two principal curvatures, per metre, over 0 where it is convex. spacing: of its samples.

    moved: takes points of the shape to its true surface, and gives their (n, 3) normals there.
    samples, normals: those of the field's that stand for some area, on the true surface.
    """

    def __init__(self, shape: Shape, spacing: float, moved: Callable[[Scatter], tuple[Scatter, Array]]) -> None:
        self._moved = moved
        field = Field.blank(shape, spacing, finest=0.0)
        every, normals = moved(Scatter.of(shape, field))
        mean_areas = shape.areas / np.diff(field.starts)
        counted = np.flatnonzero(every.areas >= _NEGLIGIBLE * mean_areas[every.faces])
        samples = every.some(counted)
        means = samples.means_at(every, _moments(samples.points, normals[counted]), _RADIUS * spacing)
        self.field = field.with_values(_fitted(means, _RADIUS * spacing))
        self.samples = replace(samples, areas=samples.areas.astype(np.float32))
        self.normals = normals[counted]

    def bends(self, radii: Array) -> Field:
        """Fit the curvature within each piece's radius: 1 on a right-angled edge, and -1 in a square corner."""
        shape = self.samples.shape
        field = Field.blank(shape, radii[shape.pieces] / 3)
        sources, moments = self.samples.merged(_moments(self.samples.points, self.normals), float(radii.min()))
        samples = self._moved(Scatter.of(shape, field))[0]
        own = radii[shape.pieces[samples.faces]]
        return field.with_values(_fitted(sources.means_at(samples, moments, radii), own) * own / _RIGHT_ANGLE)


def _moments(points: Array, normals: Array) -> Array:
    return np.column_stack([points, normals, dot(points, normals), dot(points, points)])


def _fitted(means: Array, radii: float | Array) -> Array:
    """Find how fast the normals spread, from mean moments: twice their covariance with the place, over its variance."""
    covariances = means[:, 6] - dot(means[:, :3], means[:, 3:6])
    variances = means[:, 7] - dot(means[:, :3], means[:, :3])
    return 2 * covariances / np.maximum(variances, 0.1 * radii**2)

"""The curvature of a shape's detail, and the ridges and grooves that masks read from it."""

from dataclasses import replace

import numpy as np

from lichen.compute.arrays import Array, dot
from lichen.looks.masks.averaging import Scatter
from lichen.looks.masks.fields import Field

_RADIUS = 2.3  # spacings, over which the normals are compared
_NEGLIGIBLE = 0.05  # of a face's mean area for a sample; those that stand for less only repeat its edges


class Curvature:
    """field: the sum of the two principal curvatures, per metre, over 0 where it is convex. spacing: of its samples.

    samples: the field's, on the true surface. normals: (samples, 3).
    """

    def __init__(self, field: Field, spacing: float, samples: Scatter, normals: Array) -> None:
        self.spacing = spacing
        shape = samples.shape
        mean_areas = shape.areas / np.diff(field.starts)
        self._counted = np.flatnonzero(samples.areas >= _NEGLIGIBLE * mean_areas[samples.faces])
        self.field = field.with_values(_divergence(samples, normals, self._counted, _RADIUS * spacing))
        self.samples = replace(
            samples, points=samples.points.astype(np.float32), areas=samples.areas.astype(np.float32)
        )
        self._normals = normals.astype(np.float16)

    def counted(self) -> tuple[Scatter, Array]:
        """Give the samples that stand for some area, with their (n, 3) normals."""
        return self.samples.some(self._counted), self._normals[self._counted].astype(np.float32)

    def bends(self, radii: Array) -> Field:
        """Sum the bends within each piece's radius, as `find_edges` does: 1 on a right-angled edge, -1 in a corner."""
        shape = self.samples.shape
        field = Field.blank(shape, radii[shape.pieces] / 3)
        on_shape = Scatter.of(shape, self.field).some(self._counted)
        sources, values = on_shape.merged(self.field.values[self._counted, None], float(radii.min()))
        samples = Scatter.of(shape, field)
        means = sources.means_at(samples, values, radii)[:, 0]
        return field.with_values(means * radii[shape.pieces[samples.faces]] / 2)


def _divergence(samples: Scatter, normals: Array, counted: Array, radius: float) -> Array:
    """Fit how fast the normals spread round each sample: twice their covariance with the place, over its variance."""
    sources = samples.some(counted)
    points = sources.points
    moments = np.column_stack([points, normals[counted], dot(points, normals[counted]), dot(points, points)])
    means = sources.means_at(samples, moments, radius)
    covariances = means[:, 6] - dot(means[:, :3], means[:, 3:6])
    variances = means[:, 7] - dot(means[:, :3], means[:, :3])
    return 2 * covariances / np.maximum(variances, 0.1 * radius**2)

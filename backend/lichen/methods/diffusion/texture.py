"""Coloured points as a `SurfaceTexture`."""

from dataclasses import dataclass

import numpy as np

from lichen.compute.arrays import Array
from lichen.materials.channels import Samples
from lichen.methods.diffusion.shape import SampledShape
from lichen.surface.cells import Cells, resample
from lichen.surface.interpolation import Cover, find_cover, interpolate, with_gradients
from lichen.surface.points import Points, carrier

_COLOUR = slice(2, 5)  # `interpolate` takes its first two channels for a vector
# Libraries hold pure black and white, which no real material is, and which hide a shape under any light.
_DARKEST, _LIGHTEST = 0.06, 0.95


class PointInterpolator:
    """Carries colours from points to finer cells, of which every panel has its own, so that none bleeds."""

    def __init__(self, shape: SampledShape, grouped: bool) -> None:
        self._size = shape.scatterer.size
        self._cells = cells = resample(shape.panels, self._size / 2)
        self._cover, self._targets = (
            find_cover(cells),
            Points(cells.faces, cells.xy, cells.positions, cells.axes[cells.faces]),
        )
        # The paper blends three points. A grouped network has fewer, and more of them are blended within a panel.
        self._groupings = [shape.panels.parts] * grouped + [shape.surface.parts, shape.congruent]
        self._count = 10 if grouped else 3

    def texture(self, points: Points, colours: Array) -> "PointTexture":
        """colours: (points, 3) sRGB."""
        spread = carrier(points, self._targets, self._size, self._groupings, self._count) @ colours
        table = with_gradients(self._cells, np.pad(spread, [(0, 0), (_COLOUR.start, 0)]))
        return PointTexture(self._cells, self._cover, table, len(points))


@dataclass(frozen=True)
class PointTexture:
    cells: Cells
    cover: Cover
    table: Array
    points: int
    relief: float = 0.0

    @property
    def detail_size(self) -> float:
        return 2 * self.cells.size

    def filtered(self, spacing: float) -> "PointTexture":
        return self

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        values = interpolate(self.cells.net, self.cover, self.table, *self.cells.on_net(triangles, barycentric))
        return Samples(values[:, _COLOUR].clip(_DARKEST, _LIGHTEST))

"""What the image tower makes of a mesh: a code for the whole of it, and the patch codes under any point."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from lichen.compute.arrays import Array, unit
from lichen.compute.progress import Progress
from lichen.design.views import Views
from lichen.surface.mesh import Mesh
from lichen.vision.image_tower import ImageCodes, ImageTower

_HIDDEN_WEIGHT = 0.02  # of a view in which a point is hidden, so that a point in no view has the code of its place


@dataclass(frozen=True)
class PointCodes:
    """The codes of a mesh, and where some of its points lie among the patches.

    whole: (views, width). patches: (views, rows, columns, width).
    places: (views, points, 2), rows and columns from 0 to 1. visible: (views, points).
    """

    whole: Array
    patches: Array
    places: Array
    visible: Array

    @property
    def object_code(self) -> Array:
        """The (width,) mean of the views' codes, with a length of 1."""
        return unit(self.whole.astype(np.float32).mean(axis=0))

    @property
    def weights(self) -> csr_matrix:
        """(points, patches of all views): a point's share of the four nearest patches in each view. Rows add to 1."""
        views, across = self.patches.shape[:2]
        points = self.places.shape[1]
        by_view = np.where(self.visible, 1, _HIDDEN_WEIGHT)
        by_view = by_view / by_view.sum(axis=0)
        cells = (self.places * across - 0.5).clip(0, across - 1)
        corner = np.minimum(cells.astype(int), across - 2)
        beyond = cells - corner
        columns = []
        shares = []
        for step in ((0, 0), (0, 1), (1, 0), (1, 1)):
            row, column = np.moveaxis(corner + step, 2, 0)
            columns.append((np.arange(views)[:, None] * across + row) * across + column)
            shares.append(by_view * np.where(step, beyond, 1 - beyond).prod(axis=2))
        rows = np.broadcast_to(np.arange(points), (4, views, points))
        entries = np.ravel(shares).astype(np.float32), (rows.ravel(), np.ravel(columns))
        return csr_matrix(entries, (points, views * across * across))


@dataclass(frozen=True)
class Sight:
    """The views of a mesh, and their codes."""

    views: Views
    codes: ImageCodes

    @staticmethod
    def of(mesh: Mesh, up: str, tower: ImageTower, progress: Progress | None = None) -> "Sight":
        views = Views(mesh, up, tower.image_size)
        return Sight(views, tower.encode(views.images, progress))

    @property
    def object_code(self) -> Array:
        """The (width,) mean of the views' codes, with a length of 1."""
        return unit(self.codes.whole.mean(axis=0))

    def at(self, positions: Array) -> PointCodes:
        """positions: (points, 3), on the mesh."""
        return PointCodes(self.codes.whole, self.codes.patches, *self.views.locate(positions))

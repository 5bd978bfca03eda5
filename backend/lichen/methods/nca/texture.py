"""A material held by cells, as a `SurfaceTexture`."""

import numpy as np

from lichen.arrays import Array
from lichen.kernels import kernel
from lichen.materials.channels import Samples
from lichen.methods.nca.automaton import ALBEDO, HEIGHT, OCCLUSION, ROUGHNESS
from lichen.surface.cells import Cells
from lichen.surface.interpolation import find_cover, interpolate, with_gradients
from lichen.surface.tilting import tilt_in_space

_RELIEF_CELLS = 4.0


class CellTexture:
    """material: (cells, 8), in the columns that `lichen.methods.nca.automaton` names."""

    def __init__(self, cells: Cells, material: Array) -> None:
        self.cells = cells
        self._cover = find_cover(cells)
        self._table = with_gradients(cells, material)

    @property
    def detail_size(self) -> float:
        return self.cells.size

    @property
    def relief(self) -> float:
        return _RELIEF_CELLS * self.cells.size

    def filtered(self, spacing: float) -> "CellTexture":
        return self  # samples too far apart for cells get a warning instead

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        cells, surface = self.cells, self.cells.surface
        triangles, barycentric = (
            np.ascontiguousarray(triangles, np.int32),
            np.ascontiguousarray(barycentric, np.float32),
        )
        faces = surface.home[triangles]
        xy = _on_net(cells.net.shapes, faces, surface.home_corners, triangles, barycentric)
        values = interpolate(cells.net, self._cover, self._table, faces, xy)
        tilt = tilt_in_space(values, cells.axes, faces, surface.flipped[triangles])
        np.clip(values, 0, 1, out=values)
        return Samples(values[:, ALBEDO], tilt, values[:, HEIGHT], values[:, ROUGHNESS], values[:, OCCLUSION])


@kernel
def _on_net(shapes: Array, faces: Array, home_corners: Array, triangles: Array, barycentric: Array) -> Array:
    xy = np.zeros((len(faces), 2), np.float32)
    for point in range(len(faces)):
        for corner in range(3):
            became, weight = home_corners[triangles[point], corner], barycentric[point, corner]
            if became > 0:
                xy[point, 0] += weight * shapes[faces[point], became - 1]
            if became == 2:
                xy[point, 1] += weight * shapes[faces[point], 2]
    return xy

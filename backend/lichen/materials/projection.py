"""An image cast onto a mesh from the sides of a box. It has seams and stretch, but is quick, so sketches use it."""

from dataclasses import dataclass, replace

import numpy as np

from lichen.compute.arrays import Array
from lichen.materials.channels import Samples


@dataclass(frozen=True)
class Projection:
    """A `SurfaceTexture`. image: (side, side, 3) sRGB, which tiles. corners: (triangles, 3, 2), in the image's widths.

    width: of the image, in the world.
    """

    image: Array
    corners: Array
    width: float
    relief: float = 0.0

    @staticmethod
    def of(image: Array, width: float, points: Array, up: int) -> "Projection":
        """points: (triangles, 3, 3). up: the axis that the image's up follows on walls."""
        facing = np.abs(np.cross(points[:, 1] - points[:, 0], points[:, 2] - points[:, 0])).argmax(axis=1)
        upward = np.where(facing == up, (up + 2) % 3, up)
        axes = np.stack([3 - facing - upward, upward], axis=1)[:, None]
        corners = np.take_along_axis(points - points[0, 0], axes, 2) / width
        return Projection(np.asarray(image, np.float32), corners.astype(np.float32), width)

    @property
    def detail_size(self) -> float:
        return self.width / len(self.image)

    def filtered(self, spacing: float) -> "Projection":
        image = self.image
        while len(image) % 2 == 0 and self.width / len(image) < 0.6 * spacing:
            image = 0.25 * (image[::2, ::2] + image[1::2, ::2] + image[::2, 1::2] + image[1::2, 1::2])
        return replace(self, image=image)

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        side = len(self.image)
        u, v = np.floor(side * np.einsum("nk,nkd->dn", barycentric, self.corners.take(triangles, 0))).astype(int)
        return Samples(self.image.reshape(-1, 3).take(~v % side * side + u % side, 0))

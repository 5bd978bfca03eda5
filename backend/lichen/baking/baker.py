"""Baking a `SurfaceTexture` into maps."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lichen.baking.raster import locate, nearest_covered, rasterize, to_texels
from lichen.baking.tangents import corner_tangents, encode_normals
from lichen.compute.arrays import Array
from lichen.compute.kernels import in_parallel
from lichen.compute.progress import Progress
from lichen.materials.channels import SurfaceTexture
from lichen.surface.mesh import Mesh
from lichen.surface.shading import shading_normals

_GUTTER = 8  # texels
_TEXELS = 1 << 16  # asked of the texture at a time; with fewer, the threads wait more for Python


@dataclass(frozen=True)
class Baked:
    """Maps, and what a renderer needs in order to read them.

    maps: by channel, (rows, columns[, 3]) with the top row first. Albedo is sRGB and the rest are data. Height has
    16 bits and the rest have 8. Normals are in tangent space, with green up.
    uv, normals: (corners, 2) and (corners, 3). tangents: (triangles, 3, 4).
    """

    maps: dict[str, Array]
    uv: Array
    normals: Array
    tangents: Array


class Texels:
    """What each texel of a UV map shows, with the bottom row first.

    owners: (rows, columns), its triangle or -1. covered: the flat indices of those that have one.
    ranks, gaps: (rows, columns), the place in `covered` of the nearest, and how many texels away that is.
    """

    def __init__(self, mesh: Mesh, uv: Array, resolution: int) -> None:
        self.uv = uv
        self.corners = to_texels(uv, mesh.triangles, resolution)
        self.owners = rasterize(self.corners, resolution)
        self.covered, self.ranks, self.gaps = nearest_covered(self.owners)
        self.normals = shading_normals(mesh)
        self.tangents = corner_tangents(mesh, self.normals, uv)
        self._normals = self.normals[mesh.triangles]

    def places(self, texels: Array) -> tuple[Array, Array]:
        """The triangles and barycentric coordinates of some covered texels, which are given as flat indices."""
        return self.owners.reshape(-1)[texels], locate(self.corners, self.owners, texels)

    def shade(self, texture: SurfaceTexture, texels: Array) -> dict[str, Array]:
        """Each map's values at some covered texels, from 0 to 1."""
        triangles, weights = self.places(texels)
        samples = texture.sample(triangles, weights)
        channels = {name: values for name, values in vars(samples).items() if values is not None}
        if (tilt := channels.pop("tilt", None)) is not None:
            tilt = np.ascontiguousarray(tilt, np.float32)
            channels["normal"] = encode_normals(tilt, triangles, weights, self._normals, self.tangents)
        return channels

    def bake(self, texture: SurfaceTexture, progress: Progress | None = None) -> Baked:
        """Sample the texture at every texel. Those between islands repeat the nearest, which keeps mip levels clean."""
        progress = progress or Progress()
        side = len(self.owners)
        packed: dict[str, Array] = {}  # one row for each covered texel
        lock = threading.Lock()

        def shade(first: int, last: int) -> None:
            for name, values in self.shade(texture, self.covered[first:last]).items():
                kind = np.uint16 if name == "height" else np.uint8
                with lock:
                    if name not in packed:
                        packed[name] = np.empty((len(self.covered), *values.shape[1:]), kind)
                packed[name][first:last] = quantised(values, kind)

        def spread(first: int, last: int) -> None:
            ranks = self.ranks[::-1][first:last].astype(np.intp)
            for name, values in packed.items():
                values.take(ranks, 0, maps[name][first:last], "clip")  # the mode that needs no buffer

        in_parallel(shade, len(self.covered), _TEXELS, progress.span(0.0, 0.9))
        maps = {name: np.empty((side, side, *values.shape[1:]), values.dtype) for name, values in packed.items()}
        in_parallel(spread, side, 64)
        return Baked(maps, self.uv, self.normals, self.tangents)


def quantised(values: Array, kind: type[np.uint8 | np.uint16]) -> Array:
    """Values from 0 to 1 as whole numbers."""
    top = np.float32(np.iinfo(kind).max)
    scaled = np.empty(values.shape, np.float32)
    # numpy is slow on rows as short as a colour, unless they follow each other.
    for column in np.ndindex(values.shape[1:]) if values.ndim == 2 and not values.flags.c_contiguous else [()]:
        np.multiply(values[:, *column], top, scaled[:, *column], dtype=np.float32)
    scaled += np.float32(0.5)
    return scaled.clip(0, top, out=scaled).astype(kind)


def bake(mesh: Mesh, uv: Array, texture: SurfaceTexture, resolution: int, progress: Progress | None = None) -> Baked:
    """For a UV map that is used once."""
    return Texels(mesh, uv, resolution).bake(texture, progress)


def repaint(texels: Texels, baked: Array, image: Array, kept: Callable[[Array, Array], Array]) -> Array:
    """An image, with the texels that are not wholly `kept`, and their gutters, taken from a baked map."""
    replaced = kept(*texels.places(texels.covered)) < 1
    changed = (replaced[texels.ranks] & (texels.gaps <= _GUTTER))[::-1]
    places = np.ix_(*(((np.arange(side) + 0.5) * len(baked) / side).astype(int) for side in image.shape[:2]))
    return np.where(changed[places][..., None], baked[places], image)

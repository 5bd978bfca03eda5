"""Baking a `SurfaceTexture` into maps."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import distance_transform_cdt

from lichen.baking.raster import locate, rasterize, to_texels
from lichen.baking.tangents import corner_tangents, encode_normals
from lichen.compute.arrays import Array
from lichen.compute.kernels import in_parallel
from lichen.compute.progress import Progress
from lichen.materials.channels import SurfaceTexture
from lichen.surface.mesh import Mesh
from lichen.surface.shading import shading_normals

_GUTTER = 8  # texels
_TEXELS = 1 << 15  # asked of the texture at a time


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
    """What each texel of a UV map shows. owners: (rows, columns), its triangle or -1, with the bottom row first."""

    def __init__(self, mesh: Mesh, uv: Array, resolution: int) -> None:
        self.corners = to_texels(uv, mesh.triangles, resolution)
        self.owners = rasterize(self.corners, resolution)
        self.normals = shading_normals(mesh)
        self.tangents, self._normals = corner_tangents(mesh, self.normals, uv), self.normals[mesh.triangles]

    def shade(self, texture: SurfaceTexture, texels: Array) -> dict[str, Array]:
        """Each map's values at some covered texels, which are given as flat indices."""
        triangles, weights = self.owners.reshape(-1)[texels], locate(self.corners, self.owners, texels)
        samples = texture.sample(triangles, weights)
        channels = {name: values for name, values in vars(samples).items() if values is not None}
        if (tilt := channels.pop("tilt", None)) is not None:
            tilt = np.ascontiguousarray(tilt, np.float32)
            channels["normal"] = encode_normals(tilt, triangles, weights, self._normals, self.tangents)
        return channels


def bake(mesh: Mesh, uv: Array, texture: SurfaceTexture, resolution: int, progress: Progress | None = None) -> Baked:
    """Sample the texture at every texel of a UV map. Texels between islands repeat the nearest island's."""
    progress = progress or Progress()
    texels = Texels(mesh, uv, resolution)
    covered = np.flatnonzero(texels.owners >= 0)
    packed: dict[str, Array] = {}  # one row for each covered texel
    lock = threading.Lock()

    def shade(first: int, last: int) -> None:
        for name, values in texels.shade(texture, covered[first:last]).items():
            kind = np.uint16 if name == "height" else np.uint8
            with lock:
                if name not in packed:
                    packed[name] = np.empty((len(covered), *values.shape[1:]), kind)
            packed[name][first:last] = np.clip(values, 0, 1) * np.float32(np.iinfo(kind).max) + np.float32(0.5)

    in_parallel(shade, len(covered), _TEXELS, progress.span(0.1, 0.85))
    source = nearest_covered(texels.owners, covered)[::-1]
    names = list(packed)
    images = in_parallel(lambda index, _: packed[names[index]].take(source, axis=0), len(names), 1)
    return Baked(dict(zip(names, images, strict=True)), uv, texels.normals, texels.tangents)


def repaint(mesh: Mesh, baked: Baked, image: Array, kept: Callable[[Array, Array], Array]) -> Baked:
    """An image, with the texels that are not wholly `kept`, and their gutters, taken from a bake."""
    albedo = baked.maps["albedo"]
    corners = to_texels(baked.uv, mesh.triangles, len(albedo))
    owners = rasterize(corners, len(albedo))
    covered, replaced = np.flatnonzero(owners >= 0), np.zeros(owners.shape, bool)
    replaced.flat[covered] = kept(owners.flat[covered], locate(corners, owners, covered)) < 1
    distances, (rows, columns) = distance_transform_cdt(owners[::-1] < 0, "taxicab", return_indices=True)
    changed = replaced[::-1][rows, columns] & (distances <= _GUTTER)
    places = np.ix_(*(((np.arange(side) + 0.5) * len(albedo) / side).astype(int) for side in image.shape[:2]))
    return replace(baked, maps={"albedo": np.where(changed[places][..., None], albedo[places], image)})


def nearest_covered(owners: Array, covered: Array) -> Array:
    """For every texel, the index into `covered` of the nearest. Filling them all keeps every mip level clean."""
    rows, columns = distance_transform_cdt(owners < 0, "taxicab", return_distances=False, return_indices=True)
    rank = np.zeros(owners.size, np.int32)
    rank[covered] = np.arange(len(covered), dtype=np.int32)
    return rank[rows * len(owners) + columns]

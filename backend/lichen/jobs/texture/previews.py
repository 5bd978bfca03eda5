"""Coarse pictures of a job's colours so far, in the mesh's UV map, for the viewport to show on the object."""

from collections.abc import Callable

import numpy as np

from lichen.baking.atlas import texel_spacing
from lichen.baking.baker import quantised
from lichen.baking.raster import locate, nearest_covered, rasterize, to_texels
from lichen.baking.tiles import is_in_one_tile
from lichen.base.messages import Preview
from lichen.base.options import TextureOptions
from lichen.compute.arrays import Array
from lichen.compute.kernels import in_parallel
from lichen.compute.memo import digest
from lichen.materials.channels import SurfaceTexture
from lichen.methods import Target
from lichen.surface.caching import SurfaceCache

_SIDE = 512
_MOST_TRIANGLES = 1_000_000  # more would stall the viewport while it copies them


def previewer(
    target: Target, cache: SurfaceCache, options: TextureOptions, viewer: Callable[[Preview], None] | None
) -> Callable[..., None] | None:
    """The function that shows a texture, finished or rough, on the mesh.

    None if nobody looks, if there is no one image to show it in, or if the maps themselves are as quick.
    """
    mesh = target.mesh
    uv = target.mesh.uv
    if viewer is None or options.output != "bake" or options.resolution <= _SIDE or uv is None:
        return None
    if len(mesh.triangles) > _MOST_TRIANGLES or not is_in_one_tile(uv):
        return None

    def places() -> tuple[Array, Array, Array]:
        corners = to_texels(uv, mesh.triangles, _SIDE)
        owners = rasterize(corners, _SIDE)
        texels, ranks, _ = nearest_covered(owners)
        return owners.reshape(-1)[texels], locate(corners, owners, texels), ranks[::-1]

    def show(texture: SurfaceTexture, covered: Array | None = None) -> None:
        triangles, weights, ranks = cache.get("preview", digest(uv, mesh.triangles), places)
        filtered = texture.filtered(texel_spacing(mesh, uv, _SIDE))

        def colours(first: int, last: int) -> Array:
            some = triangles[first:last], weights[first:last]
            shown = np.ones(last - first) if covered is None else covered[some[0]]
            shown = shown if target.kept is None else 1 - target.kept.share(*some)
            return quantised(np.column_stack([filtered.sample(*some).albedo, shown]), np.uint8)

        viewer(Preview(np.concatenate(in_parallel(colours, len(triangles), 1 << 15)).take(ranks, 0), mesh=0))

    return show

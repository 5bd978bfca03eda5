"""Baking a few texels at a time, for a texture that keeps changing."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import distance_transform_cdt

from lichen.baking.baker import Texels
from lichen.baking.raster import locate
from lichen.compute.arrays import Array, starts_of
from lichen.compute.kernels import in_parallel, kernel
from lichen.materials.channels import SurfaceTexture
from lichen.surface.mesh import Mesh

_GUTTER = 3  # texels round each island that repeat it; the rest stay blank until the final bake
_TEXELS = 6144


class Canvas:
    """Texels, sorted into groups. group_of: takes triangles and barycentric coordinates to numbers below `count`."""

    def __init__(self, mesh: Mesh, uv: Array, side: int, group_of: Callable[[Array, Array], Array], count: int) -> None:
        self._texels = texels = Texels(mesh, uv, side)
        gaps, (rows, columns) = distance_transform_cdt(texels.owners < 0, "taxicab", return_indices=True)
        targets = np.flatnonzero(gaps <= _GUTTER)
        sources = rows.reshape(-1)[targets].astype(np.int64) * side + columns.reshape(-1)[targets]

        def groups_of(first: int, last: int) -> Array:
            some = sources[first:last]
            return group_of(texels.owners.reshape(-1)[some], locate(texels.corners, texels.owners, some))

        groups = np.concatenate(in_parallel(groups_of, len(sources), 1 << 16))
        order = np.argsort(groups, kind="stable")
        self._starts = starts_of(np.bincount(groups, minlength=count))
        self._sources, self._targets = sources[order].astype(np.int32), targets[order].astype(np.int32)

    def paint(self, texture: SurfaceTexture, groups: Array, stride: int = 1) -> tuple[Array, dict[str, Array]]:
        """Some groups' texels, counted from the bottom left, and their bytes by channel.

        stride: for a draft, so many texels in a row share one sample.
        """
        entries, sampled, ranks = _entries(self._starts, groups, stride)
        sources = self._sources[sampled].astype(np.int64)

        def shade(first: int, last: int) -> dict[str, Array]:
            channels = self._texels.shade(texture, sources[first:last]).items()
            return {name: (values * np.float32(255) + np.float32(0.5)).astype(np.uint8) for name, values in channels}

        pieces = in_parallel(shade, len(sources), _TEXELS if len(sources) < 1 << 17 else 1 << 15)
        maps = {name: np.concatenate([piece[name] for piece in pieces]) for name in (pieces[0] if pieces else ())}
        return self._targets[entries], maps if stride == 1 else {name: maps[name].take(ranks, 0) for name in maps}


@kernel
def _entries(starts: Array, groups: Array, stride: int) -> tuple[Array, Array, Array]:
    """All the groups' entries, those that are sampled, and which sample each entry shows."""
    count = 0
    for group in groups:
        count += starts[group + 1] - starts[group]
    entries, sampled, ranks = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int32)
    slot = samples = 0
    for group in groups:
        for first in range(starts[group], starts[group + 1], stride):
            last = min(first + stride, starts[group + 1])
            for entry in range(first, last):
                entries[slot], ranks[slot] = entry, samples
                slot += 1
            sampled[samples] = (first + last) // 2
            samples += 1
    return entries, sampled[:samples], ranks

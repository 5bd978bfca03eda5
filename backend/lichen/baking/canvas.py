"""Baking a few texels at a time, for a texture that keeps changing."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from lichen.baking.baker import Texels, quantised
from lichen.base.threads import thread_count
from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import in_parallel, kernel
from lichen.materials.channels import SurfaceTexture

_GUTTER = 3  # texels round each island that repeat it; the rest stay blank until the final bake
_TEXELS = 4096, 1 << 15  # the fewest and the most that a thread takes at a time


class Canvas:
    """Texels, sorted into groups. group_of: takes triangles and barycentric coordinates to numbers below `count`."""

    def __init__(self, texels: Texels, group_of: Callable[[Array, Array], Array], count: int) -> None:
        self._texels = texels
        covered = texels.covered
        groups = in_parallel(lambda first, last: group_of(*texels.places(covered[first:last])), len(covered), 1 << 16)
        nearest = texels.ranks.reshape(-1), texels.gaps.reshape(-1)
        self._starts, self._sources, self._targets = _sorted(covered, *nearest, np.concatenate(groups), count)

    @cached_property
    def groups(self) -> Array:
        """The numbers of those that have any texels."""
        return np.flatnonzero(np.diff(self._starts))

    def paint(
        self, texture: SurfaceTexture, groups: Array, stride: int = 1, colour_only: bool = False
    ) -> tuple[Array, dict[str, Array]]:
        """Some groups' texels, counted from the bottom left, and their bytes by channel.

        groups: some of `self.groups`. stride: for a draft, so many texels in a row share one sample.
        """
        if stride == 1 and len(groups) == len(self.groups):
            sources = self._sources
            targets = self._targets
        else:
            entries, sampled, ranks = _entries(self._starts, self._targets, groups, stride)
            sources = self._sources[sampled]
            targets = self._targets[entries]

        def shade(first: int, last: int) -> dict[str, Array]:
            if colour_only:
                return {"albedo": quantised(texture.sample(*self._texels.places(sources[first:last])).albedo, np.uint8)}
            channels = self._texels.shade(texture, sources[first:last]).items()
            return {name: quantised(values, np.uint8) for name, values in channels}

        pieces = in_parallel(shade, len(sources), int(np.clip(-(-len(sources) // thread_count()), *_TEXELS)))
        maps = {name: np.concatenate([piece[name] for piece in pieces]) for name in (pieces[0] if pieces else ())}
        return targets, maps if stride == 1 else {name: maps[name].take(ranks, 0) for name in maps}


@kernel
def _sorted(covered: Array, ranks: Array, gaps: Array, groups: Array, count: int) -> tuple[Array, Array, Array]:
    """Where each group starts, and by group, the covered texels that are shown and the texels that show them."""
    starts = new.zeros(count + 2, np.int64)
    for texel in range(len(ranks)):
        starts[groups[ranks[texel]] + 2] += gaps[texel] <= _GUTTER
    for group in range(2, len(starts)):
        starts[group] += starts[group - 1]
    sources = new.empty(starts[-1], np.int32)
    targets = new.empty(starts[-1], np.int32)
    for texel in range(len(ranks)):
        if gaps[texel] <= _GUTTER:
            slot = groups[ranks[texel]] + 1
            sources[starts[slot]] = covered[ranks[texel]]
            targets[starts[slot]] = texel
            starts[slot] += 1
    return starts[:-1], sources, targets


@kernel
def _entries(starts: Array, targets: Array, groups: Array, stride: int) -> tuple[Array, Array, Array]:
    """All the groups' entries, those that are sampled, and which sample each entry shows."""
    count = 0
    for group in groups:
        count += starts[group + 1] - starts[group]
    entries = new.empty(count, np.int32)
    sampled = new.empty(count, np.int32)
    ranks = new.empty(count, np.int32)
    slot = samples = 0
    for group in groups:
        last = starts[group]
        while last < starts[group + 1]:
            first = last
            last += 1
            while last < min(first + stride, starts[group + 1]) and targets[last] == targets[last - 1] + 1:
                last += 1
            for entry in range(first, last):
                entries[slot] = entry
                ranks[slot] = samples
                slot += 1
            sampled[samples] = (first + last) // 2
            samples += 1
    return entries, sampled[:samples], ranks

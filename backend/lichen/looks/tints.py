"""Colours that are given at some points, spread smoothly through the space round them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import kernel

_NODES = 56  # along the longest side of the points' box
_NEIGHBOURS = 4


@dataclass(frozen=True)
class TintGrid:
    """colours: (x, y, z, 3) sRGB, on a grid that starts at `corner` and has nodes `step` metres apart. mean: (3,)."""

    colours: Array
    corner: Array
    step: float
    mean: Array

    @staticmethod
    def of(tints: Sequence[Sequence[float]]) -> "TintGrid":
        """Each node takes a mean of the nearest tints, weighted by the inverse square of their distance."""
        rows = np.array(tints, float)
        points = rows[:, :3]
        colours = rows[:, 3:].clip(0, 1)
        extent = np.ptp(points, axis=0)
        step = float(extent.max() / _NODES) or 1.0
        corner = points.min(axis=0) - step
        counts = np.ceil(extent / step).astype(int) + 3
        nodes = corner + step * np.indices(tuple(counts)).reshape(3, -1).T
        ranks = np.arange(min(_NEIGHBOURS, len(points))) + 1
        distances, nearest = cKDTree(points).query(nodes, ranks, eps=0.5)
        weights = 1 / (distances + 0.3 * step) ** 2
        mixed = np.einsum("nk,nkc->nc", weights / weights.sum(axis=1, keepdims=True), colours[nearest])
        grid = np.ascontiguousarray(mixed.reshape(*counts, 3), np.float32)
        return TintGrid(grid, corner, step, colours.mean(axis=0).astype(np.float32))

    def at(self, points: Array) -> Array:
        """(n, 3) colours at (n, 3) points in metres."""
        return _trilinear(self.colours, (points - self.corner) / self.step)


@kernel
def _trilinear(grid: Array, places: Array) -> Array:
    colours = new.zeros((len(places), 3), np.float32)
    for point in range(len(places)):
        x = min(max(places[point, 0], 0.0), grid.shape[0] - 1.001)
        y = min(max(places[point, 1], 0.0), grid.shape[1] - 1.001)
        z = min(max(places[point, 2], 0.0), grid.shape[2] - 1.001)
        for i in range(int(x), int(x) + 2):
            for j in range(int(y), int(y) + 2):
                for k in range(int(z), int(z) + 2):
                    weight = (1 - abs(x - i)) * (1 - abs(y - j)) * (1 - abs(z - k))
                    for channel in range(3):
                        colours[point, channel] += weight * grid[i, j, k, channel]
    return colours

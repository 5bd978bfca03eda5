"""The smallest box round each chart."""

from dataclasses import dataclass

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, starts_of
from lichen.compute.kernels import inner, kernel


@dataclass(frozen=True)
class Boxes:
    """angles: (charts,), the turn that lays each flat. corners, sizes: (charts, 2), after that, wider than tall.

    edges: (edges, 2, 2), the outlines inside the boxes. Chart c has those from `starts[c]` to `starts[c + 1]`.
    """

    angles: Array
    corners: Array
    sizes: Array
    edges: Array
    starts: Array

    @staticmethod
    def of(edges: Array, owners: Array, count: int) -> "Boxes":
        """edges: (edges, 2, 2) of the outlines. owners: (edges,), their charts."""
        order = np.argsort(owners, kind="stable")
        starts = starts_of(np.bincount(owners, minlength=count))
        owners = owners[order, None]
        edges = np.ascontiguousarray(edges[order], np.float64)
        angles, boxes = _lay_flat(edges, starts)
        return Boxes(
            angles, boxes[:, :2], boxes[:, 2:].copy(), turned(edges, angles[owners]) - boxes[owners, :2], starts
        )

    def inside(self, points: Array, charts: Array) -> Array:
        """Where (n, 2) points of (n,) charts lie in their boxes."""
        return turned(points, self.angles[charts]) - self.corners[charts]


def turned(points: Array, angles: Array) -> Array:
    cos = np.cos(angles)
    sin = np.sin(angles)
    x = points[..., 0]
    y = points[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


@inner
def _box(edges: Array, first: int, last: int, angle: float) -> tuple[float, float, float, float]:
    cos = np.cos(angle)
    sin = np.sin(angle)
    left = np.inf
    bottom = np.inf
    right = -np.inf
    top = -np.inf
    for edge in range(first, last):
        for end in range(2):
            x = cos * edges[edge, end, 0] - sin * edges[edge, end, 1]
            y = sin * edges[edge, end, 0] + cos * edges[edge, end, 1]
            left = min(left, x)
            bottom = min(bottom, y)
            right = max(right, x)
            top = max(top, y)
    return (left, bottom, right - left, top - bottom) if last > first else (0.0, 0.0, 0.0, 0.0)


@kernel
def _lay_flat(edges: Array, starts: Array) -> tuple[Array, Array]:
    """The turn that gives each chart its smallest box, wider than tall, and that box: left, bottom, width, height."""
    angles = new.zeros(len(starts) - 1, np.float64)
    boxes = new.zeros((len(starts) - 1, 4), np.float64)
    for chart in range(len(angles)):
        best = 0.0
        smallest = np.inf
        step = np.pi / 16
        for _ in range(4):
            centre = best
            for trial in (0, 1, -1, 2, -2, 3, -3, 4):
                _, _, width, height = _box(edges, starts[chart], starts[chart + 1], centre + trial * step)
                if width * height < 0.999 * smallest:
                    best = centre + trial * step
                    smallest = width * height
            step /= 5
        _, _, width, height = _box(edges, starts[chart], starts[chart + 1], best)
        angles[chart] = best if width >= height else best + np.pi / 2
        box = _box(edges, starts[chart], starts[chart + 1], angles[chart])
        boxes[chart, 0], boxes[chart, 1], boxes[chart, 2], boxes[chart, 3] = box
    return angles, boxes

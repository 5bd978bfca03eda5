"""What a network is told of a shape that stands upright, and of how it was modelled: soft, boxy or turned."""

import numpy as np

from lichen.compute.arrays import Array, dot, length, unit
from lichen.surface.cleaning import Surface
from lichen.surface.mesh import area_vectors
from lichen.surface.points import Points

UPRIGHT_TRAITS = 27
_CREASE = np.radians(38)


class Uprightness:
    """None of its measures changes when the shape is moved, scaled, or turned about its up axis."""

    def __init__(self, surface: Surface, panels: Array, up: Array) -> None:
        """panels: (faces,) numbers."""
        self._up, self._scale, self._groupings = up, np.sqrt(surface.area), (surface.parts, panels)
        vertices = surface.vertices / self._scale
        vectors, heights = area_vectors(vertices, surface.faces), (vertices @ up)[surface.faces]
        areas, normals = length(vectors) + 1e-20, unit(vectors)
        self._floor, self._height = heights.min(), np.ptp(heights) + 1e-3
        heights, facing = 3 * (heights - self._floor) / self._height - 1.5, normals @ up
        level = vertices[surface.faces].mean(axis=1)
        level -= np.outer(level @ up, up)
        self._middle = areas @ level / areas.sum()
        self._reach = length(level - self._middle).max() + 1e-3
        faces, corners = np.divmod(surface.joins[:, 0], 3)
        edges = length(vertices[surface.faces[faces, corners]] - vertices[surface.faces[faces, (corners + 1) % 3]])
        bends = np.arccos(dot(normals[faces], normals[surface.joins[:, 1] // 3]).clip(-1, 1))

        def measure(of: Array) -> Array:
            total, count = np.bincount(of, areas) + 1e-20, int(of.max()) + 1
            low, high = np.full(count, np.inf), np.full(count, -np.inf)
            np.minimum.at(low, of, heights.min(axis=1))
            np.maximum.at(high, of, heights.max(axis=1))
            shares = (
                np.bincount(of, areas * each) / total for each in (facing, abs(facing) > 0.995, abs(facing) < 0.03)
            )
            curved, creased = (
                np.log(np.bincount(of[faces], edges * bends * chosen, count) / np.sqrt(total) + 0.3) - 1
                for chosen in (bends < _CREASE, bends >= _CREASE)
            )
            tall = np.log((high - low) * self._height / 3 / np.sqrt(total) + 0.03) + 1
            fine = np.log(np.bincount(of) + 1) / 2 - 2.2
            return np.stack([low, high, tall, *(3 * each - 0.7 for each in shares), curved, creased, fine], axis=1)

        self._tables = [measure(of) for of in self._groupings]
        self._whole = [*measure(0 * panels)[0, [2, 4, 5, 6]], 2 * np.log(self._reach) + 2.4]

    def traits(self, points: Points) -> Array:
        """(points, UPRIGHT_TRAITS), each of about unit size."""
        places, facing = points.positions / self._scale, points.normals @ self._up
        heights = places @ self._up
        outward = length(places - np.outer(heights, self._up) - self._middle) / self._reach
        own = 3 * (heights - self._floor) / self._height - 1.5, 1.5 * facing, 2.5 * np.abs(facing) - 1, 4 * outward - 2
        groups = (table[of[points.faces]] for table, of in zip(self._tables, self._groupings, strict=True))
        return np.column_stack([*own, *groups, np.tile(self._whole, (len(points), 1))]).clip(-4, 4)

"""One-rings of cells: where their samples lie on the surface, and which of them a point lies in."""

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array
from lichen.compute.kernels import in_parallel, kernel
from lichen.surface.cells import Cells
from lichen.surface.interpolation import RADIUS, Cover
from lichen.surface.unfolding import Net, Reach, bin_of, new_reach, travel, unfold

NEAR = 3  # cells whose predictions are blended, like the corners of a triangle
CENTRE_WIDTH = 0.25  # a ring's mean weighs a sample by exp(-distance² / CENTRE_WIDTH)
_RING = 0.95  # a ring's radius, in cells


def ring_logs(samples: int) -> Array:
    """(samples, 2) places that cover a ring evenly."""
    radii, angles = _RING * np.sqrt((np.arange(samples) + 0.5) / samples), np.arange(samples) * np.pi * (3 - 5**0.5)
    return np.stack([radii * np.cos(angles), radii * np.sin(angles)], axis=1).astype(np.float32)


def ring_places(cells: Cells, logs: Array) -> tuple[Array, Array]:
    """The exponential map of each cell, at (samples, 2) places in its frame. Returns faces and coordinates, flat."""
    faces, xy = np.empty((len(cells), len(logs)), np.int32), np.empty((len(cells), len(logs), 2), np.float32)
    origins = cells.faces, cells.xy, cells.right
    in_parallel(lambda a, b: _walk(cells.net, new_reach(cells.net), *origins, logs, a, b, faces, xy), len(cells))
    return faces.reshape(-1), xy.reshape(-1, 2)


@kernel
def _walk(
    net: Net,
    reach: Reach,
    homes: Array,
    starts: Array,
    right: Array,
    logs: Array,
    first: int,
    last: int,
    faces: Array,
    xy: Array,
) -> None:
    for cell in range(first, last):
        reached = unfold(net, homes[cell], starts[cell, 0], starts[cell, 1], _RING, reach)
        cos, sin = right[cell, 0], right[cell, 1]
        for sample in range(len(logs)):
            u, v = logs[sample, 0], logs[sample, 1]
            place = travel(net, reach, reached, cos * u - sin * v, sin * u + cos * v)
            faces[cell, sample], xy[cell, sample, 0], xy[cell, sample, 1] = place


@kernel
def near_cells(net: Net, cover: Cover, faces: Array, xy: Array) -> tuple[Array, Array, Array, Array]:
    """For each point, its NEAR nearest cells, its log in their frames, their weights, and their x axes in its face.

    A weight reaches zero where its cell stops being among the nearest, so a blend is continuous.
    """
    cells, logs = new.empty((len(faces), NEAR), np.int64), new.zeros((len(faces), NEAR, 2), np.float32)
    weights, rights = new.zeros((len(faces), NEAR), np.float32), new.zeros((len(faces), NEAR, 2), np.float32)
    entries, distances = new.empty(NEAR + 2, np.int64), new.empty(NEAR + 2, np.float32)
    for point in range(len(faces)):
        x, y = xy[point, 0], xy[point, 1]
        index = bin_of(net, faces[point], x, y)
        entries.fill(-1)
        distances.fill(np.inf)
        cells[point].fill(cover.spare[faces[point]])
        for entry in range(cover.starts[index], cover.starts[index + 1]):
            distance = np.sqrt((x - cover.frames[entry, 0]) ** 2 + (y - cover.frames[entry, 1]) ** 2)
            slot = NEAR + 1
            while slot > 0 and distances[slot - 1] > distance:
                entries[slot], distances[slot] = entries[slot - 1], distances[slot - 1]
                slot -= 1
            entries[slot], distances[slot] = entry, distance
        weights[point, 0], rights[point, 0, 0], total = 1e-9, 1.0, 1e-9
        reach = min(distances[NEAR], RADIUS)
        for slot in range(NEAR):
            entry = entries[slot]
            if entry >= 0:
                dx, dy = x - cover.frames[entry, 0], y - cover.frames[entry, 1]
                cos, sin = cover.frames[entry, 2], cover.frames[entry, 3]
                cells[point, slot] = cover.cells[entry]
                if distances[slot] < RADIUS:
                    logs[point, slot, 0], logs[point, slot, 1] = cos * dx + sin * dy, cos * dy - sin * dx
                weight = max(reach - distances[slot], 0.0) ** 1.5
                weights[point, slot] += weight
                total += weight
                rights[point, slot, 0], rights[point, slot, 1] = cos, sin
        for slot in range(NEAR):
            weights[point, slot] /= total
    return cells, logs, weights, rights

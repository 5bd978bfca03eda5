"""The maps of a textured mesh, read at the samples of each cell's ring.

A ring's channels are the colour, the roughness and the metal, each from -1 to 1, and then the height in cells.
"""

import numpy as np

from lichen.compute.arrays import Array
from lichen.materials.colouring import Colouring
from lichen.methods.field.configuration import PIXELS_PER_CELL
from lichen.methods.field.relief import ring_heights
from lichen.methods.field.rings import ring_logs, ring_places
from lichen.surface.anchors import on_mesh
from lichen.surface.cells import Cells
from lichen.surface.mesh import Mesh

COLOUR = slice(0, 3)
ROUGHNESS = 3
METALLIC = 4
HEIGHT = 5
CHANNELS = 6


def ring_maps(mesh: Mesh, cells: Cells, colouring: Colouring, samples: int, all_maps: bool = False) -> Array:
    """Returns (cells, samples, 3) colours, or with `all_maps` (cells, samples, CHANNELS)."""
    logs = ring_logs(samples)
    faces, xy = ring_places(cells, logs)
    triangles, weights = on_mesh(mesh, cells.surface, cells.net, faces, xy)
    reduced = colouring.reduced(mesh.areas, cells.size / PIXELS_PER_CELL)
    values = 2 * reduced.at(triangles, weights) - 1
    if all_maps:
        finish = [2 * reduced.finish_at(kind, triangles, weights) - 1 for kind in ("roughness", "metallic")]
        tilts = reduced.tilt_at(mesh.vertices, mesh.faces, triangles, weights)
        tilts[cells.surface.flipped[triangles]] *= -1
        values = np.column_stack([values, *finish, ring_heights(cells, logs, faces, tilts).ravel()])
    return values.astype(np.float32).reshape(len(cells), samples, -1)

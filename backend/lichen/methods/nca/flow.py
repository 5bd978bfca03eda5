"""Which way a pattern lies, and flows, at each cell.

A moving automaton flows down its own y axis. Turning the axes to face along a vector field leaves one number of the
paper's motion positional encoding: the speed.
"""

import numpy as np

from lichen.compute.arrays import Array, dot, length, unit
from lichen.surface.cells import Cells

SLOWEST = 0.4


def field_at(name: str, positions: Array, up: tuple[float, float, float]) -> Array:
    """(n, 3) unit vectors of a field that is centred on the points."""
    outward = unit(positions - 0.5 * (positions.min(axis=0) + positions.max(axis=0)))
    upward = np.broadcast_to(up, outward.shape)
    round_about = unit(np.cross(upward, outward))
    away = np.cross(round_about, upward)
    return {
        "down": -upward,
        "up": upward,
        "swirl": round_about,
        "spiral": unit(round_about - upward),
        "outward": away,
        "inward": -away,
    }[name]


def turns_along(cells: Cells, vectors: Array, which: Array | slice = slice(None)) -> tuple[Array, Array]:
    """The (n, 2) turns that point some cells' down along (n, 3) vectors, and the vectors' lengths on the surface."""
    axes, (cos, sin) = cells.axes[cells.faces[which]], cells.right[which].T
    x, y = dot(axes[:, 0], vectors), dot(axes[:, 1], vectors)
    turns = np.stack([sin * x - cos * y, cos * x + sin * y], axis=1)
    lengths = length(turns)
    return np.where(lengths[:, None] > 1e-3, unit(turns), (1, 0)).astype(np.float32), lengths


def follow(cells: Cells, field: str, up: tuple[float, float, float], orientation: float = 0.0) -> tuple[Array, Array]:
    """Each cell's turn and speed in a built-in field. orientation: a further turn anticlockwise, in degrees."""
    turns, lengths = turns_along(cells, field_at(field, cells.positions, up))
    if field in ("down", "up"):  # the cells' own axes are this field, smoothed and carried over level ground
        turns[:] = (1 if field == "down" else -1, 0)
    turned = turns.view(np.complex64) * np.complex64(np.exp(1j * np.radians(orientation)))
    return turned.view(np.float32), np.clip(lengths, SLOWEST, 1).astype(np.float32)

"""Which way a pattern lies, and flows, at each cell.

A moving automaton flows down its own y axis. Turning the axes to face along a vector field leaves one number of the
paper's motion positional encoding: the speed.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from lichen.base.errors import InputError
from lichen.base.options import PatternOptions
from lichen.compute.arrays import Array, dot, length, unit
from lichen.methods import UP, Target
from lichen.surface.anchors import on_mesh
from lichen.surface.cells import Cells

SLOWEST = 0.4  # that a moving automaton learns. Below it, cells fire less often instead
_STROKE_POINTS = 512
_STROKE_REACH = (0.08, 0.25)  # of the root of the area: full speed up to the first, and none beyond the second


def field_at(name: str, positions: Array, up: Sequence[float] | Array) -> Array:
    """(n, 3) unit vectors of a field that is centred on the points."""
    upward = np.broadcast_to(up, positions.shape)
    if name in ("down", "up"):
        return upward if name == "up" else -upward
    round_about = unit(np.cross(upward, unit(positions - 0.5 * (positions.min(axis=0) + positions.max(axis=0)))))
    away = np.cross(round_about, upward)
    return {"swirl": round_about, "spiral": unit(round_about - upward), "outward": away, "inward": -away}[name]


def turns_along(cells: Cells, vectors: Array, which: Array | slice = slice(None)) -> tuple[Array, Array]:
    """The (n, 2) turns that point some cells' down along (n, 3) vectors, and the vectors' lengths on the surface."""
    axes = cells.axes.take(cells.faces[which], 0)
    (cos, sin) = cells.right[which].T
    x = dot(axes[:, 0], vectors)
    y = dot(axes[:, 1], vectors)
    turns = np.stack([sin * x - cos * y, cos * x + sin * y], axis=1)
    lengths = length(turns)
    return np.where(lengths[:, None] > 1e-3, unit(turns), (1, 0)).astype(np.float32), lengths


def follow(cells: Cells, field: str, up: tuple[float, float, float]) -> tuple[Array, Array]:
    """Each cell's (2,) turn and its speed, in a built-in field."""

    def compute() -> tuple[Array, Array]:
        turns, lengths = turns_along(cells, field_at(field, cells.positions, up))
        if field in ("down", "up"):  # the cells' own axes are this field, smoothed and carried over level ground
            turns[:] = (1 if field == "down" else -1, 0)
        return turns, np.clip(lengths, SLOWEST, 1).astype(np.float32)

    return cells.memo.get("flow", (field, up), compute)


def flow_on(target: Target, cells: Cells, options: PatternOptions) -> tuple[Array, Array]:
    """The same for any flow, with the orientation. In the artist's own fields the speed can reach zero."""
    mesh = target.mesh
    guides = target.guides
    if options.flow == "attribute" and guides.vectors is not None:
        triangles, weights = on_mesh(mesh, cells.surface, cells.net, cells.faces, cells.xy)
        turns, speeds = turns_along(cells, np.einsum("nk,nkd->nd", weights, guides.vectors[mesh.triangles[triangles]]))
    elif options.flow == "strokes" and guides.strokes is not None:
        vectors, speeds = along_strokes(cells.positions, cells.surface.area, guides.strokes)
        turns = turns_along(cells, vectors)[0]
    elif options.flow in ("attribute", "strokes"):
        raise InputError(f"{mesh.name} has no {options.flow} for the pattern to follow. Choose another flow.")
    else:
        turns, speeds = follow(cells, options.flow, UP[target.up])
    turned = turns.view(np.complex64) * np.complex64(np.exp(1j * np.radians(options.orientation)))
    return turned.view(np.float32), speeds.clip(0, 1).astype(np.float32)


def along_strokes(positions: Array, area: float, strokes: Array) -> tuple[Array, Array]:
    """(n, 3) directions and (n,) speeds on a surface, from (segments, 2, 3) ends. Near strokes count most."""
    width = np.sqrt(area)
    steps = strokes[:, 1] - strokes[:, 0]
    totals = np.cumsum(length(steps))
    along = (np.arange(_STROKE_POINTS) + 0.5) / _STROKE_POINTS * totals[-1]
    segments = np.searchsorted(totals, along)
    directions = unit(steps[segments])
    points = strokes[segments, 1] - (totals[segments] - along)[:, None] * directions
    distances, nearest = cKDTree(points).query(positions, 12)
    vectors = np.einsum("nk,nkd->nd", (distances / width + 1e-3) ** -3, directions[nearest])
    return unit(vectors), np.interp(distances[:, 0] / width, _STROKE_REACH, (1, 0))

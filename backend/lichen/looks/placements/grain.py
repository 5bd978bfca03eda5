"""Which way the grain runs on each face: along its board, along a bent tube or a frame's rail, or along an axis."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix

from lichen.baking.charts import choose_sides
from lichen.compute.arrays import Array, dot, length, perpendicular, starts_of, sum_by, tangential, unit
from lichen.looks.shape import CREASE, Shape

_STRAIGHT = 0.42  # of the area of its box, at least: a ball has 0.52, and a bent tube or a frame much less
_SPREADING = 12  # steps


@dataclass(frozen=True)
class Grain:
    """directions: (faces, 3) unit tangents. classes: (faces,); faces of one class can lie in one flat piece."""

    directions: Array
    classes: Array


def find_grain(shape: Shape, mode: str) -> Grain:
    """mode: "along", "up", "x", "y" or "z"."""
    frames, straight = frames_of(shape, mode)
    frames = frames[shape.pieces]
    local = np.einsum("fkd,fd->fk", frames, shape.normals)
    sides = choose_sides(local, shape.links[np.abs(shape.bends) < CREASE])
    on_end = sides % 3 == 0
    if mode != "along":  # a roof's courses run level, however gently it slopes
        bent = np.bincount(
            shape.links.reshape(-1), np.repeat(np.abs(np.abs(shape.bends) - CREASE / 2) < 0.49 * CREASE, 2), len(sides)
        )
        on_end &= (np.abs(local[:, 0]) > 0.98) | (bent > 0)
    directions = np.where(on_end[:, None], frames[:, 1], frames[:, 0])
    runs = on_end.astype(int)
    if not straight.all():
        bent = ~straight[shape.pieces]
        own = _along_creases(shape, directions)
        along = np.einsum("fkd,fd->fk", frames, own)
        axes = np.abs(along).argmax(axis=1)
        own *= np.sign(along[np.arange(len(axes)), axes])[:, None]
        directions[bent] = own[bent]
        runs[bent] = axes[bent]
    directions = unit(tangential(directions, shape.normals))
    lost = length(directions) < 0.5
    directions[lost] = perpendicular(shape.normals[lost] + (0, 0, 1e-9))
    return Grain(directions, 3 * sides + runs)


def grain_axes(shape: Shape, mode: str) -> Array:
    """(faces, 3), the axis in space that the grain of each face's piece runs along."""
    return frames_of(shape, mode)[0][shape.pieces, 0]


def frames_of(shape: Shape, mode: str) -> tuple[Array, Array]:
    """(pieces, 3, 3) axes with the grain's first, and whether each piece's grain runs straight along that."""
    if mode == "along":
        return boxes_of(shape)
    first = shape.up if mode == "up" else np.eye(3)["xyz".index(mode)]
    second = np.cross(first, np.eye(3)[int(abs(first[0]) > 0.9)])  # on a floor: away from the viewer
    count = int(shape.pieces.max()) + 1
    return np.tile([first, second, np.cross(first, second)], (count, 1, 1)), np.ones(count, bool)


def boxes_of(shape: Shape) -> tuple[Array, Array]:
    """Each piece's tightest box, as (pieces, 3, 3) axes, the longest first; and whether the piece is straight."""
    pieces = shape.pieces
    count = int(shape.pieces.max()) + 1
    order = np.argsort(pieces, kind="stable")
    starts = starts_of(np.bincount(pieces))[:-1]
    areas = np.bincount(pieces, shape.areas) + 1e-30
    middles = sum_by(pieces, shape.areas[:, None] * shape.centres, count) / areas[:, None]
    corners = shape.vertices[shape.faces] - middles[pieces, None]
    squares = np.einsum("fki,fkj->fij", corners, corners) + np.einsum("fi,fj->fij", *[corners.sum(axis=1)] * 2)
    principal = np.linalg.eigh(
        sum_by(pieces, (shape.areas[:, None, None] * squares).reshape(-1, 9), count).reshape(-1, 3, 3)
    )[1]
    # A square has no principal axes, so the world's and those of the largest face are tried too.
    largest = np.lexsort((-shape.areas, pieces))[starts]
    normal = shape.normals[largest]
    sides = corners[largest] - np.roll(corners[largest], 1, axis=1)
    edge = unit(sides[np.arange(count), np.argsort(length(sides), axis=1)[:, 1]])  # the longest is a diagonal
    world = np.array([np.eye(3)[int(abs(shape.up[0]) > 0.9)], shape.up, np.zeros(3)])
    world[2] = np.cross(world[0], world[1])
    candidates = np.stack(
        [
            np.tile(world, (count, 1, 1)),
            np.stack([edge, np.cross(normal, edge), normal], 1),
            principal.transpose(0, 2, 1),
        ]
    )
    extents = np.empty((3, count, 3))
    for frames, extent in zip(candidates, extents, strict=True):
        local = np.einsum("fkd,fcd->fck", frames[pieces], corners)[order]
        extent[:] = np.maximum.reduceat(local.max(axis=1), starts) - np.minimum.reduceat(local.min(axis=1), starts)
    boxes = 2 * dot(extents, np.roll(extents, 1, axis=2)) + 1e-30
    boxes[np.abs(np.linalg.det(candidates)) < 0.9] = np.inf
    best = (boxes * np.array([[1], [1.1], [1.12]])).argmin(axis=0)
    each = np.arange(count)
    longest = np.argsort(-extents[best, each] * (1.02, 1.01, 1), axis=1)
    flatness = length(sum_by(pieces, shape.areas[:, None] * shape.normals, count)) / areas  # a sheet has one side
    frames = np.take_along_axis(candidates[best, each], longest[..., None], axis=1)
    extents = np.sort(extents[best, each], axis=1)
    # Boards that are welded into one piece fold inward where they meet. So do the rings of a leg, but that is slender.
    folds = np.bincount(
        pieces[shape.links[:, 0]], (shape.bends < -2 * CREASE) * length(shape.edges[:, 1] - shape.edges[:, 0]), count
    )
    welded = (folds > 0.7 * extents[:, 2]) & (extents[:, 2] < 3.5 * extents[:, 1])
    return frames, (areas * (1 + flatness) > _STRAIGHT * boxes[best, each]) & ~welded


def _along_creases(shape: Shape, fallback: Array) -> Array:
    """(faces, 3): the way in which the surface nearby bends least, which is the way that its convex edges run."""
    count = len(shape.faces)
    steps = shape.edges[:, 1] - shape.edges[:, 0]
    lengths = length(steps)
    convex = shape.bends > -CREASE
    corners = shape.vertices[shape.faces]
    sides = corners[:, [1, 2, 0]] - corners
    is_open = np.bincount(shape.surface.joins.reshape(-1), minlength=3 * count).reshape(-1, 3) == 0
    tensors = np.einsum("fk,fki,fkj->fij", 0.5 * is_open, unit(sides), sides).reshape(-1, 9)
    bends = np.minimum(np.abs(shape.bends), 1.2) * convex  # a gentle one counts either way, as a tube may be inside out
    bending = (bends[:, None, None] * unit(steps)[:, :, None] * steps[:, None]).reshape(-1, 9)
    tensors += sum_by(shape.links[:, 0], bending, count) + sum_by(shape.links[:, 1], bending, count)
    graph = coo_matrix((lengths[convex], tuple(shape.links[convex].T)), shape=(count, count)).tocsr()
    graph = graph + graph.T
    perimeters = length(sides).sum(axis=1, keepdims=True) + 1e-30
    # A surface that bends less than a ball of the shape's size is flat, as a panel is, and keeps to the fallback.
    spread = np.column_stack([tensors, shape.areas / shape.size])
    for _ in range(_SPREADING):
        spread = 0.5 * spread + 0.5 * (graph @ spread) / perimeters
    tensors = spread[:, :9].reshape(-1, 3, 3)
    flat = spread[:, 9]
    x = unit(tangential(fallback, shape.normals))
    y = np.cross(shape.normals, x)
    xx, xy, yy = (np.einsum("fi,fij,fj->f", a, tensors, b) for a, b in ((x, x), (x, y), (y, y)))
    angles = 0.5 * np.arctan2(2 * xy, xx - yy + 0.02 * (xx + yy) + flat)
    return np.cos(angles)[:, None] * x + np.sin(angles)[:, None] * y

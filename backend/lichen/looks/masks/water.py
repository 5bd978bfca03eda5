"""Drops of water that run down a surface, cling round gentle bends, and fall off overhangs.

They feel their way by rays and not from face to face, so they cross from a bolt to the plate that it only intersects.
"""

import numpy as np

from lichen.compute.arrays import Array, dot, length, tangential, unit
from lichen.looks.shape import Shape
from lichen.surface.rays import RayCaster

STEP = 1 / 120  # of the shape's size
_OVERHANG = -0.8  # the upward part of a normal, below which a drop lets go
_LEVEL = 0.06  # the sine of a slope on which a drop slows down and stays
_WANDER = 0.035


def run_down(shape: Shape, caster: RayCaster, points: Array, faces: Array, lives: Array) -> tuple[Array, Array]:
    """Let drops run from some points of faces. lives: (drops,), the most steps that each takes.

    Returns their trails: (steps, drops, 3) points, and (steps, drops) faces, which are -1 once a drop is gone.
    """
    random = np.random.default_rng(0)
    step = STEP * shape.size
    trail_points = np.zeros((lives.max(initial=0) + 1, len(points), 3), np.float32)
    trail_faces = np.full(trail_points.shape[:2], -1, np.int32)
    drops = np.arange(len(points))
    normals = shape.normals[faces]
    speeds = np.zeros_like(points)
    for turn in range(len(trail_points)):
        trail_points[turn, drops] = points
        trail_faces[turn, drops] = faces
        pull = -shape.up + _WANDER * random.standard_normal(points.shape)
        speeds = tangential(pull + 0.4 * speeds, normals)
        is_hanging = normals @ shape.up < _OVERHANG
        is_moving = (lives[drops] > turn) & (is_hanging | (length(speeds) > _LEVEL))
        drops, points, normals, speeds, is_hanging = (
            each[is_moving] for each in (drops, points, normals, speeds, is_hanging)
        )
        if len(drops) == 0:
            break
        points, faces, normals = _advance(shape, caster, points, normals, unit(speeds), is_hanging, step)
        drops, points, faces, normals, speeds = (each[faces >= 0] for each in (drops, points, faces, normals, speeds))
    return trail_points, trail_faces


def _advance(
    shape: Shape, caster: RayCaster, points: Array, normals: Array, ways: Array, is_hanging: Array, step: float
) -> tuple[Array, Array, Array]:
    """Move each drop to the first surface on a hook: ahead, then inward, then back under an edge, and else down."""
    above = points + 0.15 * step * normals
    ahead = above + step * ways
    beyond = ahead - 0.6 * step * normals
    down = np.broadcast_to(-shape.up, points.shape)
    legs = [(above, ways, step), (ahead, -normals, 0.6 * step), (beyond, -ways, 1.5 * step)]
    legs.append((np.where(is_hanging[:, None], above, ahead), down, np.inf))

    landed = points.copy()
    faces = np.full(len(points), -1, np.int32)
    facing = normals.copy()
    for origins, directions, reach in legs:
        waiting = np.flatnonzero((faces < 0) & (~is_hanging | np.isinf(reach)))
        hits = caster.first_hits(origins[waiting], directions[waiting])
        is_hit = hits.distances < reach
        arrived = waiting[is_hit]
        landed[arrived] = origins[arrived] + hits.distances[is_hit, None] * directions[arrived]
        faces[arrived] = hits.faces[is_hit]
        # A drop stays on the side that it came from, however the face is wound.
        met = shape.normals[faces[arrived]]
        facing[arrived] = np.where(dot(met, directions[arrived])[:, None] > 0, -met, met)
    return landed, faces, facing

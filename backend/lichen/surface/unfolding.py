"""Measuring along a surface by unfolding its faces into a plane, like a paper model.

Everything that asks "what is near this point?" asks it here. The answer travels over joins only, so it wraps round
sharp edges and never jumps through a wall. Lengths are in cells: one cell covers an area of 1.
"""

from typing import NamedTuple

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, dot, length, perpendicular, starts_of, tangential, unit
from lichen.compute.kernels import inner, kernel
from lichen.surface.cleaning import Surface
from lichen.surface.joins import both_ways, edge_ends


class Net(NamedTuple):
    """Every face laid flat in coordinates of its own, and the hinges between faces.

    shapes: (faces, 3). A face's corners are (0, 0), (base, 0) and (x, height), stored as base, x, height.
    hinge_starts: (faces + 1,). hinge_faces: (hinges,), the face on the other side, or -1 at an open edge.
    hinges: (hinges, 8): the ends (ax, ay, bx, by), then the turn (cos, sin) and shift (x, y) into the other face.
    bin_starts: (faces + 1,). Each face's bounding box is divided into unit squares, numbered row by row.
    """

    shapes: Array
    hinge_starts: Array
    hinge_faces: Array
    hinges: Array
    bin_starts: Array


class Reach(NamedTuple):
    """One thread's working space, which holds the faces that `unfold` reached.

    frames: (faces, 4): where the starting point lies in each face's coordinates, and the turn (cos, sin) from the
    starting face's axes to that face's.
    """

    faces: Array
    frames: Array
    visited: Array


class Binned(NamedTuple):
    """Points on a net, sorted into its bins: `members[starts[b]:starts[b + 1]]` are the points in bin b."""

    faces: Array
    xy: Array
    starts: Array
    members: Array


def face_axes(surface: Surface) -> Array:
    """The x and y axes of every face's coordinates, in space. Returns (faces, 2, 3)."""
    origin = surface.vertices[surface.faces[:, 0]]
    x = unit(surface.vertices[surface.faces[:, 1]] - origin)
    apex = unit(surface.vertices[surface.faces[:, 2]] - origin)
    y = tangential(apex, x)
    flat = length(y) < 1e-9
    y[flat] = perpendicular(x[flat])
    return np.stack([x, unit(y)], axis=1).astype(np.float32)


def lay_flat(surface: Surface, cell_size: float) -> Net:
    """Lay a surface's faces flat, in units of `cell_size`."""
    vertices = surface.vertices / cell_size
    origin = vertices[surface.faces[:, 0]]
    base, apex = vertices[surface.faces[:, 1]] - origin, vertices[surface.faces[:, 2]] - origin
    width = length(base)
    shapes = np.stack([width, dot(base, apex) / width, length(np.cross(base, apex)) / width], axis=1)

    is_open = np.ones(surface.faces.size, bool)
    is_open[surface.joins] = False
    starts, pairs = both_ways(surface.joins, surface.joins // 3, len(shapes))
    hinge_starts = starts + starts_of(is_open.reshape(-1, 3).sum(axis=1))
    hinge_faces, hinges = _hinges(vertices, *edge_ends(surface.faces), shapes, starts, pairs, is_open, hinge_starts[-1])
    shapes = shapes.astype(np.float32)
    bins = (shapes[:, 0].astype(np.int64) + 1) * (shapes[:, 2].astype(np.int64) + 1)
    return Net(shapes, hinge_starts, hinge_faces, hinges, starts_of(bins))


def new_reach(net: Net) -> Reach:
    count = len(net.shapes)
    return Reach(np.empty(count, np.int32), np.empty((count, 4), np.float32), np.zeros(count, np.bool_))


def bin_points(net: Net, faces: Array, xy: Array) -> Binned:
    """Index (n,) faces and (n, 2) coordinates for `gather`."""
    return Binned(faces, xy, *_sort_into_bins(net, faces, xy))


@inner
def _edge(shapes: Array, half_edge: int) -> tuple[float, float, float, float, float]:
    """A half-edge in its face's coordinates: its tail, its unit direction and its length."""
    face, corner = half_edge // 3, half_edge % 3
    base, x, height = shapes[face, 0], shapes[face, 1], shapes[face, 2]
    if corner == 0:
        return 0.0, 0.0, 1.0, 0.0, base
    ax, ay, dx, dy = (base, 0.0, x - base, height) if corner == 1 else (x, height, -x, -height)
    size = max(np.sqrt(dx * dx + dy * dy), 1e-30)
    return ax, ay, dx / size, dy / size, size


@kernel
def _hinges(
    vertices: Array, tail: Array, head: Array, shapes: Array, starts: Array, pairs: Array, is_open: Array, total: int
) -> tuple[Array, Array]:
    faces = new.full(total, -1, np.int32)
    hinges = new.zeros((total, 8), np.float32)
    slot = 0
    for face in range(len(shapes)):
        for pair in range(starts[face], starts[face + 1]):
            mine, theirs = np.int64(pairs[pair, 0]), np.int64(pairs[pair, 1])
            ax, ay, ux, uy, size = _edge(shapes, mine)
            bx, by, vx, vy, their_size = _edge(shapes, theirs)
            meet = 0.0  # how far along this edge the other one's tail lies
            for axis in range(3):
                origin = vertices[tail[mine], axis]
                meet += (vertices[tail[theirs], axis] - origin) * (vertices[head[mine], axis] - origin) / size
            low, high = max(meet - their_size, 0.0), min(meet, size)
            cos, sin = -(ux * vx + uy * vy), -(ux * vy - uy * vx)
            x, y = ax + meet * ux, ay + meet * uy
            row = hinges[slot]
            row[0], row[1], row[2], row[3] = ax + low * ux, ay + low * uy, ax + high * ux, ay + high * uy
            row[4], row[5], row[6], row[7] = cos, sin, bx - cos * x + sin * y, by - sin * x - cos * y
            faces[slot] = theirs // 3
            slot += 1
        for edge in range(3 * face, 3 * face + 3):
            if is_open[edge]:
                ax, ay, ux, uy, size = _edge(shapes, edge)
                row = hinges[slot]
                row[0], row[1], row[2], row[3] = ax, ay, ax + size * ux, ay + size * uy
                slot += 1
    return faces, hinges


@inner
def hinges_of(net: Net, face: int) -> range:
    """Unsigned, as numba tests every signed index for counting from the end."""
    return range(np.uint64(net.hinge_starts[np.uint32(face)]), np.uint64(net.hinge_starts[np.uint32(face + 1)]))


@inner
def unfold(net: Net, face: int, x: float, y: float, radius: float, reach: Reach) -> int:
    """Unfold the faces within `radius` of a point into `reach`, and return how many there are."""
    faces, frames, visited = reach
    hinges = net.hinges
    faces[0], visited[face] = face, True
    frames[0, 0], frames[0, 1], frames[0, 2], frames[0, 3] = x, y, 1.0, 0.0
    front, count = 0, 1
    while front < count:
        px, py, cos, sin = frames[front, 0], frames[front, 1], frames[front, 2], frames[front, 3]
        for hinge in hinges_of(net, faces[front]):
            other = net.hinge_faces[hinge]
            if other < 0 or visited[other]:
                continue
            ex, ey = hinges[hinge, 2] - hinges[hinge, 0], hinges[hinge, 3] - hinges[hinge, 1]
            dx, dy = px - hinges[hinge, 0], py - hinges[hinge, 1]
            span, side = ex * ex + ey * ey, ex * dy - ey * dx
            # Crossing back towards the point would reach a face the long way round a corner.
            if side < 0 and side * side > 0.01 * span:
                continue
            along = min(max((dx * ex + dy * ey) / (span + 1e-30), 0.0), 1.0)
            if (dx - along * ex) ** 2 + (dy - along * ey) ** 2 > radius * radius:
                continue
            c, s = hinges[hinge, 4], hinges[hinge, 5]
            faces[count], visited[other] = other, True
            frames[count, 0], frames[count, 1] = c * px - s * py + hinges[hinge, 6], s * px + c * py + hinges[hinge, 7]
            frames[count, 2], frames[count, 3] = c * cos - s * sin, s * cos + c * sin
            count += 1
        front += 1
    for index in range(count):
        visited[faces[index]] = False
    return count


@inner
def bin_range(net: Net, face: int, x: float, y: float, radius: float) -> tuple[int, int, int, int, int]:
    """The first and last column and row of a face's bins that are near a point, and the number of columns."""
    right, top = int(net.shapes[face, 0]), int(net.shapes[face, 2])
    return (
        min(max(int(x - radius), 0), right),
        min(max(int(x + radius), 0), right),
        min(max(int(y - radius), 0), top),
        min(max(int(y + radius), 0), top),
        right + 1,
    )


@inner
def bin_of(net: Net, face: int, x: float, y: float) -> int:
    column, _, row, _, columns = bin_range(net, face, x, y, 0.0)
    return net.bin_starts[face] + row * columns + column


@kernel
def _sort_into_bins(net: Net, faces: Array, xy: Array) -> tuple[Array, Array]:
    starts = new.zeros(net.bin_starts[-1] + 2, np.int32)
    for point in range(len(faces)):
        starts[bin_of(net, faces[point], xy[point, 0], xy[point, 1]) + 2] += 1
    for index in range(2, len(starts)):
        starts[index] += starts[index - 1]
    members = new.empty(len(faces), np.int32)
    for point in range(len(faces)):
        index = bin_of(net, faces[point], xy[point, 0], xy[point, 1]) + 1
        members[starts[index]] = point
        starts[index] += 1
    return starts[:-1], members


@inner
def gather(net: Net, points: Binned, reach: Reach, reached: int, radius: float, found: Array, offsets: Array) -> int:
    """List the points within `radius` of where `unfold` started, with their offsets along the starting face's axes."""
    count = 0
    for index in range(reached):
        face = reach.faces[index]
        x, y, cos, sin = reach.frames[index, 0], reach.frames[index, 1], reach.frames[index, 2], reach.frames[index, 3]
        left, right, bottom, top, columns = bin_range(net, face, x, y, radius)
        for row in range(bottom, top + 1):
            first = net.bin_starts[face] + row * columns
            for slot in range(np.uint64(points.starts[first + left]), np.uint64(points.starts[first + right + 1])):
                point, at = np.uint32(points.members[slot]), np.uint64(count)
                dx, dy = points.xy[point, 0] - x, points.xy[point, 1] - y
                if count < len(found):  # written before it is judged, as that branch would often be mispredicted
                    found[at] = point
                    offsets[at, 0], offsets[at, 1] = cos * dx + sin * dy, cos * dy - sin * dx
                    count += dx * dx + dy * dy < radius * radius
    return count


@inner
def travel(net: Net, reach: Reach, reached: int, dx: float, dy: float) -> tuple[int, float, float]:
    """The face and coordinates at an offset from where `unfold` started, kept on the surface."""
    best, best_face, best_x, best_y = np.inf, 0, 0.0, 0.0
    for index in range(reached):
        face, cos, sin = reach.faces[index], reach.frames[index, 2], reach.frames[index, 3]
        x, y = reach.frames[index, 0] + cos * dx - sin * dy, reach.frames[index, 1] + sin * dx + cos * dy
        base, apex, height = net.shapes[face, 0], net.shapes[face, 1], net.shapes[face, 2]
        inside_x = min(max(x, 0.0), base)
        roof = inside_x / apex if inside_x < apex else (base - inside_x) / max(base - apex, 1e-20)
        inside_y = min(max(y, 0.0), roof * height)
        miss = (x - inside_x) ** 2 + (y - inside_y) ** 2
        if miss < best:
            best, best_face, best_x, best_y = miss, face, inside_x, inside_y
            if miss == 0.0:
                break
    return best_face, best_x, best_y

"""Packing charts into the unit square: each is turned to lie flat, then dropped onto the skyline of those before."""

import numpy as np

from lichen.baking.charts import Charts
from lichen.compute.arrays import Array, starts_of
from lichen.compute.kernels import inner, kernel

_SEARCHED = 1500  # the largest charts try every place and turn; the crumbs after them go in rows
_ATTEMPTS = 7


def pack(charts: Charts, resolution: int) -> Array:
    """(corners, 2) UVs, with one scale for all charts and a gutter round each."""
    count = int(charts.labels.max()) + 1
    owners = charts.labels[charts.outline[:, 0]]
    order = np.argsort(owners, kind="stable")
    owners, edges = owners[order], charts.points[charts.outline[order]]
    starts = starts_of(np.bincount(owners, minlength=count))
    angles, boxes = _lay_flat(edges, starts)
    edges = _turn(edges, angles[owners, None]) - boxes[owners, None, :2]
    points = _turn(charts.points, angles[charts.labels]) - boxes[charts.labels, :2]
    sizes = boxes[:, 2:]
    largest_first = np.argsort(-sizes[:, 1] * np.sqrt(sizes[:, 0]) - 0.01 * sizes[:, 0] ** 1.5, kind="stable")
    largest_first[_SEARCHED:] = largest_first[_SEARCHED:][
        np.argsort(-sizes[largest_first[_SEARCHED:], 1], kind="stable")
    ]

    # Sixteen texels at 2048 px keep filtering apart through two mip levels. With many charts they would eat the atlas.
    wanted = min(max(0.1 / np.sqrt(count), 1 / 256), 1 / 128)
    # Below a texel and a half, a crumb's texels could all go to its neighbours.
    affordable = np.clip(1.5 / resolution, 0.3 / np.sqrt(count), 0.57 / np.sqrt(count))
    gutter = min(max(wanted, 3 / resolution), affordable, 0.1)
    columns = int(np.ceil(2 / gutter))
    high = columns * min((1 - 2 * gutter) / sizes.max(), 3 / np.sqrt(sizes.prod(axis=1).sum() + 1e-300))
    low, best = 0.0, None
    attempt = 0
    while best is None or attempt < _ATTEMPTS:
        scale = 0.5 * (low + high)
        fits, places = _drop(edges * scale, starts, sizes * scale, largest_first, columns)
        if fits:
            low, best = scale, places
        else:
            high = scale
        attempt += 1
    turns, extent = best[charts.labels, 2], sizes[charts.labels]
    turned = _turn(points - 0.5 * extent, 0.5 * np.pi * turns) + 0.5 * np.where(
        turns[:, None] % 2, extent[:, ::-1], extent
    )
    return np.clip((turned * low + best[charts.labels, :2]) / columns, 0, 1).astype(np.float32)


def _turn(points: Array, angles: Array) -> Array:
    cos, sin, x, y = np.cos(angles), np.sin(angles), points[..., 0], points[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


@inner
def _box(edges: Array, first: int, last: int, angle: float) -> tuple[float, float, float, float]:
    cos, sin = np.cos(angle), np.sin(angle)
    left, bottom, right, top = np.inf, np.inf, -np.inf, -np.inf
    for edge in range(first, last):
        for end in range(2):
            x = cos * edges[edge, end, 0] - sin * edges[edge, end, 1]
            y = sin * edges[edge, end, 0] + cos * edges[edge, end, 1]
            left, bottom, right, top = min(left, x), min(bottom, y), max(right, x), max(top, y)
    return (left, bottom, right - left, top - bottom) if last > first else (0.0, 0.0, 0.0, 0.0)


@kernel
def _lay_flat(edges: Array, starts: Array) -> tuple[Array, Array]:
    """The turn that gives each chart its smallest box, wider than tall, and that box: left, bottom, width, height."""
    angles, boxes = np.zeros(len(starts) - 1), np.zeros((len(starts) - 1, 4))
    for chart in range(len(angles)):
        best, smallest, step = 0.0, np.inf, np.pi / 16
        for _ in range(4):
            centre = best
            for trial in (0, 1, -1, 2, -2, 3, -3, 4):
                _, _, width, height = _box(edges, starts[chart], starts[chart + 1], centre + trial * step)
                if width * height < 0.999 * smallest:
                    best, smallest = centre + trial * step, width * height
            step /= 5
        _, _, width, height = _box(edges, starts[chart], starts[chart + 1], best)
        angles[chart] = best if width >= height else best + np.pi / 2
        box = _box(edges, starts[chart], starts[chart + 1], angles[chart])
        boxes[chart, 0], boxes[chart, 1], boxes[chart, 2], boxes[chart, 3] = box
    return angles, boxes


@inner
def _turned(x: float, y: float, width: float, height: float, turn: int) -> tuple[float, float]:
    """A point of a box after some quarter turns, measured from the turned box's corner."""
    if turn < 2:
        return (x, y) if turn == 0 else (height - y, x)
    return (width - x, height - y) if turn == 2 else (y, width - x)


@inner
def _profile(edges: Array, first: int, last: int, width: float, height: float, turn: int, profile: Array) -> int:
    """The lowest and highest point of a chart in each column, with a margin of one. Returns the columns used."""
    span = int(height if turn % 2 else width) + 3
    for column in range(span):
        profile[0, column], profile[1, column] = np.inf, -np.inf
    for edge in range(first, last):
        ax, ay = _turned(edges[edge, 0, 0], edges[edge, 0, 1], width, height, turn)
        bx, by = _turned(edges[edge, 1, 0], edges[edge, 1, 1], width, height, turn)
        if ax > bx:
            ax, ay, bx, by = bx, by, ax, ay
        slope = (by - ay) / max(bx - ax, 1e-12)
        for column in range(int(max(ax, 0.0)), min(int(bx), span - 3) + 1):
            enters = ay + slope * max(column - ax, 0.0)
            leaves = by if column + 1 >= bx else ay + slope * (column + 1 - ax)
            for near in range(column, column + 3):
                profile[0, near] = min(profile[0, near], enters - 1, leaves - 1)
                profile[1, near] = max(profile[1, near], enters + 1, leaves + 1)
    return span


@kernel
def _drop(edges: Array, starts: Array, sizes: Array, order: Array, columns: int) -> tuple[bool, Array]:
    """Whether all charts fit in a square of `columns`, and each one's x, y and quarter turns."""
    places = np.zeros((len(sizes), 3))
    skyline, profile = np.zeros(columns), np.zeros((2, columns + 3))
    cursor = 0
    for rank in range(len(order)):
        chart, searched = order[rank], rank < _SEARCHED
        width, height = sizes[chart, 0], sizes[chart, 1]
        best, best_x, best_y, best_turn = np.inf, 0, 0.0, 0
        for turn in range(4 if searched else 1):
            span = _profile(edges, starts[chart], starts[chart + 1], width, height, turn, profile)
            tall = (width if turn % 2 else height) + 1
            for trial in range(columns - span + 1):
                x, y = (trial if searched else (cursor + trial) % (columns - span + 1)), 1.0
                for column in range(span):
                    y = max(y, skyline[x + column] - profile[0, column])
                    if y + tall >= best:
                        break
                if y + tall < best:
                    best, best_x, best_y, best_turn = y + tall, x, y, turn
                    if best <= columns and not searched:
                        break
        if best > columns:
            return False, places
        span = _profile(edges, starts[chart], starts[chart + 1], width, height, best_turn, profile)
        for column in range(span):
            skyline[best_x + column] = max(skyline[best_x + column], best_y + profile[1, column])
        places[chart, 0], places[chart, 1], places[chart, 2] = best_x + 1, best_y, best_turn
        cursor = best_x + span if best_x + 2 * span <= columns else 0
    return True, places

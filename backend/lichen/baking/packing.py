"""Packing charts into the unit square: each is turned to lie flat, and then takes the lowest gap that it fits."""

import numpy as np

from lichen.baking.boxes import turned
from lichen.baking.charts import Charts
from lichen.baking.dropping import drop
from lichen.compute.arrays import Array
from lichen.compute.kernels import in_parallel

# So many of the largest charts try every place and turn. The tiny ones after them go in rows.
_SEARCHED = (600, 1500)  # a quarter of all, within these bounds
_SEARCHED_LOOSELY = 60
_FEW = 150  # charts; so few are packed quickly, and in several orders
_WIDEST = 0.72  # a gutter, times the root of the number of charts; with more they might fit at no scale
_STRETCH = 1.3  # the most that a chart is stretched or squeezed to fit
_ROUNDS = 4  # of the search for the scale, each of which tries two


def gutter_for(count: int, resolution: int) -> float:
    """The space between so many charts, as a share of the atlas's side."""
    # Sixteen texels at 2048 px keep filtering apart through two mip levels. With many charts they would eat the atlas.
    wanted = min(0.1 / np.sqrt(count), 1 / 128)
    # Below a texel and a half, a crumb's texels could all go to its neighbours.
    affordable = np.clip(1.5 / resolution, 0.3 / np.sqrt(count), 0.57 / np.sqrt(count))
    return float(min(max(wanted, 3 / resolution), affordable, 0.1))


def pack(charts: Charts, gutter: float, tight: bool) -> Array:
    """(corners, 2) UVs, with one scale for all charts and a gutter round each. tight: search for the fullest."""
    boxes = charts.boxes()
    labels = charts.labels
    sizes = boxes.sizes
    columns = int(np.ceil(2 / min(gutter, _WIDEST / np.sqrt(len(sizes)))))
    order = np.argsort(-(sizes[:, 1] + 0.1 * sizes.max()) * sizes[:, 0], kind="stable")
    searched = int(np.clip(len(sizes) // 4, *_SEARCHED)) if tight else _SEARCHED_LOOSELY
    order[searched:] = order[searched:][np.argsort(-sizes[order[searched:], 1], kind="stable")]
    orders = [order]
    if tight and len(sizes) <= _FEW:
        keys = sizes[:, 1], sizes[:, 0], np.bincount(charts.of_polygons, charts.areas, len(sizes))
        orders += [np.argsort(-key, kind="stable") for key in keys]

    def fitted(scale: float) -> Array:
        """(charts, 2) scales. One that is longer than the atlas is squeezed, and a crumb fills its last column."""
        widths = scale * sizes[:, 0] + 1e-30
        crumbs = order[searched:]
        stretches = np.minimum((columns - 4) / widths, 1)
        stretches[crumbs] *= np.clip((np.floor(widths[crumbs]) + 0.999) / widths[crumbs], 1, _STRETCH)
        return scale * np.column_stack([stretches, np.ones(len(sizes))])

    def attempt(scale: float) -> Array:
        scales = fitted(scale)
        edges = boxes.edges * scales.repeat(np.diff(boxes.starts), axis=0)[:, None]
        for each in orders:
            places = drop(edges, boxes.starts, sizes * scales, each, columns, searched)
            if len(places):
                break
        return places

    def attempt_both(scales: Array) -> list[Array]:
        return in_parallel(lambda index, _: attempt(scales[index]), 2, 1)

    # No scale is larger than that at which the charts and their gutters alone would fill the square.
    area = charts.areas.sum() + 1e-300
    rims = sizes.sum()
    spare = max(columns**2 - 4 * len(sizes), 0.05 * columns**2)
    widest = (columns - 4) / max(sizes[:, 0].max() / _STRETCH, sizes[:, 1].max())
    high = min((np.sqrt(rims**2 + area * spare) - rims) / area, widest)
    low = (0.72 if tight else 0.55) * high
    best = None
    rounds = 0
    while best is None or (tight and rounds < _ROUNDS):
        scales = low + (high - low) * np.array([1, 2]) / 3
        lower, upper = attempt_both(scales)
        if len(upper):
            low = scales[1]
            best = upper
        elif len(lower):
            (low, high) = scales
            best = lower
        else:
            low = low if best is not None else 0.8 * low
            high = scales[0]
        rounds += 1
    scales = fitted(low)[labels]
    turns = best[labels, 2]
    extent = sizes[labels] * scales
    points = turned(boxes.inside(charts.points, labels) * scales - 0.5 * extent, 0.5 * np.pi * turns)
    points += 0.5 * np.where(turns[:, None] % 2, extent[:, ::-1], extent)
    return np.clip((points + best[labels, :2]) / columns, 0, 1).astype(np.float32)

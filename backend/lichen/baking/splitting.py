"""Cutting charts that are long or ragged into pieces that pack well. A polygon stays whole."""

from dataclasses import replace

import numpy as np

from lichen.baking.boxes import Boxes
from lichen.baking.charts import Charts
from lichen.compute.arrays import Array, components, sum_by

_ROUNDS = 7
USUAL_FILL = 0.65
_PRICE = 0.0007  # of the atlas: the room that a cut must save, for each island that it adds
_RAGGED = 0.45  # a chart that fills less of its box is cut without that, as a ring gains only from its second cut
_LONG = 0.3  # of the atlas's side; each further share of it counts as that much more area
_CRUMB = 0.1  # of a chart's area; a smaller piece that a cut would set loose stays with the other half


def split(charts: Charts, gutter: float, largest: float = 1.0) -> Charts:
    """gutter: a share of the atlas's side. largest: the share of the atlas beyond which a chart is always cut."""
    labels = charts.of_polygons
    side = np.sqrt(charts.areas.sum() / USUAL_FILL)
    middles = sum_by(charts.polygons, charts.points, len(labels)) / np.bincount(charts.polygons).clip(1)[:, None]

    def costs(boxes: Boxes) -> Array:
        width, height = boxes.sizes.T / side + gutter
        return width * height * (1 + np.maximum(width - _LONG, 0) + 4 * np.maximum(width - 0.95, 0))

    boxes = charts.boxes()
    settled = np.zeros(labels.max() + 1, bool)
    for _ in range(_ROUNDS):
        room = boxes.sizes.prod(axis=1)
        areas = np.bincount(labels, charts.areas)
        is_due = (areas < _RAGGED * room) | (room > largest * side**2)
        long = boxes.sizes[:, 0] > _LONG * side
        tried = ~settled & (room > max(2 * _PRICE, (4 * gutter) ** 2) * side**2)
        tried &= is_due | long | (areas < 0.85 * room)
        if not tried.any():
            break
        halves = _halves(charts, labels, tried, boxes.inside(middles, labels))
        parents = np.zeros(halves.max() + 1, np.int64)
        parents[halves] = labels
        after = np.bincount(parents, costs(replace(charts, of_polygons=halves).boxes()))
        added = np.bincount(parents) - 1
        cut = (added > 0) & (is_due | (after + _PRICE * added < 0.95 * costs(boxes)))
        if not cut.any():
            break
        kept, labels = _renumbered(np.where(cut[labels], len(cut) + halves, labels))
        boxes = replace(charts, of_polygons=labels).boxes()
        settled = kept < len(cut)
    return replace(charts, of_polygons=labels)


def _halves(charts: Charts, labels: Array, tried: Array, middles: Array) -> Array:
    """New labels: the connected pieces on either side of each tried chart's middle. middles: of polygons, in boxes."""
    some = np.flatnonzero(tried[labels])
    own = labels[some]
    places = middles[some]
    low = np.full((len(tried), 2), np.inf)
    high = np.full((len(tried), 2), -np.inf)
    for axis in range(2):
        np.minimum.at(low[:, axis], own, places[:, axis])
        np.maximum.at(high[:, axis], own, places[:, axis])
    axes = (high - low).argmax(axis=1)[own]
    sides = 2 * labels
    sides[some] += places[np.arange(len(some)), axes] > 0.49 * low[own, axes] + 0.51 * high[own, axes]
    a, b = charts.links.T
    links = charts.links[(labels[a] == labels[b]) & tried[labels[a]]]
    a, b = links.T
    least = _CRUMB * np.bincount(labels, charts.areas)[labels]
    pieces = components(links[sides[a] == sides[b]], len(labels))
    for side in range(2):
        is_crumb = (np.bincount(pieces, charts.areas)[pieces] < least) & (sides % 2 == side) & tried[labels]
        if is_crumb.any():
            sides[is_crumb] ^= 1
            pieces = components(links[sides[a] == sides[b]], len(labels))
    return _renumbered(np.where(tried[labels], len(tried) + pieces, labels))[1]


def _renumbered(labels: Array) -> tuple[Array, Array]:
    """The labels that are in use, and each one's place among those."""
    used = np.bincount(labels) > 0
    return np.flatnonzero(used), (np.cumsum(used) - 1)[labels]

"""Unfolding thin charts onto their neighbours, so that a wire or a moulding needs no gutter between its sides."""

from typing import NamedTuple

import numpy as np

from lichen.baking.charts import Charts
from lichen.baking.splitting import USUAL_FILL
from lichen.compute import new
from lichen.compute.arrays import Array, components, length, starts_of
from lichen.compute.kernels import kernel
from lichen.surface.joins import edge_ends
from lichen.surface.mesh import Mesh

_THIN = 6.0  # gutters
_SHARED = 0.2  # of a chart's outline, at least, is glued
# Shares of a triangle's true area, and of an edge's true length.
_LEAST = 0.4
_MOST = 1.7
_STRAIGHT = 0.8  # the cosine with a seam's first edge at which a second try stops following it
_MEMBERS = 48  # charts in one


class _Net(NamedTuple):
    """By half-edge. tails, heads: nodes, which are the corners that a chart joins. steps: (n, 3), in space.

    twins: the half-edge that it lies on, or -1. Chart c has the outline `outlines[starts[c]:starts[c + 1]]`.
    """

    tails: Array
    heads: Array
    steps: Array
    twins: Array
    charts: Array
    starts: Array
    outlines: Array


def _in_gutters(charts: Charts, gutter: float) -> tuple[Array, Array]:
    """Each chart's area and the length of its outline, with a gutter as the unit."""
    areas = np.bincount(charts.of_polygons, charts.areas)
    outline = charts.outline
    lengths = length(charts.points[outline[:, 0]] - charts.points[outline[:, 1]])
    width = gutter * np.sqrt(areas.sum() / USUAL_FILL) + 1e-30
    return areas / width**2, np.bincount(charts.labels[outline[:, 0]], lengths, len(areas)) / width


def glue(mesh: Mesh, pairs: Array, charts: Charts, gutter: float, free: Array) -> Charts:
    """pairs: `facing_edges` to glue at. gutter: a share of the atlas's side. free: (polygons,), that may be glued."""
    ends = np.stack(edge_ends(mesh.triangles), axis=1)
    (areas, rims) = _in_gutters(charts, gutter)
    labels = charts.labels
    outline = charts.outline
    own = labels[ends[:, 0]]
    polygons = charts.polygons[ends[:, 0]]
    inside = own[pairs[:, 0]] == own[pairs[:, 1]]
    joined = inside & (charts.points[ends[pairs[:, 0]]] == charts.points[ends[pairs[:, 1], ::-1]]).all(axis=(1, 2))
    nodes = components(np.stack([ends[pairs[joined, 0]], ends[pairs[joined, 1], ::-1]], 2).reshape(-1, 2), len(labels))
    twins = np.full(len(ends), -1)
    on_outline = np.ones(len(ends), bool)
    for some in (pairs[~inside & free[polygons[pairs]].all(axis=1)], pairs[joined]):
        twins[some] = some[:, ::-1]
    on_outline[pairs[joined]] = False
    outlines = np.flatnonzero(on_outline)[np.argsort(own[on_outline], kind="stable")]
    positions = mesh.vertices[mesh.corner_vertices].astype(float)
    places = np.zeros(nodes.max() + 1, complex)
    places[nodes] = charts.points @ np.array([1, 1j])
    tails, heads = nodes[ends.T].astype(np.int64)
    starts = starts_of(np.bincount(own[outlines], minlength=len(areas)))
    net = _Net(tails, heads, positions[ends[:, 1]] - positions[ends[:, 0]], twins, own.astype(int), starts, outlines)
    sizes = np.bincount(own, minlength=len(areas)) // 3
    hosts, glued = _glue(net, places, np.argsort(-areas), 2 * areas < _THIN * rims, sizes)
    seams = np.stack([np.flatnonzero(glued), twins[glued]], axis=1)
    whole = charts.of_polygons[charts.links[:, 0]] == charts.of_polygons[charts.links[:, 1]]
    return Charts(
        np.column_stack([places.real, places.imag])[nodes],
        charts.polygons,
        np.unique(hosts, return_inverse=True)[1][charts.of_polygons],
        charts.areas,
        outline[~np.isin(outline @ (len(labels), 1), ends[seams] @ (len(labels), 1))],
        np.concatenate([charts.links[whole], polygons[seams]]),
        np.concatenate([charts.seams[whole], ends[seams]]),
    )


@kernel
def _glue(net: _Net, places: Array, order: Array, thin: Array, sizes: Array) -> tuple[Array, Array]:
    """Moves `places`. Returns the chart that each has become part of, and the half-edges at which they were glued."""
    hosts = new.full(len(order), -1, np.int64)
    offered = new.full(len(order), -1, np.int64)
    members = new.empty(_MEMBERS, np.int64)
    glued = new.zeros(len(net.twins), np.bool_)
    queue = new.empty(2 * len(net.twins) + 3, np.int64)
    trial = places.copy()
    placed = new.full(len(places), -1, np.int64)
    reached = new.full(len(net.twins), -1, np.int64)
    turn = 0
    for host in order:
        if hosts[host] >= 0:
            continue
        hosts[host] = host
        members[0] = host
        count = 1
        for rank in range(_MEMBERS):
            if rank == count:
                break
            for entry in range(net.starts[members[rank]], net.starts[members[rank] + 1]):
                twin = net.twins[net.outlines[entry]]
                guest = net.charts[twin]
                if twin < 0 or hosts[guest] >= 0 or not thin[guest] or offered[guest] == members[rank]:
                    continue
                offered[guest] = members[rank]
                for second in range(2 if count < _MEMBERS else 0):
                    turn += 1
                    pinned = _pin(net, places, hosts, host, guest, second, trial, placed, turn, queue)
                    end = _unfold(net, trial, placed, reached, turn, queue, pinned)
                    if end < pinned + 2 * sizes[guest]:
                        continue
                    for at in range(pinned):
                        glued[queue[at]] = True
                    if _crosses(net, places, trial, glued, members, count, guest):
                        for at in range(pinned):
                            glued[queue[at]] = False
                        continue
                    for at in range(end):
                        places[net.tails[queue[at]]] = trial[net.tails[queue[at]]]
                        places[net.heads[queue[at]]] = trial[net.heads[queue[at]]]
                    hosts[guest] = host
                    members[count] = guest
                    count = count + 1
                    break
    return hosts, glued


@kernel
def _dot(steps: Array, a: int, b: int) -> float:
    return steps[a, 0] * steps[b, 0] + steps[a, 1] * steps[b, 1] + steps[a, 2] * steps[b, 2]


@kernel
def _pin(
    net: _Net,
    places: Array,
    hosts: Array,
    host: int,
    guest: int,
    straight: int,
    trial: Array,
    placed: Array,
    turn: int,
    queue: Array,
) -> int:
    """Lay one run of the guest's outline on the host's. Returns how many half-edges it queued: none if too few."""
    first = net.starts[guest]
    last = net.starts[guest + 1]
    seed = -1
    rim = 0.0
    shared = 0.0
    count = 0
    for entry in range(first, last):
        edge = net.outlines[entry]
        rim += np.sqrt(_dot(net.steps, edge, edge))
        longer = seed < 0 or _dot(net.steps, edge, edge) > _dot(net.steps, seed, seed)
        seed = edge if longer and net.twins[edge] >= 0 and hosts[net.charts[net.twins[edge]]] == host else seed
    growing = seed >= 0
    direction = 1
    while growing:
        growing = False
        direction = -direction
        for entry in range(first, last):
            edge = net.outlines[entry if direction > 0 else first + last - 1 - entry]
            twin = net.twins[edge]
            tail = net.tails[edge]
            head = net.heads[edge]
            if twin < 0 or hosts[net.charts[twin]] != host or (placed[tail] == turn and placed[head] == turn):
                continue
            a = places[net.heads[twin]]
            b = places[net.tails[twin]]
            span = np.sqrt(_dot(net.steps, edge, edge))
            follows = (placed[tail] == turn and trial[tail] == a) or (placed[head] == turn and trial[head] == b)
            turned = _dot(net.steps, edge, seed) < _STRAIGHT * span * np.sqrt(_dot(net.steps, seed, seed))
            if edge == seed or (follows and not (straight and turned)):
                trial[tail] = a
                trial[head] = b
                placed[tail] = turn
                placed[head] = turn
                queue[count] = edge
                count = count + 1
                shared = shared + span
                growing = True
    return count if shared >= _SHARED * rim else 0


@kernel
def _unfold(net: _Net, trial: Array, placed: Array, reached: Array, turn: int, queue: Array, end: int) -> int:
    """Lay triangles out from the queued half-edges, queueing two more for each. Returns the end, or 0 if distorted."""
    pinned = end
    at = 0
    while at < end:
        edge = queue[at] if at < pinned else net.twins[queue[at]]
        at += 1
        if edge < 0 or net.charts[edge] != net.charts[queue[0]] or reached[edge // 3] == turn:
            continue
        onward, back = edge - edge % 3 + (edge + 1) % 3, edge - edge % 3 + (edge + 2) % 3
        a = trial[net.tails[edge]]
        base = trial[net.heads[edge]] - trial[net.tails[edge]]
        apex = net.heads[onward]
        span = _dot(net.steps, edge, edge)
        reach = _dot(net.steps, back, back)
        along = -_dot(net.steps, edge, back)
        area = np.sqrt(max(span * reach - along * along, 0.0))
        if placed[apex] != turn:
            if base == 0:
                continue
            trial[apex] = a + base * (along / span + 1j * area / (np.sqrt(span) * abs(base)))
            placed[apex] = turn
        side = trial[apex] - a
        slack = 1e-6 * (span + reach)
        if not _LEAST * area - slack <= (base.conjugate() * side).imag <= _MOST * area + slack:
            return 0
        if abs(side) ** 2 > _MOST**2 * reach or abs(side - base) ** 2 > _MOST**2 * _dot(net.steps, onward, onward):
            return 0
        reached[edge // 3] = turn
        queue[end] = onward
        queue[end + 1] = back
        end = end + 2
    return end


@kernel
def _crosses(net: _Net, places: Array, trial: Array, glued: Array, members: Array, count: int, guest: int) -> bool:
    """Whether the guest's outline, where it is not glued, would cross itself or a member's."""
    for rank in range(count + 1):
        chart, points = (guest, trial) if rank == count else (members[rank], places)
        for entry in range(net.starts[chart], net.starts[chart + 1]):
            a = points[net.tails[net.outlines[entry]]]
            b = points[net.heads[net.outlines[entry]]]
            for other in range(net.starts[guest], net.starts[guest + 1]):
                edge = net.outlines[other]
                c = trial[net.tails[edge]]
                d = trial[net.heads[edge]]
                way = (b - a).conjugate()
                if not glued[edge] and (way * (c - a)).imag * (way * (d - a)).imag < -1e-12 * abs(way) ** 4:
                    way = (d - c).conjugate()
                    if (way * (a - c)).imag * (way * (b - c)).imag < -1e-12 * abs(way) ** 4:
                        return True
    return False

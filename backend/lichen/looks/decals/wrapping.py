"""Wrapping a decal round a surface without stretching it, as a sticker is.

The surface near the decal is reduced to nodes. Neighbouring nodes are linked, whether or not their faces are joined,
so a decal crosses the gaps between planks. Each link is unfolded into the decal's plane, and least squares finds the
places that suit all the links. A point is then placed by the nodes that are nearest to it.

Places on the decal are complex numbers, in metres from its middle.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix, diags
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu
from scipy.spatial import cKDTree

from lichen.compute.arrays import Array, components, dot, length, unit
from lichen.looks.decals.nodes import Nodes, Site, nodes_at
from lichen.looks.shape import Places

_LINK = 3.2  # spacings: the longest link along the surface
_NEAREST = 8  # links from each node
_NEAREST_ALIKE = 20
_HINGE = np.cos(np.radians(30))  # a link whose normals differ by more goes round an edge
_TWIST = np.cos(np.radians(30))  # sides that meet beyond a corner of a box disagree by more, and are cut apart
_DETOUR = 1.3  # how much longer than a straight line on the decal the way to a node may be
_BY_NORMAL = 2.0  # spacings for each radian between normals, in the distance from a point to a node
_FARTHEST_NODE = 2.4  # spacings
_BLENDED = 4  # nodes that place a point


@dataclass(frozen=True, eq=False)
class Wrap:
    """places: (nodes,). axes: (nodes, 3), the decal's right plus i times its up."""

    site: Site
    nodes: Nodes
    places: Array
    axes: Array
    tree: cKDTree

    def at(self, places: Places) -> tuple[Array, Array]:
        """Find where some points lie on the decal, and the nearest node of each, which is -1 for those that do not."""
        site = self.site
        found = np.zeros(len(places), complex)
        nearest = np.full(len(places), -1, np.int32)
        near = np.flatnonzero(self.nodes.faces[places.faces])
        near = near[site.may_reach(places.points[near])]
        points = places.points[near]
        normals = site.normals[places.faces[near]]
        on_decal, nodes = self._placed(points, normals)
        kept = np.flatnonzero((nodes >= 0) & site.holds(on_decal))
        kept = kept[site.is_exposed(points[kept], normals[kept], self.nodes.normals[nodes[kept]])]
        found[near[kept]] = on_decal[kept]
        nearest[near[kept]] = nodes[kept]
        return found, nearest

    def _placed(self, points: Array, normals: Array) -> tuple[Array, Array]:
        """Each node's weight falls to nothing where the next would take its turn, so the result is continuous."""
        spacing = self.nodes.spacing
        farthest = _FARTHEST_NODE * spacing
        keys = _search_keys(points, normals, spacing)
        gaps, nodes = self.tree.query(keys, _BLENDED + 1, distance_upper_bound=farthest)
        gaps = np.minimum(gaps, farthest)
        weights = (gaps[:, -1:] - gaps[:, :-1]) ** 2
        weights[:, 0] += 1e-9 * spacing**2
        nodes = np.minimum(nodes[:, :-1], len(self.places) - 1)
        steps = points[:, None] - self.nodes.points[nodes]
        guesses = self.places[nodes] + dot(steps, self.axes[nodes])
        weights *= np.abs(guesses - guesses[:, :1]) < _LINK * spacing  # a node across a cut has no say
        is_near = (gaps[:, 0] < farthest) & (np.abs(dot(steps[:, 0], normals)) < self.site.depth)
        return (weights * guesses).sum(axis=1) / weights.sum(axis=1), np.where(is_near, nodes[:, 0], -1)


@dataclass(frozen=True)
class _Links:
    """pairs: (links, 2) nodes. steps: (links,), from the first to the second on the decal."""

    pairs: Array
    steps: Array
    weights: Array


def wrap_decal(site: Site) -> Wrap | None:
    """None if no face at the site looks the decal's way."""
    nodes = nodes_at(site)
    if nodes is None:
        return None
    is_seen = nodes.broad_normals @ site.facing > 0.05
    if not is_seen.any():
        return None
    from_centre = nodes.points - site.centre
    nearness = np.where(is_seen, length(from_centre), np.inf)
    normal = _normal_at_centre(nodes, nearness)
    axes = _axes_on(nodes.broad_normals, normal, site.axes)
    links = _links(nodes, axes, site)

    # The decal starts at its middle, and on whatever lies level with that, as the slats of a crate do.
    is_start = (nodes.broad_normals @ normal > 0.985) & (np.abs(from_centre @ normal) < site.depth)
    is_start[nearness.argmin()] = True
    projected = dot(from_centre, axes)
    places = _flattened(links, projected, np.where(is_start, nearness, np.inf))
    is_start &= (np.abs(places - projected) < nodes.spacing) | (nearness == nearness.min())
    is_inside = site.holds(places, _FARTHEST_NODE * nodes.spacing)
    ways = _ways_from(links, is_inside, np.where(is_start & is_inside, np.abs(projected), np.inf))
    # What can only be reached the long way round, or from outside the decal, lies behind something.
    kept = np.flatnonzero(ways < _DETOUR * np.abs(places) + _LINK * nodes.spacing)
    if not len(kept):
        return None
    nodes = nodes.some(kept)
    tree = cKDTree(_search_keys(nodes.points, nodes.normals, nodes.spacing))
    return Wrap(site, nodes, places[kept], axes[kept], tree)


def _search_keys(points: Array, normals: Array, spacing: float) -> Array:
    return np.hstack([points, _BY_NORMAL * spacing * normals])


def _normal_at_centre(nodes: Nodes, nearness: Array) -> Array:
    """Average the normals near the middle, so that a bolt or a groove there does not tip the decal."""
    weights = nodes.areas * np.exp(-(((nearness - nearness.min()) / (4 * nodes.spacing)) ** 2))
    normal = unit(weights @ nodes.broad_normals)
    return unit((weights * np.exp(4 * nodes.broad_normals @ normal)) @ nodes.broad_normals)


def _axes_on(normals: Array, centre_normal: Array, axes: Array) -> Array:
    """Turn the decal's axes onto each normal by the shortest way, which on a cylinder or a box is how paper turns."""
    up = unit(np.cross(centre_normal, axes[0])) * np.sign(np.linalg.det(axes))
    right = np.cross(up, centre_normal) * np.sign(np.linalg.det(axes))
    both = right + 1j * up
    halfway = normals + centre_normal
    return both - halfway * ((normals @ both) / np.maximum(halfway @ centre_normal, 1e-6))[:, None]


def _neighbours(nodes: Nodes, depth: float) -> Array:
    """List (pairs, 2) nodes: the nearest to each, and the nearest that look the same way, even across a step."""
    count = len(nodes.points)
    longest = float(np.hypot(_LINK * nodes.spacing, depth))
    alike = _search_keys(nodes.points, 3 * nodes.broad_normals, nodes.spacing)
    found = [
        cKDTree(keys).query(keys, most + 1, distance_upper_bound=longest)[1]
        for keys, most in ((nodes.points, _NEAREST), (alike, _NEAREST_ALIKE))
    ]
    first, second = np.broadcast_arrays(np.arange(count)[:, None], np.hstack(found))
    codes = np.minimum(first, second) * count + np.maximum(first, second)
    return np.column_stack(np.divmod(np.unique(codes[(second < count) & (second != first)]), count))


def _links(nodes: Nodes, axes: Array, site: Site) -> _Links:
    pairs = _neighbours(nodes, site.depth)
    first, second = pairs.T
    chords = nodes.points[second] - nodes.points[first]
    cosines = dot(nodes.broad_normals[first], nodes.broad_normals[second])
    rises = np.abs(dot(chords, unit(nodes.broad_normals[first] + nodes.broad_normals[second])))
    hinges = unit(np.cross(nodes.broad_normals[first], nodes.broad_normals[second]))

    # Across an edge that bends by an angle, the mean of the two projections is too short by cos²(angle / 2).
    across = chords - hinges * dot(hinges, chords)[:, None]
    unfolded = chords + across * ((1 - cosines) / np.maximum(1 + cosines, 0.1))[:, None]
    steps = dot(unfolded, axes[first] + axes[second]) / 2

    agreement = (dot(hinges, axes[first]) * dot(hinges, axes[second]).conj()).real
    is_hinge = cosines < _HINGE
    is_linked = (rises < site.depth) & (cosines > -0.5) & (~is_hinge | (agreement > _TWIST))
    tested = np.flatnonzero(is_linked & is_hinge)
    lifted = nodes.points + nodes.spacing * nodes.broad_normals
    is_linked[tested] = site.is_clear_between(lifted[first[tested]], lifted[second[tested]])
    # Level faces outweigh the walls of a step between them, so a batten or a groove takes up none of the image.
    weights = nodes.areas[first] * nodes.areas[second] / nodes.spacing**4 * (1e-3 + np.exp((cosines - 1) / 0.05))
    return _Links(pairs[is_linked], steps[is_linked], weights[is_linked] + 1e-9)


def _flattened(links: _Links, projected: Array, ranks: Array) -> Array:
    """Solve for the nodes' places. In each linked set, the node of the lowest rank stays where it is projected."""
    count = len(projected)
    sets = components(links.pairs, count)
    order = np.lexsort((ranks, sets))
    pins = np.zeros(count)
    pins[order[np.unique(sets[order], return_index=True)[1]]] = 1
    rows = np.arange(len(links.pairs)).repeat(2)
    signs = np.tile([-1.0, 1.0], len(links.pairs))
    differences = coo_matrix((signs, (rows, links.pairs.reshape(-1))), shape=(len(links.pairs), count)).tocsr()
    weighted = differences.T @ diags(links.weights)
    system = (weighted @ differences + diags(pins)).tocsc()
    wanted = weighted @ links.steps + pins * projected
    solver = splu(system, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    return solver.solve(wanted.real.copy()) + 1j * solver.solve(wanted.imag.copy())


def _ways_from(links: _Links, is_inside: Array, starts: Array) -> Array:
    """Measure the shortest way to each node, through those inside. starts: (nodes,), the way so far, or infinity."""
    count = len(starts)
    sources = np.flatnonzero(np.isfinite(starts))
    used = is_inside[links.pairs].all(axis=1)
    pairs = np.concatenate([links.pairs[used], np.column_stack([sources, np.full(len(sources), count)])])
    lengths = np.concatenate([np.abs(links.steps[used]), starts[sources]]) + 1e-12
    graph = coo_matrix((lengths, tuple(pairs.T)), shape=(count + 1, count + 1))
    return dijkstra(graph.tocsr(), directed=False, indices=count)[:count]

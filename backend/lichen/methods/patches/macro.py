"""The macro scale: turning each patch so that the material's direction carries on from one to the next.

It minimises Σ l (θ_i - θ_j + κ + p σ)² over the borders, with whole numbers p, by greedy rounding (Bommes and others).
A pin is a border with one more patch, the ground, whose angle is zero.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix, diags
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.sparse.linalg import splu

from lichen.compute.arrays import Array, group_rows
from lichen.methods.patches.cores import Cores
from lichen.methods.patches.refining import RefinedMesh, sides_of

SMOOTH, CREASE, SEAM = 1, 2, 4  # what an edge is; the last two may be combined
_CREASE_TOLERANCE = np.radians(12)  # the material runs on over a crease if it turns by less than this
_BATCHES = 12


@dataclass(frozen=True)
class Borders:
    """Where two cores meet. They agree when θ[pairs[:, 0]] - θ[pairs[:, 1]] + angles is a multiple of the symmetry.

    edges, edge_borders: one half-edge of every edge between cores, and the border that it is part of.
    """

    pairs: Array
    angles: Array
    lengths: Array
    kinds: Array
    edges: Array
    edge_borders: Array

    def deviations(self, turns: Array, period: float) -> Array:
        return np.abs(_wrapped(turns[self.pairs[:, 0]] - turns[self.pairs[:, 1]] + self.angles, period))


@dataclass(frozen=True)
class Pins:
    """angles: (patches,), the turn that each would like. weights: how firmly, as a length of border; may be 0."""

    angles: Array
    weights: Array


def find_borders(refined: RefinedMesh, cores: Cores, kinds: Array) -> Borders:
    owners = np.repeat(cores.owners, 3)
    edges = np.flatnonzero((refined.twins >= 0) & (owners < owners[refined.twins]))
    twins = refined.twins[edges]
    first, groups = group_rows(owners[edges], owners[twins], kinds[edges])
    lengths = np.abs(sides_of(refined.corners, edges))
    turns = lengths * np.exp(1j * np.angle(-sides_of(cores.places, edges) * sides_of(cores.places, twins).conj()))
    angles = np.arctan2(np.bincount(groups, turns.imag), np.bincount(groups, turns.real))
    pairs = np.stack([owners[edges[first]], owners[twins[first]]], axis=1)
    return Borders(pairs, angles, np.bincount(groups, lengths) + 1e-6, kinds[edges[first]], edges, groups)


def align(borders: Borders, pins: Pins, period: float, max_deviation: float) -> tuple[Array, Array]:
    """Each patch's turn, and which borders are creases that the material does not run over. Angles are in radians.

    Seams are fault lines: they take no part. So does a border that would deviate by more than `max_deviation`. A
    crease only passes the direction on to patches that have no other source for it, so that a floor does not bend
    to please four walls.
    """
    ground = len(pins.angles)
    pairs = np.concatenate([borders.pairs, np.stack([np.arange(ground), np.full(ground, ground)], axis=1)])
    angles, weights = np.concatenate([borders.angles, -pins.angles]), np.concatenate([borders.lengths, pins.weights])
    pulling = np.concatenate([borders.kinds == SMOOTH, pins.weights > 0])

    # The tree takes pins first, then long borders, then the creases that best suit the loose patches' own wishes.
    wishes = borders.deviations(pins.angles, period) / period
    costs = np.select(
        [borders.kinds == SMOOTH, borders.kinds == CREASE], [2 + 1 / (1 + borders.lengths), 4 + wishes], 9
    )
    tree = _spanning_tree(pairs, np.concatenate([costs, np.where(pins.weights > 0, 1, 6)]), ground)
    turns = _follow(pairs, angles, tree, ground)
    weights = np.where(pulling, weights, 1e-6 * tree)

    rounded, jumps = tree.copy(), np.zeros(len(pairs))
    for batch in range(_BATCHES + 8):
        raw = turns[pairs[:, 0]] - turns[pairs[:, 1]] + angles
        errors = np.abs(_wrapped(raw, period))
        loose = np.flatnonzero(pulling & ~rounded)
        if len(loose):  # those nearest to a whole number, which disturb the rest least
            share = 1.0 if batch >= _BATCHES - 1 else 0.35
            rounded[loose[errors[loose] <= max(np.quantile(errors[loose], share), 0.02 * period)]] = True
        else:
            excess = np.where((weights > 1e-5)[: len(borders.pairs)], errors[: len(borders.pairs)], 0)
            faults = np.flatnonzero(excess > max(max_deviation, 0.6 * excess.max(initial=0)))
            if not len(faults) and np.array_equal(jumps[rounded], np.round(-raw / period)[rounded]):
                break
            weights[faults] *= 1e-6
        jumps = np.round(-raw / period)
        turns = _least_squares(pairs[rounded], (angles + period * jumps)[rounded], weights[rounded], ground)
    breaks = (borders.deviations(turns, period) > _CREASE_TOLERANCE) | (borders.kinds & SEAM > 0)
    return turns[:ground], breaks & (borders.kinds & CREASE > 0)


def _wrapped(angles: Array, period: float) -> Array:
    return (angles + period / 2) % period - period / 2


def _spanning_tree(pairs: Array, costs: Array, ground: int) -> Array:
    """Which links are in the cheapest tree. Its weights are ranks, which tell which of two parallel links it took."""
    order = np.argsort(costs, kind="stable")
    ranks = group_rows(*pairs[order].T)[0]
    graph = coo_matrix((ranks + 1.0, tuple(pairs[order[ranks]].T)), shape=(ground + 1, ground + 1))
    tree = np.zeros(len(pairs), bool)
    tree[order[minimum_spanning_tree(graph).data.astype(int) - 1]] = True
    return tree


def _follow(pairs: Array, angles: Array, tree: Array, ground: int) -> Array:
    """The turns that satisfy every link of a tree exactly."""
    a, b = pairs[tree].T
    graph = coo_matrix((np.ones(len(a)), (a, b)), shape=(ground + 1, ground + 1))
    order, parents = breadth_first_order(graph, ground, directed=False)
    turns, downwards = np.zeros(ground + 1), parents[b] == a
    turns[np.where(downwards, b, a)] = np.where(downwards, angles[tree], -angles[tree])
    for node in order[1:]:
        turns[node] += turns[parents[node]]
    return turns


def _least_squares(pairs: Array, angles: Array, weights: Array, ground: int) -> Array:
    rows = np.repeat(np.arange(len(pairs)), 2)
    signs = np.tile([1.0, -1.0], len(pairs))
    differences = coo_matrix((signs, (rows, pairs.reshape(-1))), shape=(len(pairs), ground + 1)).tocsc()[:, :ground]
    weighted = differences.T @ diags(weights)
    solver = splu((weighted @ differences).tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    return np.append(solver.solve(-(weighted @ angles)), 0.0)

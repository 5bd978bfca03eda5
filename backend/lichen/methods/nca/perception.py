"""What a cell perceives: z = Σ w (s_j - s_i) over its neighbours, for each spherical harmonic w of degree 0 and 1."""

from typing import NamedTuple

import numpy as np

from lichen.compute import new
from lichen.compute.arrays import Array, starts_of, unit
from lichen.compute.kernels import kernel
from lichen.surface.cells import Cells

_SPACING = (2 / 3**0.5) ** 0.5  # of a hexagonal lattice with one cell to a unit of area


class Graph(NamedTuple):
    """Cell i hears from `indices[starts[i]:starts[i + 1]]`. weights: (edges, 4), one column a harmonic."""

    starts: Array
    indices: Array
    weights: Array


def paper_graph(positions: Array, starts: Array, indices: Array) -> Graph:
    """The paper's weights: 1, y, z and x of the unit direction to the neighbour."""
    directions = unit(positions[indices] - np.repeat(positions, np.diff(starts), axis=0))
    weights = np.column_stack([np.ones(len(indices)), directions[:, [1, 2, 0]]])
    return Graph(starts, indices.astype(np.int32), np.ascontiguousarray(weights, np.float32))


def vertex_graph(vertices: Array, faces: Array) -> Graph:
    """The paper's own setting, with a cell at each vertex of a triangle mesh."""
    edges = faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    edges = np.unique(np.concatenate([edges, edges[:, ::-1]]), axis=0)
    return paper_graph(vertices, starts_of(np.bincount(edges[:, 0], minlength=len(vertices))), edges[:, 1])


def cell_graph(cells: Cells, perception: str, turns: Array | None = None) -> Graph:
    """The graph of some cells, with "paper" or "tangent" weights.

    Tangent weights are the same harmonics in the cell's own frame, corrected for uneven spacing. They equal the
    paper's on a flat hexagonal lattice, and give a cell the same view whichever way the surface faces.
    """
    starts = cells.neighbours.starts
    indices = cells.neighbours.indices
    if perception == "paper":
        graph = paper_graph(cells.positions, starts, indices)
    else:
        graph = Graph(starts, indices, np.zeros((len(indices), 4), np.float32))
        graph.weights[:, 0] = np.sqrt(3) * cells.laplacian
        if turns is None:
            graph.weights[:, 1:3] = 3 * _SPACING * cells.gradient[:, ::-1]
    if turns is not None:
        turn_cells(graph, cells, perception, turns, np.arange(len(cells)))
    return graph


def turn_cells(graph: Graph, cells: Cells, perception: str, turns: Array, which: Array) -> None:
    """Make some cells perceive along axes that are turned about their normals by (cells, 2) cosines and sines."""
    if perception == "paper":
        _turn_directions(graph, cells.positions, cells.axes, cells.faces, turns, which)
    else:
        _turn_gradients(graph, cells.gradient, turns, which)


@kernel
def _turn_directions(graph: Graph, positions: Array, axes: Array, faces: Array, turns: Array, which: Array) -> None:
    way = new.empty(3, np.float64)
    for cell in which:
        cos = turns[cell, 0]
        sin = turns[cell, 1]
        frame = axes[faces[cell]]
        for edge in range(graph.starts[cell], graph.starts[cell + 1]):
            x = y = size = 0.0
            for axis in range(3):
                way[axis] = positions[graph.indices[edge], axis] - positions[cell, axis]
                x = x + way[axis] * frame[0, axis]
                y = y + way[axis] * frame[1, axis]
                size = size + way[axis] ** 2
            for axis in range(3):
                change = ((cos - 1) * x + sin * y) * frame[0, axis] + ((cos - 1) * y - sin * x) * frame[1, axis]
                graph.weights[edge, 1 + (axis + 2) % 3] = (way[axis] + change) / np.sqrt(size) if size else 0.0


@kernel
def _turn_gradients(graph: Graph, gradient: Array, turns: Array, which: Array) -> None:
    for cell in which:
        cos, sin = 3 * _SPACING * turns[cell, 0], 3 * _SPACING * turns[cell, 1]
        for edge in range(graph.starts[cell], graph.starts[cell + 1]):
            x, y = gradient[edge, 0], gradient[edge, 1]
            graph.weights[edge, 1] = cos * y - sin * x
            graph.weights[edge, 2] = cos * x + sin * y


def side_by_side(graphs: list[Graph]) -> Graph:
    """One graph of several that do not touch."""
    firsts = starts_of(np.array([len(graph.starts) - 1 for graph in graphs]))
    return Graph(
        starts_of(np.concatenate([np.diff(graph.starts) for graph in graphs])),
        np.concatenate([graph.indices + int(first) for graph, first in zip(graphs, firsts, strict=False)]),
        np.concatenate([graph.weights for graph in graphs]),
    )

"""Cutting a mesh into flat charts, by the side of a box that each polygon faces.

The texture lives on the surface and is only stored in the atlas, so a chart's stretch costs a little sharpness and
its seams cost nothing. That is why a projection will do, where a general unwrapper takes half a minute.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix

from lichen.baking.boxes import Boxes
from lichen.compute import new
from lichen.compute.arrays import Array, components, dot, length, perpendicular, starts_of, sum_by, unit
from lichen.compute.kernels import inner, kernel
from lichen.surface.joins import edge_ends
from lichen.surface.mesh import Mesh, area_vectors

_SIDES = np.concatenate([np.eye(3), -np.eye(3)])
_STEEPEST = 0.4  # the cosine between a polygon and the direction that it is projected along
_VOTES = 8


@dataclass(frozen=True)
class Charts:
    """points: (corners, 2), in world units. polygons: (corners,). of_polygons, areas: each one's chart and flat area.

    rim: (edges, 2) corners. seams: (links, 2, 2), the corners of both half-edges at which `links` join two polygons.
    """

    points: Array
    polygons: Array
    of_polygons: Array
    areas: Array
    rim: Array
    links: Array
    seams: Array

    @property
    def labels(self) -> Array:
        """(corners,), each one's chart."""
        return self.of_polygons[self.polygons]

    @property
    def outline(self) -> Array:
        """(edges, 2) corners: the rim, and both sides of the seams that have been cut."""
        parted = self.of_polygons[self.links[:, 0]] != self.of_polygons[self.links[:, 1]]
        return np.concatenate([self.rim, self.seams[parted].reshape(-1, 2)])

    def boxes(self) -> Boxes:
        outline = self.outline
        owners = self.of_polygons[self.polygons[outline[:, 0]]]
        return Boxes.of(self.points[outline], owners, int(self.of_polygons.max()) + 1)


def uv_areas(uv: Array, triangles: Array) -> Array:
    """(triangles,) signed areas in UV space."""
    a, b = (uv[triangles[:, corner]].astype(np.float64) - uv[triangles[:, 0]] for corner in (1, 2))
    return 0.5 * (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])


def cut_charts(mesh: Mesh, pairs: Array, layers: Array) -> Charts:
    """pairs: the mesh's `facing_edges`. layers: (polygons,); polygons in different layers never share a chart."""
    vectors = area_vectors(mesh.vertices, mesh.faces)
    polygon_vectors = sum_by(mesh.polygons, vectors, len(layers))
    normals = unit(polygon_vectors)
    links = mesh.polygons[pairs // 3]
    sides = choose_sides(normals, links)

    steep = dot(vectors, _SIDES[sides[mesh.polygons]]) < 0.1 * mesh.areas
    twisted = np.bincount(mesh.polygons, mesh.areas * (steep - 0.02), len(layers)) > 1e-9 * mesh.areas.sum()
    folded = np.bincount(mesh.polygons, dot(vectors, normals[mesh.polygons]) < _STEEPEST * mesh.areas, len(layers)) > 0
    twisted |= folded & (layers > 0)  # however small the fold, it has hidden texels
    a, b = links.T
    together = (sides[a] == sides[b]) & (layers[a] == layers[b]) & ~twisted[a] & ~twisted[b]
    charts = components(links[together], len(layers))

    # A chart's own mean normal stretches it less than the box's side, unless some of it is then too steep.
    axes = unit(sum_by(charts, polygon_vectors, charts.max() + 1))
    unsafe = (dot(normals, axes[charts]) < _STEEPEST) & (length(normals) > 0) | (length(axes[charts]) == 0)
    axes[charts[unsafe]] = _SIDES[sides[unsafe]]
    across = perpendicular(axes)
    frames = np.stack([across, np.cross(axes, across)], axis=1)

    corner_polygons = np.zeros(len(mesh.corner_vertices), np.int32)
    corner_polygons[mesh.triangles] = mesh.polygons[:, None]
    labels = charts[corner_polygons]
    positions = mesh.vertices[mesh.corner_vertices]
    points = np.einsum("cd,ckd->ck", positions - positions[0], frames[labels])
    # A twisted polygon is opened out along its diagonals. If it then covered itself, it has a later layer.
    opened = np.flatnonzero((twisted & (layers <= 1))[mesh.polygons])
    opened = opened[np.argsort(mesh.polygons[opened], kind="stable")]
    _open_out(
        positions, mesh.triangles[opened], starts_of(np.unique(mesh.polygons[opened], return_counts=True)[1]), points
    )
    loose = np.flatnonzero((twisted & (layers > 1))[corner_polygons])
    points[loose] = _on_circles(corner_polygons[loose], np.bincount(mesh.polygons, mesh.areas))

    flat = uv_areas(points, mesh.triangles)
    collapsed = flat <= 0
    collapsed[pairs[pairs[:, 0] // 3 == pairs[:, 1] // 3] // 3] = True
    on_outline = np.ones(mesh.triangles.size, bool)
    on_outline[pairs[together]] = False
    # A shared edge can be a chart's rim as well, where three faces meet or one has collapsed to a line.
    on_outline[pairs[~together | collapsed[pairs // 3].any(axis=1)]] = True
    ends = np.stack(edge_ends(mesh.triangles), axis=1)
    joined = together & (a != b)
    areas = np.bincount(mesh.polygons, np.abs(flat), len(layers))
    return Charts(points, corner_polygons, charts, areas, ends[on_outline], links[joined], ends[pairs[joined]])


def choose_sides(normals: Array, links: Array) -> Array:
    """Each polygon's side of the box, swayed by its neighbours so that noise makes no crumbs."""
    count = len(normals)
    facing = (normals @ _SIDES.T).astype(np.float32)
    allowed = (facing > _STEEPEST) | (length(normals) == 0)[:, None]
    graph = coo_matrix((np.ones(len(links), np.float32), tuple(links.T)), shape=(count, count)).tocsr()
    graph = graph + graph.T
    share = 1 / np.maximum(graph @ np.ones(count, np.float32), 1)[:, None]
    votes = np.maximum(facing, 0) ** 4
    for _ in range(_VOTES):
        votes = (0.3 * votes + 0.7 * share * (graph @ votes)) * allowed
    return np.where(allowed, votes, -1).argmax(axis=1)


@inner
def _dot_from(positions: Array, origin: int, a: int, b: int) -> float:
    total = 0.0
    for axis in range(3):
        total += (positions[a, axis] - positions[origin, axis]) * (positions[b, axis] - positions[origin, axis])
    return total


@kernel
def _open_out(positions: Array, triangles: Array, starts: Array, points: Array) -> None:
    """Lay each polygon's triangles side by side, in their true shapes."""
    placed = new.zeros(len(points), np.bool_)
    for polygon in range(len(starts) - 1):
        a, b = triangles[starts[polygon], 0], triangles[starts[polygon], 1]
        points[a, 0] = points[a, 1] = points[b, 1] = 0.0
        points[b, 0] = np.sqrt(_dot_from(positions, a, b, b))
        placed[a] = True
        placed[b] = True
        growing = True
        while growing:
            growing = False
            for turn in range(3 * starts[polygon], 3 * starts[polygon + 1]):
                corners = triangles[turn // 3]
                a = corners[turn % 3]
                b = corners[(turn + 1) % 3]
                c = corners[(turn + 2) % 3]
                if placed[a] and placed[b] and not placed[c]:
                    dx, dy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
                    span = np.sqrt(dx * dx + dy * dy)
                    shared = _dot_from(positions, a, b, c)
                    dx, dy, along = (dx / span, dy / span, shared / span) if span > 0 else (1.0, 0.0, 0.0)
                    height = np.sqrt(max(_dot_from(positions, a, c, c) - along * along, 0.0))
                    points[c, 0] = points[a, 0] + along * dx - height * dy
                    points[c, 1] = points[a, 1] + along * dy + height * dx
                    placed[c] = growing = True


def _on_circles(polygons: Array, areas: Array) -> Array:
    """Lay each polygon's consecutive corners round a circle, where no triangulation of it can fold."""
    _, first, group, counts = np.unique(polygons, return_index=True, return_inverse=True, return_counts=True)
    angles = 2 * np.pi * (np.arange(len(polygons)) - first[group]) / counts[group]
    return np.sqrt(areas[polygons] / 2)[:, None] * np.stack([np.cos(angles), np.sin(angles)], axis=1)

"""Everything about the patches that depends on the mesh alone: cores, directions and overlaps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lichen.base.messages import Guides
from lichen.compute.arrays import Array, dot
from lichen.compute.progress import Progress
from lichen.methods.patches.cores import MAX_RADIUS, flatten_cores
from lichen.methods.patches.growing import grow_cores
from lichen.methods.patches.macro import CREASE, SEAM, SMOOTH, Borders, align, find_borders
from lichen.methods.patches.overlaps import Layers, add_overlaps
from lichen.methods.patches.pinning import pin_to_axis, pin_to_strokes
from lichen.methods.patches.refining import RefinedMesh, refine
from lichen.surface.cleaning import Surface
from lichen.surface.joins import edge_ends
from lichen.surface.mesh import Mesh
from lichen.surface.unfolding import face_axes


@dataclass(frozen=True)
class LayoutSettings:
    """width: of a core, in world units. overlap: a share of that. Angles are in degrees.

    symmetry: the turn that leaves the material looking the same; 0 for any.
    pin: "x", "y" or "z" for the material's up, "strokes", or "none".
    """

    width: float
    overlap: float = 0.25
    feature_angle: float = 50.0
    symmetry: float = 360.0
    max_deviation: float = 180.0
    pin: str = "z"


@dataclass(frozen=True)
class Layout:
    """Lengths are in units of `settings.width`.

    axes: (parents, 2, 3), in space. turns, radii: (patches,), each one's angle, and how far it reaches.
    distortion: (faces,), of each face in its core. pinned: whether any direction was pinned.
    """

    surface: Surface
    settings: LayoutSettings
    refined: RefinedMesh
    axes: Array
    layers: Layers
    turns: Array
    radii: Array
    distortion: Array
    borders: Borders
    pinned: bool


def reach_of(overlap: float) -> float:
    """The farthest that any patch extends from its centre."""
    return MAX_RADIUS + 0.5 * overlap


def lay_out(
    mesh: Mesh,
    surface: Surface,
    guides: Guides,
    settings: LayoutSettings,
    progress: Progress,
    field: Callable[[Array, Array], Array] | None = None,
) -> Layout:
    """field: takes (n,) faces and (n, 3) points on them to the material's up there, in place of a world axis."""
    with progress.stage("Growing patches", 0.0, 0.35) as stage:
        refined = refine(surface, settings.width, float(np.clip(0.7 * settings.overlap, 0.1, 0.25)))
        axes = face_axes(surface)
        normals = np.cross(axes[:, 0], axes[:, 1])
        kinds = _edge_kinds(mesh, surface, guides, refined, normals, settings.feature_angle)
        owners = grow_cores(refined, kinds == SMOOTH, stage)
    with progress.stage("Flattening", 0.35, 0.6) as stage:
        centres = (
            in_space(surface, axes, refined.parents, settings.width * refined.corners.mean(axis=1)) / settings.width
        )
        cores = flatten_cores(refined, owners, centres, normals[refined.parents], stage)
    with progress.stage("Aligning", 0.6, 0.65):
        borders, passable = find_borders(refined, cores, kinds), np.ones(len(kinds), bool)
        turns, pinned = np.zeros(cores.count), False
        if settings.symmetry:
            up = np.eye(3)[{"x": 0, "y": 1}.get(settings.pin, 2)]
            if field is not None:
                up = field(refined.parents, centres * settings.width)
            pins = pin_to_axis(
                refined, cores, axes[refined.parents], up, settings.pin in ("x", "y", "z"), settings.symmetry
            )
            if settings.pin == "strokes" and guides.strokes is not None:
                pins = pin_to_strokes(
                    refined, cores, axes[refined.parents], centres, guides.strokes / settings.width, pins
                )
            turns, breaks = align(borders, pins, np.radians(settings.symmetry), np.radians(settings.max_deviation))
            closed = borders.edges[breaks[borders.edge_borders]]
            passable[closed] = passable[refined.twins[closed]] = False
            pinned = bool(pins.weights.any())
    with progress.stage("Overlapping", 0.65, 1.0) as stage:
        layers = add_overlaps(refined, cores, passable, settings.overlap, reach_of(settings.overlap), stage)
        radii = np.full(cores.count + 1, 1e-3, np.float32)
        np.maximum.at(radii, layers.patches.reshape(-1), np.abs(layers.places).max(axis=2).reshape(-1))
    return Layout(surface, settings, refined, axes, layers, turns, radii[:-1], cores.distortion, borders, pinned)


def in_space(surface: Surface, axes: Array, faces: Array, points: Array) -> Array:
    """(n, 3) positions of points that are given in their faces' coordinates, in world units."""
    offsets = points.real[:, None] * axes[faces, 0] + points.imag[:, None] * axes[faces, 1]
    return surface.vertices[surface.faces[faces, 0]] + offsets


def _edge_kinds(
    mesh: Mesh, surface: Surface, guides: Guides, refined: RefinedMesh, normals: Array, angle: float
) -> Array:
    """(half-edges,) SMOOTH, or else CREASE and SEAM as they apply."""
    kinds = np.zeros(len(refined.twins), np.int8)
    edges = np.flatnonzero((refined.along >= 0) & (refined.twins >= 0))
    sides = refined.along[edges], refined.along[refined.twins[edges]]
    # A face whose corners are in line has no normal to speak of.
    real = refined.outlines[:, 2].imag > 2e-5 * np.minimum(refined.outlines[:, 1].real, 1)
    bent = dot(normals[sides[0] // 3], normals[sides[1] // 3]) < np.cos(np.radians(angle)) - 1e-6
    kinds[edges[bent & real[sides[0] // 3] & real[sides[1] // 3]]] = CREASE
    for kind, marked in ((CREASE, guides.sharp), (SEAM, guides.seams)):
        if marked is not None and len(marked):
            welded = np.full(len(mesh.vertices), -1, np.int64)
            welded[mesh.faces] = surface.faces[surface.home[:, None], surface.home_corners]
            ends = np.sort(np.stack(edge_ends(surface.faces), axis=1), axis=1)
            hit = np.isin(ends @ np.array([1 << 32, 1]), np.sort(welded[marked], axis=1) @ np.array([1 << 32, 1]))
            kinds[edges[hit[sides[0]] | hit[sides[1]]]] |= kind
    return np.where(kinds == 0, SMOOTH, kinds).astype(np.int8)

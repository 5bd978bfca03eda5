"""The faces that the clicks of a look's layers take."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lichen.base.errors import InputError
from lichen.base.look import Layer, Look
from lichen.base.look.picks import Click, read_click
from lichen.compute.arrays import Array, dot, length, unit
from lichen.looks.picking.pieces import pieces_of
from lichen.methods import Target
from lichen.surface.caching import SurfaceCache
from lichen.surface.mesh import Mesh

# How far a click may be from the mesh, as a share of the root of its area.
_TYPED = 0.05
_RECORDED = 0.005  # by Blender, which put it on the surface
_CANDIDATES = 1 << 16  # triangles at a time


@dataclass(frozen=True)
class _Landed:
    """A layer's click, and the triangle that is nearest to it. gap: as a share of the root of the area."""

    layer: Layer
    click: Click
    triangle: int
    gap: float

    @property
    def is_on_mesh(self) -> bool:
        return self.gap <= (_RECORDED if self.layer.faces else _TYPED)


class ClickedRegions:
    """The clicks of different layers share the mesh out among them, whatever their order.

    What is alike goes to the click that it is most like. Other picks come before that, the smaller of two first.
    A layer under a mask takes nothing away from the others.
    """

    def __init__(self, look: Look, target: Target, cache: SurfaceCache) -> None:
        self._look = look
        self._target = target
        self._cache = cache

    def of(self, layer: Layer) -> Array:
        """Return the (triangles,) that one of the look's layers gets."""
        own = self._land(layer)
        region = np.zeros(len(self._target.mesh.triangles), bool)
        for missed in (each for each in own if not each.is_on_mesh):
            if layer.faces:  # it was saved from another object, which the look warns of
                return region
            mesh = self._target.mesh
            gap = missed.gap * np.sqrt(mesh.areas.sum()) * mesh.unit
            raise InputError(
                f"The click at {', '.join(f'{each:g}' for each in missed.click.at)} is {gap:.3g} away from "
                f"{mesh.name}. Give a place on its surface, in its own coordinates."
            )
        rivals = [each for each in self._landed if each.layer.clicks != layer.clicks and not each.layer.is_masked]
        exact = [self._taken(each, []) for each in rivals if each.click.kind != "alike" and not layer.is_masked]
        areas = self._target.mesh.areas
        for each in own:
            taken = self._taken(each, [rival.triangle for rival in rivals])
            area = np.inf if each.click.kind == "alike" else areas[taken].sum()
            for other in exact:
                if areas[other].sum() < area:
                    taken = taken & ~other
            region |= taken
        return region

    @cached_property
    def _landed(self) -> list[_Landed]:
        layers = (entry.layer for entry in self._look.entries if entry.is_shown)
        return [each for layer in layers for each in self._land(layer) if each.is_on_mesh]

    def _land(self, layer: Layer) -> list[_Landed]:
        mesh = self._target.mesh
        clicks = map(read_click, layer.clicks)
        return [_Landed(layer, click, *_nearest_triangle(mesh, mesh.from_world(click.at))) for click in clicks]

    def _taken(self, landed: _Landed, rivals: list[int]) -> Array:
        pieces = pieces_of(self._target, self._cache, landed.click.kind)
        return pieces.taken(landed.triangle, landed.click.copies, rivals)


def _nearest_triangle(mesh: Mesh, point: Array) -> tuple[int, float]:
    """Returns it with its distance, as a share of the root of the area."""
    blocks = np.split(mesh.faces, range(_CANDIDATES, len(mesh.faces), _CANDIDATES))
    gaps = np.concatenate([_distances(mesh.vertices[faces] - point) for faces in blocks])
    gaps[mesh.areas == 0] = np.inf
    return int(gaps.argmin()), float(gaps.min() / np.sqrt(mesh.areas.sum()))


def _distances(corners: Array) -> Array:
    """From the origin to (n, 3, 3) triangles."""
    edges = corners[:, [1, 2, 0]] - corners
    normals = unit(np.cross(edges[:, 0], edges[:, 1]))
    along = (-dot(corners, edges) / (dot(edges, edges) + 1e-300)).clip(0, 1)
    to_rim = length(corners + along[..., None] * edges).min(axis=1)
    is_over = (dot(np.cross(corners, edges), normals[:, None]) > 0).all(axis=1)
    return np.where(is_over, np.abs(dot(corners[:, 0], normals)), to_rim)

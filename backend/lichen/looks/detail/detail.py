"""A shape's detail: where its true surface lies, and which way that faces."""

from functools import cached_property

import numpy as np

from lichen.compute.arrays import Array, length, unit
from lichen.compute.kernels import in_parallel
from lichen.looks.detail.curvature import Curvature
from lichen.looks.detail.normal_maps import OwnNormalMaps, mapped_slots
from lichen.looks.detail.projection import Cage, PlacedSculpt
from lichen.looks.masks.averaging import Scatter, places_on_faces
from lichen.looks.masks.cause import normals_at
from lichen.looks.shape import Places, Shape
from lichen.methods import Target
from lichen.surface.rays import RayCaster

_SPACINGS = (1 / 750, 1 / 300)  # of the shape's size: the least and the most between the samples of its curvature
_FINEST_IN_A_MAP = 1 / 340  # of it; what is finer is mostly the grain of the artist's material, and not its shape


class SurfaceDetail:
    """Nothing is worked out until it is asked for, as many shapes are made only to find their parts.

    On a face that has a sculpt, any normal map is left out, because it was most likely baked from that sculpt.
    """

    def __init__(self, shape: Shape, target: Target) -> None:
        self.shape = shape
        self._mesh = target.mesh
        self._metres = target.metres
        self._sculpts = target.sculpts
        self._own = target.own
        self._slots = mapped_slots(target)

    def prepare(self) -> list[str]:
        """Get ready to be sampled from threads, and refuse a sculpt that lies elsewhere. Returns warnings."""
        if self.sculpts:
            _ = self._cage
        warnings = [each.warning for each in self._placed if each.warning]
        return warnings + ([] if self._maps is None else self._maps.warnings)

    @cached_property
    def sculpts(self) -> list[PlacedSculpt]:
        return [each for each in self._placed if not each.warning]

    @cached_property
    def is_sculpted(self) -> Array:
        """(triangles,)."""
        return np.any([np.zeros(len(self._mesh.triangles), bool), *(each.region for each in self.sculpts)], axis=0)

    @cached_property
    def region(self) -> Array:
        """(triangles,), those that have a sculpt or a normal map."""
        return self.is_sculpted if self._maps is None else self.is_sculpted | self._maps.region

    def normals(self, places: Places) -> Array:
        """Give the (n, 3) outward unit normals of the true surface."""
        return places.remembered("detail", lambda own: self._look_up(own)[1:])[0]

    def moved(self, scatter: Scatter) -> tuple[Scatter, Array]:
        """Move some points of the shape onto the true surface. Returns them with their (n, 3) normals."""

        def move(first: int, last: int) -> tuple[Array, Array]:
            points = scatter.points[first:last]
            shifts, normals = self._look_up(places_on_faces(self.shape, scatter.faces[first:last], points))
            return points + shifts, normals

        # Each call goes through all the faces, so a dense mesh takes larger bites.
        pieces = in_parallel(move, len(scatter.faces), max(1 << 16, 4 * len(self.shape.faces)))
        points, normals = (np.concatenate(each) for each in zip(*pieces, strict=True))
        return Scatter(self.shape, scatter.faces, points, scatter.areas), normals

    def caster(self) -> RayCaster:
        """Give a caster of rays at the sculpts, and at the faces that have none, in the shape's metres."""
        shape = self.shape
        plain = shape.faces[np.unique(shape.surface.home[~self.is_sculpted])]
        if len(self.sculpts) == 1 and len(plain) == 0:
            return self.sculpts[0].caster
        meshes = [each.geometry for each in self.sculpts] + [(shape.vertices.astype(np.float32), plain)]
        starts = np.cumsum([0, *(len(vertices) for vertices, _ in meshes)]).tolist()
        faces = np.concatenate([faces + start for (_, faces), start in zip(meshes, starts, strict=False)])
        return RayCaster(np.concatenate([vertices for vertices, _ in meshes]), faces)

    @cached_property
    def curvature(self) -> Curvature:
        sizes = [each.detail_size for each in self.sculpts]
        if self._maps is not None and self._maps.region.any():
            sizes.append(max(2 * self._maps.detail_size, _FINEST_IN_A_MAP * self.shape.size))
        finest, coarsest = (each * self.shape.size for each in _SPACINGS)
        spacing = float(np.clip(0.7 * min(sizes, default=0.0), finest, coarsest))
        return Curvature(self.shape, spacing, self.moved)

    def _look_up(self, places: Places) -> tuple[Array, Array]:
        """Find the (n, 3) steps to the true surface, and its normals. Where there is none, the shape stands for it."""
        shifts = np.zeros((len(places), 3), np.float32)
        normals = np.zeros((len(places), 3), np.float32)
        for sculpt in self.sculpts:
            here = _where(sculpt.region[places.triangles])
            own = places if isinstance(here, slice) else places.some(here)
            if len(own):
                ways = self._cage.ways_at(own)
                offsets, normals[here] = sculpt.project(own.points, ways, self._cage)
                shifts[here] = offsets[:, None] * ways
        if self._maps is not None:
            mapped = np.flatnonzero(self._maps.region[places.triangles])
            normals[mapped] = self._maps.normals(places.some(mapped))
        plain = np.flatnonzero(length(normals) < 0.5)
        normals[plain] = unit(normals_at(self.shape, places.some(plain)))
        return shifts, normals

    @cached_property
    def _placed(self) -> list[PlacedSculpt]:
        if self._sculpts is None:
            return []

        def to_shape(points: Array) -> Array:
            return self._mesh.from_world(points) * self.shape.metres

        regions = ((sculpt, self._sculpts.of == number) for number, sculpt in enumerate(self._sculpts.meshes))
        return [
            PlacedSculpt(sculpt, self.shape, region, to_shape, self._metres)
            for sculpt, region in regions
            if self._mesh.areas @ region > 0
        ]

    @cached_property
    def _cage(self) -> Cage:
        return Cage(self.shape, max(each.usual_gap for each in self.sculpts))

    @cached_property
    def _maps(self) -> OwnNormalMaps | None:
        if self._own is None or not self._slots or self.is_sculpted.all():
            return None
        return OwnNormalMaps(self.shape, self._own, self._slots, ~self.is_sculpted)


def _where(chosen: Array) -> Array | slice:
    """Index the true rows, without copying them if that is all."""
    return slice(None) if chosen.all() else np.flatnonzero(chosen)

"""The artist's normal maps, read as a renderer reads them."""

from contextlib import suppress

import numpy as np

from lichen.baking.charts import uv_areas
from lichen.baking.tangents import corner_tangents
from lichen.base.errors import InputError
from lichen.compute.arrays import Array, unit
from lichen.looks.masks.cause import interpolate_corners
from lichen.looks.shape import Places, Shape
from lichen.materials.colouring import Colouring, bilinear
from lichen.materials.normal_maps import with_blue
from lichen.methods import Target
from lichen.surface.shading import shading_normals


def mapped_slots(target: Target) -> list[int]:
    """List the materials in use whose normal map is part of the shape.

    That of an earlier look is not, nor one that a model is about to continue from the faces that are kept.
    """
    own = target.own
    if own is None or own.uv_of("normal") is None or target.kept is not None or not target.keeps_normal_maps:
        return []
    slots = [
        index for index, slot in enumerate(own.slots) if "normal" in slot.finish.maps and not slot.finish.is_generated
    ]
    return [index for index in slots if (own.slot_of == index).any()]


class OwnNormalMaps:
    """region: (triangles,), those that have a map. warnings: of the maps that are left out."""

    def __init__(self, shape: Shape, own: Colouring, slots: list[int], wanted: Array) -> None:
        self.warnings = []
        self._shape = shape
        self._slot_of = own.slot_of
        self._uv = np.nan_to_num(np.asarray(own.uv_of("normal")), posinf=0, neginf=0)
        self._images: dict[int, Array] = {}
        for index in (each for each in slots if wanted[own.slot_of == each].any()):
            with suppress(InputError):  # an image that cannot be read is no reason to refuse to cover it
                image = with_blue(own.slots[index].finish.maps["normal"]())
                if np.median(image[::4, ::4, 2]) > 160 or np.ptp(image[::4, ::4], axis=2).any():  # else a height map
                    self._images[index] = image
            if index not in self._images:
                self.warnings.append(
                    f"The normal map of {own.slots[index].name} cannot be read as one, and is left out."
                )
        self.region = wanted & np.isin(own.slot_of, list(self._images))
        mesh = shape.mesh
        uv = np.zeros((len(mesh.corner_vertices), 2), np.float32)
        uv[mesh.triangles] = np.nan_to_num(np.asarray(own.uv_of("tangents")), posinf=0, neginf=0)
        tangents = corner_tangents(mesh, shading_normals(mesh), uv)
        self._tangents = np.ascontiguousarray(tangents[..., :3])
        self._signs = tangents[:, 0, 3]

    @property
    def detail_size(self) -> float:
        """The mean distance between the maps' pixels on the surface, in metres."""
        shape = self._shape
        spans = np.abs(uv_areas(self._uv.reshape(-1, 2), np.arange(3 * len(self._uv)).reshape(-1, 3))) * self.region
        pixels = sum(spans[self._slot_of == index].sum() * image[..., 0].size for index, image in self._images.items())
        return float(np.sqrt(shape.mesh.areas @ self.region / (pixels + 1e-30))) * shape.metres

    def normals(self, places: Places) -> Array:
        """Give the (n, 3) outward normals at some places of the region: x T + y B + z N, as MikkTSpace has it."""
        triangles = places.triangles
        uv = np.einsum("nk,nkd->nd", places.barycentric, self._uv[triangles])
        colours = np.empty((len(places), 3), np.float32)
        slots = self._slot_of[triangles]
        for index, image in self._images.items():
            here = np.flatnonzero(slots == index)
            colours[here] = bilinear(image, uv[here])
        x, y, z = (2 * colours - 1).T[..., None]
        sides = self._shape.sides[triangles, None]
        normals = interpolate_corners(self._shape.corner_normals, triangles, places.barycentric) * sides
        tangents = interpolate_corners(self._tangents, triangles, places.barycentric)
        bitangents = np.cross(normals, tangents) * self._signs[triangles, None]
        return unit(x * tangents + y * bitangents + z.clip(0.05) * normals) * sides

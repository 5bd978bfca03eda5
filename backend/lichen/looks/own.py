"""The artist's own materials as the ground that a look's layers lie on."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.looks.shape import Places, Shape
from lichen.looks.values import ALBEDO, COLUMNS, LEVEL, METALLIC, OCCLUSION, ROUGHNESS, TILT
from lichen.materials.channels import Samples, linear_to_srgb, srgb_to_linear
from lichen.materials.colouring import Colouring, Slot, bilinear
from lichen.materials.wrapping import WrappedTexture

_SCALARS = {"roughness": ROUGHNESS, "metallic": METALLIC, "occlusion": OCCLUSION}


def own_values(shape: Shape, own: Colouring, places: Places) -> Array:
    values = np.zeros((len(places), COLUMNS), np.float32)
    slots = own.slot_of[places.triangles]
    values[:, ALBEDO] = own.at(places.triangles, places.barycentric)
    for index in np.unique(slots):
        finish = own.slots[index].finish
        here = np.flatnonzero(slots == index)
        some = places.some(here)
        read = _read(own, index, some, tuple(_SCALARS))
        for kind, column in _SCALARS.items():
            values[here, column] = getattr(finish, kind, 1.0) * (read[kind][:, 0] if kind in read else 1)
        if "occlusion" in read:
            values[here, LEVEL] = 5 * (read["occlusion"][:, 0] - 0.9)
        # A normal map that is part of the shape's detail lies under all the layers, and is added after them.
        is_detail = shape.detail is not None and not finish.is_generated
        if "normal" in finish.maps and not is_detail:
            tilts = own.tilt_at(shape.mesh.vertices, shape.mesh.faces, some.triangles, some.barycentric)
            values[here, TILT] = tilts * shape.sides[some.triangles, None]
    return values


def own_opacity(own: Colouring, places: Places) -> Array:
    """(n,): 1, but for the holes of a cut-out."""
    opacity = np.ones(len(places), np.float32)
    slots = own.slot_of[places.triangles]
    for index in (each for each in np.unique(slots) if has_holes(own.slots[each])):
        here = np.flatnonzero(slots == index)
        for values in _read(own, index, places.some(here), ("opacity",)).values():
            opacity[here] = values[:, 0]
    return opacity


@dataclass(frozen=True)
class WithOwnHoles(WrappedTexture):
    """A `SurfaceTexture` in which a leaf or a fence that the artist's image cuts out stays cut out."""

    own: Colouring
    shape: Shape

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        samples = self.texture.sample(triangles, barycentric)
        opacity = own_opacity(self.own, self.shape.locate(triangles, barycentric))
        return replace(samples, opacity=opacity if samples.opacity is None else np.minimum(opacity, samples.opacity))


def has_holes(slot: Slot) -> bool:
    with suppress(InputError):  # an image that cannot be read is no reason to refuse to cover it
        return slot.finish.is_cut_out
    return False


def glows(own: Colouring, slot: int) -> bool:
    """Whether a material has an emission map that is switched on."""
    finish = own.slots[slot].finish
    return "emission" in finish.maps and any(finish.emission)


def own_emission(own: Colouring, places: Places) -> Array:
    """(n, 3) sRGB: black, but for an emission map."""
    emission = np.zeros((len(places), 3), np.float32)
    slots = own.slot_of[places.triangles]
    for index in (each for each in np.unique(slots) if glows(own, each)):
        here = np.flatnonzero(slots == index)
        for values in _read(own, index, places.some(here), ("emission",)).values():
            emission[here] = linear_to_srgb((srgb_to_linear(values) * own.slots[index].finish.emission).clip(0, 1))
    return emission


def _read(own: Colouring, slot: int, places: Places, kinds: tuple[str, ...]) -> dict[str, Array]:
    maps = own.slots[slot].finish.maps
    read = {}
    for kind in (each for each in kinds if each in maps):
        uv = own.uv_of(kind)
        if uv is not None:
            read[kind] = bilinear(maps[kind](), np.einsum("nk,nkd->nd", places.barycentric, uv[places.triangles]))
    return read

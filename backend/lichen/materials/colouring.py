"""What a mesh already wears: plain colours, images, vertex colours and finishes, by material."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np
from PIL import Image

from lichen.base.errors import InputError
from lichen.compute.arrays import Array, dot, unit
from lichen.materials.channels import Samples, linear_to_srgb, srgb_to_linear
from lichen.materials.finish import Finish
from lichen.materials.images import decode
from lichen.materials.wrapping import WrappedTexture

UNCOLOURED = (0.8, 0.8, 0.8)  # what is shown of a face that has no colour
FINISH_MAPS = ("roughness", "metallic", "normal")  # those that a field model learns beside the colour
_MASK_BLACK = 0.25  # and as near to white counts as white, so that a JPEG's noise changes nothing


@dataclass(frozen=True)
class Slot:
    """One material. colour: (3,) sRGB, which tints the image; None if the material gives no colour.

    image: (rows, columns, 3) sRGB bytes, top row first. missing: the name of an image that could not be found.
    picture: the image's name, if it has one, even where that was not read.
    """

    name: str
    colour: Array | None = None
    image: Array | None = None
    missing: str | None = None
    finish: Finish = field(default_factory=Finish)
    picture: str = ""


@dataclass(frozen=True)
class Labels:
    """of: (triangles,), each one's place among the names. The name "" is for faces with no label."""

    names: tuple[str, ...]
    of: Array

    def used(self, owner: str) -> list[str]:
        if not (used := sorted({self.names[index] for index in np.unique(self.of)} - {""})):
            raise InputError(f"{owner} has no labels. Give its faces materials or vertex groups, or turn labels off.")
        return used

    def among(self, known: Sequence[str], owner: str) -> Array:
        """(triangles,), each one's place among a model's labels, or -1."""
        if unknown := [name for name in self.used(owner) if name not in known]:
            remedy = f"It knows {', '.join(known)}. Rename it, or" if known else "It learned without labels, so"
            raise InputError(f"The model does not know {owner}'s label {unknown[0]!r}. {remedy} turn labels off.")
        return np.array([known.index(name) if name in known else -1 for name in self.names])[self.of]


@dataclass(frozen=True)
class Colouring:
    """slot_of: (triangles,). uv: (triangles, 3, 2), where the images are read. tints: (triangles, 3, 3) sRGB.

    objects: the names that a file gives to the objects that the triangles are of.
    map_uvs: like `uv`, for each kind of map that some material reads elsewhere. Those of "tangents" give the directions
    of a normal map.
    """

    slots: tuple[Slot, ...]
    slot_of: Array
    uv: Array | None = None
    tints: Array | None = None
    objects: Labels | None = None
    map_uvs: Mapping[str, Array] = field(default_factory=dict)

    @staticmethod
    def of_image(image: Array, uv: Array) -> "Colouring":
        return Colouring((Slot("", np.ones(3), image),), np.zeros(len(uv), int), uv)

    @staticmethod
    def of_tints(tints: Array) -> "Colouring":
        return Colouring((Slot(""),), np.zeros(len(tints), int), None, tints)

    def problem(self, name: str, triangles: Array | slice = slice(None)) -> str | None:
        """Why the colours of some triangles cannot be learned or kept, or None."""
        used = [self.slots[index] for index in np.unique(self.slot_of[triangles])]
        if missing := next((slot.missing for slot in used if slot.missing), None):
            return f"{name} needs {missing}, which is missing. Put it back, or take it out of the material."
        if used and self.tints is None and all(slot.colour is None for slot in used):
            return f"{name} has no colour. Give it a material, an image or vertex colours."
        return None

    def on(self, triangles: Array) -> "Colouring":
        """For a mesh of only some triangles."""
        uv, tints = (None if each is None else each[triangles] for each in (self.uv, self.tints))
        map_uvs = {kind: each[triangles] for kind, each in self.map_uvs.items()}
        return Colouring(self.slots, self.slot_of[triangles], uv, tints, map_uvs=map_uvs)

    def uv_of(self, kind: str) -> Array | None:
        return self.map_uvs.get(kind, self.uv)

    def kinds_placed_apart(self, triangles: Array) -> set[str]:
        """The kinds of map that the true (triangles,) do not read where they read their colour."""
        uv = np.asarray(self.uv)
        apart = (kind for kind, own in self.map_uvs.items() if not np.array_equal(own[triangles], uv[triangles]))
        return set(apart) - {"tangents"}

    def in_one_uv_map(self) -> "Colouring":
        """For a file that gets one UV map. A map that would be read in the wrong place is left out."""
        slots = []
        for index, slot in enumerate(self.slots):
            apart = self.kinds_placed_apart(self.slot_of == index) if self.map_uvs else set()
            maps = {kind: read for kind, read in slot.finish.maps.items() if kind not in apart}
            slots.append(replace(slot, finish=replace(slot.finish, maps=maps)) if apart else slot)
        return replace(self, slots=tuple(slots), map_uvs={})

    def even_finish(self) -> dict[str, float] | None:
        """Returns the roughness and the metal that all the faces share, or None if they vary or have relief."""
        finishes = [self.slots[index].finish for index in np.unique(self.slot_of)]
        numbers = {(float(each.roughness), float(each.metallic)) for each in finishes}
        if len(numbers) > 1 or any(each.maps.keys() & FINISH_MAPS for each in finishes):
            return None
        return dict(zip(("roughness", "metallic"), numbers.pop(), strict=True))

    def finish_can_be_mended(self) -> bool:
        """Whether it has maps of its finish, and nothing that a bake of colour, finish and occlusion would lose."""
        finishes = [self.slots[index].finish for index in np.unique(self.slot_of)]
        kinds = {kind for each in finishes for kind in each.maps}
        is_plain = not any(
            each.is_clear or each.is_cut_out or any(each.emission) or each.extensions for each in finishes
        )
        return is_plain and not kinds.isdisjoint(FINISH_MAPS) and kinds <= {*FINISH_MAPS, "occlusion", "opacity"}

    def only_normal_map(self) -> Array | None:
        """The normal map of a mesh of one material, if it is read where the colour is."""
        first, *others = np.unique(self.slot_of)
        read = self.slots[first].finish.maps.get("normal")
        is_placed_alike = all(np.array_equal(self.uv_of(kind), self.uv) for kind in ("normal", "tangents"))  # type: ignore[arg-type]
        return read() if read is not None and is_placed_alike and not others else None

    def labels(self) -> Labels:
        return Labels(tuple(slot.name for slot in self.slots), self.slot_of)

    def only_image(self, uv: Array) -> Array | None:
        """The image that is all of the colouring, if there is one and it is read at these (triangles, 3, 2) UVs."""
        first, *others = used = [self.slots[index] for index in np.unique(self.slot_of)]
        if self.uv is None or first.image is None or self.tints is not None or np.abs(self.uv - uv).max() > 1e-6:
            return None
        untinted = all(slot.colour is not None and (slot.colour == 1).all() for slot in used)
        same = all(slot.image is not None and np.array_equal(slot.image, first.image) for slot in others)
        return first.image if untinted and same else None

    def at(self, triangles: Array, barycentric: Array) -> Array:
        """(n, 3) sRGB colours, at (n,) triangles and (n, 3) weights of their corners."""
        slot_of, colours = self.slot_of[triangles], np.empty((len(triangles), 3), np.float32)
        for index in np.unique(slot_of):
            slot, here = self.slots[index], np.flatnonzero(slot_of == index)
            plain = UNCOLOURED if self.tints is None else (1, 1, 1)
            colours[here] = plain if slot.colour is None else slot.colour
            if slot.image is not None and self.uv is not None:
                uv = np.einsum("nk,nkd->nd", barycentric[here], self.uv[triangles[here]])
                colours[here] = _tinted(bilinear(slot.image, uv), colours[here])
        if self.tints is None:
            return colours
        return _tinted(colours, np.einsum("nk,nkd->nd", barycentric, self.tints[triangles]))

    def finish_at(self, kind: str, triangles: Array, barycentric: Array) -> Array:
        """Returns the (n,) roughness, metallic or occlusion of the materials at some places."""
        numbers = np.array([getattr(slot.finish, kind, 1.0) for slot in self.slots], np.float32)
        return numbers[self.slot_of[triangles]] * self._map_at(kind, triangles, barycentric, [1.0])[:, 0]

    def tilt_at(self, vertices: Array, faces: Array, triangles: Array, barycentric: Array) -> Array:
        """Returns the normal maps' (n, 3) tilt in space, as `Samples` has it. vertices, faces: the mesh's."""
        uv = self.uv_of("tangents")
        if uv is None:
            return np.zeros((len(triangles), 3), np.float32)
        tilts = 2 * self._map_at("normal", triangles, barycentric, [0.5, 0.5]) - 1
        used, ranks = np.unique(triangles, return_inverse=True)
        (a, b), (s, t) = (np.moveaxis(each[:, 1:] - each[:, :1], 1, 0) for each in (vertices[faces[used]], uv[used]))
        # Red and green lean along the ways that u and v increase on the triangle.
        turn = np.sign(s[:, :1] * t[:, 1:] - s[:, 1:] * t[:, :1])
        right = unit(turn * (a * t[:, 1:] - b * s[:, 1:]))
        up = turn * (b * s[:, :1] - a * t[:, :1])
        up = unit(up - dot(up, right)[:, None] * right)
        return np.nan_to_num(tilts[:, :1] * right[ranks] + tilts[:, 1:] * up[ranks]).astype(np.float32)

    def _map_at(self, kind: str, triangles: Array, barycentric: Array, otherwise: Sequence[float]) -> Array:
        """Returns the first channels of a kind of map, and `otherwise` where a material lacks it."""
        values = np.tile(np.array(otherwise, np.float32), (len(triangles), 1))
        slot_of = self.slot_of[triangles]
        uv = self.uv_of(kind)
        for index in np.unique(slot_of):
            read = self.slots[index].finish.maps.get(kind)
            if read is not None and uv is not None:
                here = np.flatnonzero(slot_of == index)
                places = np.einsum("nk,nkd->nd", barycentric[here], uv[triangles[here]])
                values[here] = bilinear(read()[..., : len(otherwise)], places)
        return values

    def reduced(self, areas: Array, spacing: float, largest: int = 250) -> "Colouring":
        """With each image shrunk until its pixels are `spacing` apart on the triangles that are largest in it."""
        if self.uv is None:
            return self

        def shrunk(index: int, kind: str, read: Callable[[], Array]) -> Array:
            own = self.slot_of == index
            return _shrunk(read(), np.asarray(self.uv_of(kind))[own], areas[own] / spacing**2, largest)

        slots = []
        for index, slot in enumerate(self.slots):
            maps = {kind: cache(partial(shrunk, index, kind, read)) for kind, read in slot.finish.maps.items()}
            image = None if slot.image is None else shrunk(index, "albedo", partial(np.asarray, slot.image))
            slots.append(replace(slot, image=image, finish=replace(slot.finish, maps=maps)))
        return replace(self, slots=tuple(slots))


@dataclass(frozen=True)
class Kept:
    """The colours that a job must leave as they are: on the true (triangles,), and where the mask's image is black."""

    colouring: Colouring
    triangles: Array
    mask: Colouring | None = None

    @property
    def is_all(self) -> bool:
        image = None if self.mask is None else self.mask.slots[0].image
        return bool(self.triangles.all() or (image is not None and image.max() <= 255 * _MASK_BLACK))

    def share(self, triangles: Array, barycentric: Array) -> Array:
        """(n,), how much of the old colour stays at some places. A mask's greys blend."""
        kept = self.triangles[triangles].astype(np.float32)
        if self.mask is None:
            return kept
        assert self.mask.uv is not None
        # The nearest pixel, as filtering would carry white over black ones, and round the image's border.
        image, uv = np.asarray(self.mask.slots[0].image), np.einsum("nk,nkd->nd", barycentric, self.mask.uv[triangles])
        x, y = (np.nan_to_num(uv, posinf=0, neginf=0) % 1 * image.shape[1::-1]).astype(int).T
        grey = image[::-1][y % image.shape[0], x % image.shape[1]].mean(axis=1) / 255
        white = (grey - _MASK_BLACK) / (1 - 2 * _MASK_BLACK)
        return np.maximum(kept, 1 - white.clip(0, 1))

    def on(self, triangles: Array) -> "Kept":
        """For a mesh of only some triangles."""
        mask = None if self.mask is None else self.mask.on(triangles)
        return Kept(self.colouring.on(triangles), self.triangles[triangles], mask)


@dataclass(frozen=True)
class Retouched(WrappedTexture):
    """A `SurfaceTexture` that shows the kept colours where there are any. It leaves the other maps as they are."""

    kept: Kept

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        samples = self.texture.sample(triangles, barycentric)
        share = self.kept.share(triangles, barycentric)
        albedo = ((1 - share[:, None]) * samples.albedo).astype(np.float32)
        old = share > 0
        albedo[old] += share[old, None] * self.kept.colouring.at(triangles[old], barycentric[old])
        return replace(samples, albedo=albedo)


def colour_image(name: str, content: bytes) -> Array:
    """An image file as (rows, columns, 3) sRGB bytes."""
    pixels = decode(name, content, "albedo", upright=False).pixels
    pixels = pixels if pixels.dtype == np.uint8 else (pixels >> 8).astype(np.uint8)
    return np.ascontiguousarray(pixels[..., [0, 0, 0]] if pixels.shape[2] == 1 else pixels[..., :3])


def _shrunk(image: Array, uv: Array, pixels: Array, largest: int) -> Array:
    """Shrinks an image until the triangles that are largest in it cover so many (triangles,) pixels."""
    (ax, ay), (bx, by) = ((uv[:, corner] - uv[:, 0]).T for corner in (1, 2))
    spans = 0.5 * np.abs(ax * by - ay * bx)
    chosen = np.argsort(spans)[-largest:]
    if not spans[chosen].sum() > 0:
        return image
    rows, columns, channels = image.shape
    scale = np.sqrt(pixels[chosen].sum() / (rows * columns * spans[chosen].sum()))
    if not scale < 1:
        return image
    size = max(round(columns * scale), 1), max(round(rows * scale), 1)
    picture = Image.fromarray(image[..., 0] if channels == 1 else image)
    return np.atleast_3d(np.asarray(picture.resize(size, Image.Resampling.BICUBIC, reducing_gap=3)))


def _tinted(colours: Array, tints: Array) -> Array:
    if (tints == 1).all():
        return colours
    return linear_to_srgb(srgb_to_linear(colours) * srgb_to_linear(tints)).astype(np.float32)


def bilinear(image: Array, uv: Array) -> Array:
    """The image repeats."""
    rows, columns = image.shape[:2]
    uv = np.nan_to_num(uv, posinf=0, neginf=0) % 1
    x, y = uv[:, 0] * columns - 0.5, (1 - uv[:, 1]) * rows - 0.5
    left, top = np.floor(x).astype(int), np.floor(y).astype(int)
    across, down = (x - left).astype(np.float32)[:, None], (y - top).astype(np.float32)[:, None]
    upper, lower = (
        image[row % rows, left % columns] * (1 - across) + image[row % rows, (left + 1) % columns] * across
        for row in (top, top + 1)
    )
    return (upper * (1 - down) + lower * down) / np.float32(255)

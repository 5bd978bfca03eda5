"""The artist's materials and images, from the add-on's messages."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lichen.base.material_messages import MapImage, MaterialImages, SlotColour
from lichen.base.messages import MeshData
from lichen.compute.arrays import Array
from lichen.materials.channels import COLOURS, linear_to_srgb
from lichen.materials.colouring import Colouring, Slot, colour_image
from lichen.materials.finding import Found, MapFile
from lichen.materials.finish import Finish, lazy_map
from lichen.materials.map_words import MapContent
from lichen.materials.normal_maps import as_shown
from lichen.materials.texture_set import TextureSet, assemble


def colouring_of(sent: MeshData) -> Colouring:
    """Blender's colours are linear, and belong to polygons and their corners."""
    colours = sent.colours
    assert colours is not None
    slots = tuple(map(slot_from, colours.slots))
    tints = None if colours.tints is None else linear_to_srgb(colours.tints.clip(0, 1))[sent.triangles]
    map_uvs = {kind: each[sent.triangles] for kind, each in colours.map_uvs.items()}
    return Colouring(slots, colours.slot_of[sent.polygons], colours.uv[sent.triangles], tints, map_uvs=map_uvs)


def slot_from(sent: SlotColour) -> Slot:
    colour = None if sent.colour is None else linear_to_srgb(np.clip(sent.colour, 0, 1)).round(6)
    slot = Slot(
        sent.name,
        colour,
        None if sent.image is None else colour_image(f"of {sent.name}", sent.image.tobytes()),
        picture=sent.picture,
    )
    if (given := sent.finish) is None:
        return slot
    maps = {
        each.kind: lazy_map(
            each.name, each.content.tobytes, _channel_of(each), each.inverted, partial(as_in_blender, each)
        )
        for each in given.maps
    }
    numbers = given.roughness, given.metallic, given.opacity, given.transmission
    return replace(slot, finish=Finish(*numbers, (given.glow,) * 3, maps, is_generated=given.is_generated))


def material_from(source: MaterialImages) -> TextureSet:
    # The images of an "unused" kind come without content, for the warning to name.
    maps = [
        MapFile(
            MapContent(each.kind, _channel_of(each), each.inverted),
            each.name,
            each.content.tobytes,
            each.flips_green or None,
        )
        for each in source.maps
        if each.kind != "unused"
    ]
    textures = assemble(Found(source.name, maps, {each.name: each.name for each in source.maps}))
    normal = next((each for each in source.maps if each.kind == "normal"), None)
    if normal is None or textures.normal is None or (normal.strength == 1 and not normal.flips_red):
        return textures
    return textures.with_maps({"normal": as_shown(textures.normal, normal.strength, normal.flips_red)})


def as_in_blender(image: MapImage, pixels: Array) -> Array:
    return as_shown(pixels, image.strength, image.flips_red, image.flips_green)


def _channel_of(image: MapImage) -> int | None:
    return None if image.kind in (*COLOURS, "normal") else image.channel


class ArtistsMaterials:
    """Keeps the last request's materials, so that the artist's images are decoded once while a slider moves."""

    def __init__(self) -> None:
        self._slots: dict[object, Slot] = {}

    def joined(self, meshes: Sequence[MeshData]) -> Colouring:
        slots: dict[object, Slot] = {}
        colourings = []
        for sent in meshes:
            assert sent.colours is not None
            keys = [_key_of(slot) for slot in sent.colours.slots]
            for key, slot in zip(keys, sent.colours.slots, strict=True):
                slots[key] = slots.get(key) or self._slots.get(key) or slot_from(slot)
            own = colouring_of(replace(sent, colours=replace(sent.colours, slots=[])))
            places = {key: place for place, key in enumerate(slots)}
            colourings.append(replace(own, slot_of=np.array([places[key] for key in keys])[own.slot_of]))
        self._slots = slots
        return _joined(tuple(slots.values()), colourings)


def _joined(slots: tuple[Slot, ...], colourings: Sequence[Colouring]) -> Colouring:
    def uv_of(kind: str) -> Array:
        return np.concatenate([np.asarray(each.uv_of(kind)) for each in colourings])

    tints = None
    if any(each.tints is not None for each in colourings):
        white = (np.ones((len(each.slot_of), 3, 3), np.float32) for each in colourings)
        tints = np.concatenate(
            [own if each.tints is None else each.tints for each, own in zip(colourings, white, strict=True)]
        )
    slot_of = np.concatenate([each.slot_of for each in colourings])
    kinds = {kind for each in colourings for kind in each.map_uvs}
    return Colouring(slots, slot_of, uv_of("albedo"), tints, map_uvs={kind: uv_of(kind) for kind in kinds})


def _key_of(slot: SlotColour) -> object:
    finish = slot.finish
    assert finish is not None
    files = [slot.image, *(each.content for each in finish.maps)]
    uses = [
        (each.kind, each.channel, each.inverted, each.strength, each.flips_red, each.flips_green)
        for each in finish.maps
    ]
    numbers = (
        slot.colour,
        finish.roughness,
        finish.metallic,
        finish.opacity,
        finish.transmission,
        finish.glow,
        finish.is_generated,
        slot.picture,
    )
    return slot.name, repr((numbers, uses)), *(None if each is None else zlib.crc32(each.data) for each in files)

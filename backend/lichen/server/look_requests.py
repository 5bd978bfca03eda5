"""The add-on's requests about looks. All the meshes of one are taken as a single asset."""

import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lichen.base import messages
from lichen.base.look import from_json
from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.jobs.texture.job import texture_meshes
from lichen.looks.method import LookMethod, parts_of, shape_of
from lichen.materials.colouring import Colouring, Labels, Slot
from lichen.methods import Target
from lichen.server import conversions
from lichen.surface.caching import Surfaces
from lichen.surface.joining import by_polygon, join
from lichen.surface.mesh import standardised


class Looks:
    """Keeps the last request's materials, so that the artist's images are decoded once while a slider moves."""

    def __init__(self, surfaces: Surfaces) -> None:
        self._surfaces = surfaces
        self._slots: dict[object, Slot] = {}

    def dress(self, request: messages.Dress, progress: Progress) -> messages.Dressed:
        with progress.stage("Loading", 0.0, 0.02):
            method = LookMethod(from_json(request.look, "The look"), request.settings)
        meshes = [conversions.mesh_of(each) for each in request.meshes]
        counts = [len(mesh.triangles) for mesh in meshes]
        target = Target(
            join(meshes),
            metres=request.metres,
            own=self._own(request.meshes),
            objects=Labels(tuple(mesh.name for mesh in meshes), np.repeat(np.arange(len(meshes)), counts)),
            selections=_named(request.meshes, [sent.selections for sent in request.meshes], "polygons"),
            groups=_named(request.meshes, [sent.groups for sent in request.meshes], "triangles"),
        )
        rest = progress.span(0.02, 1.0)
        (result,) = texture_meshes([target], method, request.settings, rest, keep_uv=True, surfaces=self._surfaces)
        assert result.covered is not None
        return messages.Dressed(conversions.for_blender(result), by_polygon(meshes, result.covered))

    def find_parts(self, request: messages.FindParts, progress: Progress) -> messages.FoundParts:
        with progress.stage("Finding parts", 0.0, 1.0):
            meshes = [conversions.mesh_of(each) for each in request.meshes]
            (cache,) = Surfaces().of([whole := standardised(join(meshes))])
            shape = shape_of(Target(whole), cache)
            parts, home = parts_of(shape, cache, request.panels), shape.surface.home
        return messages.FoundParts(by_polygon(meshes, parts.of[home]), by_polygon(meshes, parts.sets[home]))

    def _own(self, meshes: Sequence[messages.MeshData]) -> Colouring:
        slots: dict[object, Slot] = {}
        slot_of, uv, tints = [], [], []
        for sent in meshes:
            assert sent.colours is not None
            keys = [_key_of(slot) for slot in sent.colours.slots]
            for key, slot in zip(keys, sent.colours.slots, strict=True):
                slots[key] = slots.get(key) or self._slots.get(key) or conversions.slot_from(slot)
            own = conversions.colouring_of(replace(sent, colours=replace(sent.colours, slots=[])))
            places = {key: place for place, key in enumerate(slots)}
            slot_of.append(np.array([places[key] for key in keys])[own.slot_of])
            uv.append(sent.colours.uv[sent.triangles])
            tints.append(np.ones((len(sent.triangles), 3, 3), np.float32) if own.tints is None else own.tints)
        self._slots, tinted = slots, any(sent.colours and sent.colours.tints is not None for sent in meshes)
        all_tints = np.concatenate(tints) if tinted else None
        return Colouring(tuple(slots.values()), np.concatenate(slot_of), np.concatenate(uv), all_tints)


def _key_of(slot: messages.SlotColour) -> object:
    finish = slot.finish
    assert finish is not None
    files = [slot.image, *(each.content for each in finish.maps)]
    uses = [(each.kind, each.channel, each.inverted) for each in finish.maps]
    numbers = slot.colour, finish.roughness, finish.metallic, finish.opacity, finish.transmission
    return slot.name, repr((numbers, uses)), *(None if each is None else zlib.crc32(each.data) for each in files)


def _named(meshes: Sequence[messages.MeshData], given: list[dict[str, Array]], index: str) -> dict[str, Array]:
    """Values by triangle, with zeros on the meshes that lack a name. index: the field that leads there."""
    found = {}
    for name, kind in {name: values.dtype for own in given for name, values in own.items()}.items():
        places = [getattr(sent, index) for sent in meshes]
        found[name] = np.concatenate(
            [own[name][at] if name in own else np.zeros(at.shape, kind) for own, at in zip(given, places, strict=True)]
        )
    return found

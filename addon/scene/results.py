"""The objects that a job is for, and the layers that its result needs on them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy

from ..bundle import LichenError, look, messages
from . import colour_spaces, copies, geometry, index, layers, materials, relief, slots
from .images import packed_image
from .ownership import (
    KEPT_FACES,
    KEY,
    LOOK,
    LOOK_REVISION,
    OBJECT_NUMBERS,
    OLD_PAINTING,
    OLD_REVISION,
    PART_NUMBERS,
    REST_POSITIONS,
    SELECTIONS,
    facts_of,
    is_marked,
)


@dataclass(frozen=True)
class SculptPiece:
    """An object that is baked from. matrix: (4, 4), from its space to the low mesh's. digest: of its vertices."""

    uid: int
    name: str
    matrix: geometry.Array
    digest: str


@dataclass(frozen=True)
class SculptPlacement:
    """A mesh's High Poly settings, and the pieces that they lead to. high: the chosen object's id, or 0.

    is_given: an operator gave them, and they are yet to be stored. place: (4, 4), where the low mesh stood.
    """

    high: int
    use_detail: bool
    is_given: bool
    place: geometry.Array
    found_by: str = ""
    pieces: Sequence[SculptPiece] = ()


@dataclass
class ResultTarget:
    """An object that is being textured. Undo replaces every datablock, so it is found again by its id.

    own: its mesh as sent. uv_name: the artist's UV map. new_uv: ours, if theirs is not fit.
    linear: the transform to use in place of the object's.
    """

    name: str
    session_uid: int
    fingerprint: tuple[int, ...]
    own: messages.MeshData
    uv_name: str | None
    linear: Any = None
    new_uv: geometry.Array | None = None
    sculpt: SculptPlacement | None = None

    @staticmethod
    def of(obj: Any, linear: Any = None, uv_name: str | None = None) -> "ResultTarget":
        """uv_name: the map to use if it is there and fit, even if it is ours."""
        facts_of(obj.data)  # refuses a newer Lichen's
        uv_name = uv_name if uv_name and uv_name in obj.data.uv_layers else layers.artists_uv(obj.data)
        own = geometry.read_own(obj, uv_name, linear)
        return ResultTarget(obj.name, obj.session_uid, geometry.fingerprint(obj.data), own, uv_name, linear)

    def find(self) -> Any:
        """The object, if the result still fits it."""
        obj = index.object_by_uid(self.session_uid)
        if obj is None:
            raise LichenError(f"{self.name} was deleted while it was being textured. Nothing was changed.")
        unchanged = obj.type == "MESH" and geometry.fingerprint(obj.data) == self.fingerprint
        if unchanged and self.uv_name is not None:
            now = geometry.read_uv(obj.data, self.uv_name) if self.uv_name in obj.data.uv_layers else None
            unchanged = geometry.digest(now) == geometry.digest(self.own.uv)
        if not unchanged:
            raise LichenError(f"{obj.name} was edited while it was being textured. Generate again.")
        if self.new_uv is not None:
            layers.check_room_for_uv(obj)
        return obj

    @property
    def uv(self) -> geometry.Array | None:
        """The UV map that the result is baked in."""
        return self.own.uv if self.new_uv is None else self.new_uv


def shared_images(patched: look.Look, files: dict[str, geometry.Array]) -> dict[str, Any]:
    """The original maps, which all the copies of one job sample."""
    label = Path(patched.layers[0].material).stem if files else ""
    return {
        kind: packed_image(f"{label[:48]} {kind}", file.tobytes(), kind != "albedo") for kind, file in files.items()
    }


def write_vertices(obj: Any, target: ResultTarget, values: dict[str, geometry.Array]) -> dict[str, str]:
    """Returns the attributes' names, by channel."""
    channels = values | {"albedo": colour_spaces.to_working(values["albedo"])}
    if "tilt" in channels:
        channels["normal"] = layers.object_normals(obj, target.own, channels.pop("tilt"))
    return layers.write_attributes(obj.data, channels)


def drop_look(mesh: Any, kept: Collection[str] = ()) -> None:
    """Take away a mesh's place in a look, and what its faces hold of that. kept: the attributes to leave."""
    held = mesh[LOOK].get("material") if hasattr(mesh.get(LOOK), "to_dict") else None
    mesh.pop(LOOK, None)
    mesh.pop(OLD_PAINTING, None)
    if held is not None and held not in mesh.materials[:]:
        materials.discard(held)
    ours = (OLD_REVISION, LOOK_REVISION, OBJECT_NUMBERS, PART_NUMBERS, KEPT_FACES, REST_POSITIONS)
    for name in [each.name for each in mesh.attributes]:
        if name not in kept and (name.startswith(SELECTIONS) or name in ours):
            mesh.attributes.remove(mesh.attributes[name])


def clear(target: ResultTarget | None, mesh: Any, kept: Collection[str] = ()) -> None:
    """Take our materials, layers and look off a mesh. target: the result that comes next, which may need our UV map."""
    drop_look(mesh, kept)
    added = layers.ours(mesh)
    if target is not None:
        added -= {target.uv_name if target.new_uv is None else facts_of(mesh).get("uv")}
    slots.take_off(mesh)
    layers.remove(mesh, added)


def write_uv(target: ResultTarget, mesh: Any) -> str:
    """The name of the UV map that the result is in."""
    return str(target.uv_name) if target.new_uv is None else layers.write_uv(mesh, target.new_uv)


def write_shared_uv(targets: list[ResultTarget], meshes: list[Any]) -> str:
    """One material reads one name, so a shared atlas takes a name that no mesh of it has for another map."""
    if len(targets) == 1 or (
        {each.uv_name for each in targets} == {targets[0].uv_name} and all(each.new_uv is None for each in targets)
    ):
        return write_uv(targets[0], meshes[0])
    name = layers.free_uv_name(meshes)
    for target, mesh in zip(targets, meshes, strict=True):
        assert target.uv is not None
        layers.write_uv(mesh, target.uv, name)
    return name


def _has_result(obj: Any) -> bool:
    """A mesh that a textured one was joined to has no mark of its own."""
    return obj.data.library is None and (is_marked(obj.data) or slots.our_material(obj) is not None)


def textured(objects: list[Any]) -> list[Any]:
    copied = {copies.original_of(obj) for obj in bpy.data.objects if is_marked(obj)}
    return [obj for obj in objects if obj in copied or _has_result(obj)]


def remove(obj: Any) -> None:
    """Take away an object's copy, or else everything that Lichen added to its mesh and that mesh's objects."""
    if copies.copies_of(obj):
        copies.take_away(obj)
        if not _has_result(obj):
            obj.data.property_unset("lichen_layers")
    elif _has_result(obj):
        clear(None, obj.data)
        _forget(obj.data)


def _forget(mesh: Any) -> None:
    """Drop all that a mesh stores to make its texture again."""
    relief.apply(mesh)
    mesh.property_unset("lichen")
    mesh.lichen_sculpt.pieces.clear()
    if mesh.lichen_sculpt.high is None and mesh.lichen_sculpt.use_detail:  # otherwise it is the artist's setting
        mesh.property_unset("lichen_sculpt")
    mesh.property_unset("lichen_layers")
    del mesh[KEY]
    mesh.update()

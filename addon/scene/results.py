"""Applying a finished job to the objects that it was for."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import bpy

from ..bundle import LichenError, messages
from . import colour_spaces, colours, copies, geometry, layers, materials, relief, slots
from .direct_material import direct_material
from .images import packed_image
from .ownership import KEY, LOOK, LOOK_REVISION, PAINTING, REVISION, SELECTIONS, facts_of, is_marked, mark


@dataclass
class Target:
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

    @staticmethod
    def of(obj: Any, linear: Any = None, uv_name: str | None = None) -> "Target":
        """uv_name: the map to use if it is there and fit, even if it is ours."""
        facts_of(obj.data)  # refuses a newer Lichen's
        uv_name = uv_name if uv_name and uv_name in obj.data.uv_layers else layers.artists_uv(obj.data)
        own = geometry.read_own(obj, uv_name, linear)
        return Target(obj.name, obj.session_uid, geometry.fingerprint(obj.data), own, uv_name, linear)

    def find(self) -> Any:
        """The object, if the result still fits it."""
        obj = next((each for each in bpy.data.objects if each.session_uid == self.session_uid), None)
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

    def for_baking(self) -> messages.MeshData:
        obj, uv = self.find(), self.own.uv if self.new_uv is None else self.new_uv
        assert uv is not None
        return geometry.read_shaped(obj, uv, self.linear) if geometry.is_shaped(obj) else replace(self.own, uv=uv)


def shared_images(label: str, files: dict[str, geometry.Array]) -> dict[str, Any]:
    """The original maps, which all the copies of one job sample."""
    return {
        kind: packed_image(f"{label[:48]} {kind}", file.tobytes(), kind != "albedo") for kind, file in files.items()
    }


def apply(
    target: Target, obj: Any, result: messages.MeshResult, label: str, settings: dict[str, Any], images: dict[str, Any]
) -> Any:
    """Replace our previous result on an object, and on its linked duplicates. Returns the material."""
    mesh, name, height = obj.data, f"{label} {obj.name}"[:48], result.relief
    if direct := result.direct:
        material = direct_material(name, images, len(direct.uv), direct.rule, height)
        copies.put_in_place(obj, direct, material)
    else:
        material = colours.with_new_image(obj, name, result.pngs["albedo"]) if result.in_place and result.pngs else None
        clear(target, mesh)
        if result.vertices is None:
            uv_name = write_uv(target, mesh)
            material = material or materials.material_of_maps(name, result, uv_name, geometry.is_stretched(obj))
        else:
            material = materials.attribute_material(name, write_vertices(obj, target, result.vertices), height)
        slots.put_on(mesh, material)
        relief.apply(mesh)
        mesh.update()
    mark(material, settings=settings, **result.facts)
    return material


def write_vertices(obj: Any, target: Target, values: dict[str, geometry.Array]) -> dict[str, str]:
    """Returns the attributes' names, by channel."""
    channels = values | {"albedo": colour_spaces.to_working(values["albedo"])}
    if "tilt" in channels:
        channels["normal"] = layers.object_normals(obj, target.own, channels.pop("tilt"))
    return layers.write_attributes(obj.data, channels)


def clear(target: Target | None, mesh: Any, kept: Collection[str] = ()) -> None:
    """Take our materials, layers and look off a mesh.

    target: the result that comes next, which may need our UV map. kept: the selections that it needs.
    """
    held = mesh[LOOK].get("material") if LOOK in mesh else None
    mesh.pop(LOOK, None)
    if held is not None and held not in mesh.materials[:]:
        materials.discard(held)
    for name in [each.name for each in mesh.attributes]:
        if (name.startswith(SELECTIONS) and name not in kept) or (name == LOOK_REVISION and not kept):
            mesh.attributes.remove(mesh.attributes[name])
    added = layers.ours(mesh)
    if target is not None:
        added -= {target.uv_name if target.new_uv is None else facts_of(mesh).get("uv")}
    slots.take_off(mesh)
    layers.remove(mesh, added)


def drop_painting(mesh: Any) -> None:
    mesh.pop(PAINTING, None)
    if REVISION in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[REVISION])


def write_uv(target: Target, mesh: Any) -> str:
    """The name of the UV map that the result is in."""
    return str(target.uv_name) if target.new_uv is None else layers.write_uv(mesh, target.new_uv)


def write_shared_uv(targets: list[Target], meshes: list[Any]) -> str:
    """One material reads one name, so a shared atlas takes a name that no mesh of it has for another map."""
    if len(targets) == 1 or (
        {each.uv_name for each in targets} == {targets[0].uv_name} and all(each.new_uv is None for each in targets)
    ):
        return write_uv(targets[0], meshes[0])
    name = layers.free_uv_name(meshes)
    for target, mesh in zip(targets, meshes, strict=True):
        uv = target.own.uv if target.new_uv is None else target.new_uv
        assert uv is not None
        layers.write_uv(mesh, uv, name)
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
    elif _has_result(obj):
        clear(None, obj.data)
        _forget(obj.data)


def _forget(mesh: Any) -> None:
    """Drop all that a mesh stores to make its texture again."""
    drop_painting(mesh)
    relief.apply(mesh)
    mesh.property_unset("lichen")
    mesh.property_unset("lichen_layers")
    del mesh[KEY]
    mesh.update()

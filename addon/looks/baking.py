"""Baking a look for some objects, and putting the result on them."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ..backend.client import BACKEND, Step
from ..backend.compiling import COMPILER
from ..bundle import LichenError, limits, look, messages, options
from ..painting import sessions
from ..painting.surface import digest_of
from ..scene import copies, geometry, layers, materials, relief, results, slots, upkeep, visibility
from ..scene.geometry import Array
from ..scene.ownership import LOOK, mark
from ..scene.selection import object_mode
from ..ui import preferences
from ..ui.overlay import OVERLAY, Piece
from . import reading, record
from .record import Member, Settings

PREVIEW_SIDE = 512
Notes = list[tuple[str, str]]


@dataclass(frozen=True)
class Design:
    """How an automatic look is drawn."""

    seed: int
    ignore_materials: bool


@dataclass
class Sent:
    """A look's meshes as the backend takes them, kept so that a change to a layer reads nothing again.

    origins: each mesh's polygons among its object's own. copies: meshes that repeat one of the targets, by its index.
    unwrapped: the targets' UV maps have yet to be written.
    """

    targets: list[results.Target]
    members: list[Member]
    meshes: list[messages.MeshData]
    origins: list[Array]
    copies: list[tuple[results.Target, int]]
    wanted: tuple[object, ...]
    unwrapped: bool


def read_new(
    objects: list[Any], given: look.Look, settings: Settings, underlay: Any = None, uv_name: str | None = None
) -> Generator[Step, Any, Sent]:
    """As the objects stand now, with a new atlas unless their UV maps are fit. uv_name: theirs, even if ours."""
    with object_mode():
        upkeep.refresh()
        bpy.context.view_layer.update()
        for obj in objects:
            geometry.check(obj)
        origin = Matrix.Translation(-objects[0].matrix_world.translation)
        members = [Member(number, np.ravel(origin @ obj.matrix_world).tolist()) for number, obj in enumerate(objects)]
        targets = [
            results.Target.of(obj, _matrix(member)[:3, :3], uv_name)
            for obj, member in zip(objects, members, strict=True)
        ]
    if settings.output == "bake":
        chosen = options.TextureOptions(resolution=settings.resolution)
        request = messages.Unwrap([target.own for target in targets], chosen, together=len(targets) > 1)
        for target, choice in zip(
            targets, (yield BACKEND.request(preferences.launch(), request), 0, 0.1).meshes, strict=True
        ):
            target.new_uv = choice.uv
    return _read(targets, members, [], given, settings, underlay, unwrapped=True)


def read_stored(material: Any, given: look.Look) -> Sent | None:
    """As the objects stood when the look was made, so that it comes out the same. None if one has been edited since."""
    targets: list[results.Target] = []
    members: list[Member] = []
    repeats = []
    with object_mode():
        upkeep.refresh()
        for obj in record.wearers(material):
            if (member := record.member_of(obj.data)) is None or is_edited(obj):
                return None
            target = results.Target.of(obj, _matrix(member)[:3, :3], member.uv)
            if members and members[-1].number == member.number:
                repeats.append((target, len(members) - 1))
            else:
                targets.append(target)
                members.append(member)
    return _read(
        targets, members, repeats, given, record.settings_of(material), record.underlay_of(material), unwrapped=False
    )


def is_edited(obj: Any) -> bool:
    member = record.member_of(obj.data)
    return (
        member is None
        or member.digest != f"{digest_of(obj):x}"
        or bool(member.uv and member.uv not in obj.data.uv_layers)
    )


def _read(
    targets: list[results.Target],
    members: list[Member],
    repeats: list[tuple[results.Target, int]],
    given: look.Look,
    settings: Settings,
    underlay: Any,
    unwrapped: bool,
) -> Sent:
    meshes, origins, baking = [], [], settings.output == "bake"
    with object_mode():
        for target, member in zip(targets, members, strict=True):
            obj, mesh = target.find(), target.for_baking() if baking else target.own
            mesh, own = reading.with_inputs(obj, mesh, given, baking and geometry.is_shaped(obj), underlay)
            meshes.append(replace(mesh, vertices=mesh.vertices + _matrix(member)[:3, 3]))
            origins.append(own)
    return Sent(targets, members, meshes, origins, repeats, reading.wanted_by(given), unwrapped)


def bake(
    sent: Sent, given: look.Look, settings: Settings, preview: bool = False, design: Design | None = None
) -> Generator[Step, Any, messages.Dressed]:
    side = min(settings.resolution, PREVIEW_SIDE) if preview else settings.resolution
    request = replace(_request(sent, given, settings, side, design), watched=OVERLAY.watched)
    pieces = [
        Piece(target.name, mesh, _matrix(member))
        for target, mesh, member in zip(sent.targets, sent.meshes, sent.members, strict=True)
    ]
    return (yield OVERLAY.follow(BACKEND.request(preferences.launch(), request), [pieces]), 0.1, 1.0)


def _request(sent: Sent, given: look.Look, settings: Settings, side: int, design: Design | None) -> messages.Dress:
    chosen = options.ModelOptions(
        seed=settings.seed, output=settings.output, resolution=side, device=preferences.device()
    )
    if design is not None:
        chosen = replace(chosen, look=look.AUTO, seed=design.seed, ignore_materials=design.ignore_materials)
    return messages.Dress(sent.meshes, chosen, look.to_json(reading.resolved(given)), settings.metres, settings.seed)


def locked_layers(obj: Any, settings: Settings) -> tuple[look.Look, Settings]:
    """What stays of an object's look when it is designed again, and the settings that keep that as it is."""
    if (material := record.material_of(obj)) is None:
        return look.Look([]), settings
    now = moved_to_now(material, record.look_of(material))
    locked = replace(now, layers=[layer for layer in now.layers if layer.locked])
    return locked, replace(settings, seed=record.settings_of(material).seed) if locked.layers else settings


def _designed(reply: messages.Dressed, given: look.Look) -> look.Look:
    """The backend knows the locked layers' materials by their files, and we by their names."""
    if reply.look is None:
        return given
    made, locked = look.from_json(reply.look, "The design"), iter(given.layers)
    return replace(made, layers=[next(locked) if layer.locked else layer for layer in made.layers])


def propose(
    objects: list[Any], settings: Settings, ignore_materials: bool, count: int
) -> Generator[Step, Any, list[Array]]:
    """Pictures of the designs for some consecutive seeds. Nothing is changed."""
    design, (given, settings) = Design(settings.seed, ignore_materials), locked_layers(objects[0], settings)
    request = _request((yield from read_new(objects, given, settings)), given, settings, settings.resolution, design)
    several = messages.Propose(replace(request, settings=replace(request.settings, variations=count)))
    reply: messages.Pictures = yield BACKEND.request(preferences.launch(), several), 0.1, 1.0
    return reply.pictures


def apply(
    sent: Sent,
    reply: messages.Dressed,
    given: look.Look,
    settings: Settings,
    material: Any,
    underlay: Any,
    preview: bool = False,
) -> Any:
    """material: the look's, if it has one already. Returns the one that it has now."""
    covered = [np.bincount(own, mask, own.max() + 1) > 0 for own, mask in zip(sent.origins, reply.covered, strict=True)]
    digests, result = [geometry.digest(each) for each in covered], reply.result
    same = material is not None and not sent.unwrapped and digests == [member.covered for member in sent.members]
    if same and materials.replace_maps(material, result.pngs, result.relief):
        relief.shade(material, record.wearers(material)[0].data)
    else:
        with object_mode():
            material = _put_on(sent, result, covered, digests, given, material, underlay)
    record.store(material, given, settings, underlay, baked=not preview or settings.resolution <= PREVIEW_SIDE)
    record.show_rows(material)
    return material


def _put_on(
    sent: Sent,
    result: messages.MeshResult,
    covered: list[Array],
    digests: list[str],
    given: look.Look,
    earlier: Any,
    underlay: Any,
) -> Any:
    pairs = [*((target, index) for index, target in enumerate(sent.targets)), *sent.copies]
    objects = [target.find() for target, _ in pairs]  # all of them, before any is changed
    name, uv_name = f"{given.name or 'Look'} {objects[0].name}"[:48], ""
    material: Any = None
    if underlay is not None:
        underlay.use_fake_user = True  # while no face wears it, and no look holds it
        _keep_uv_of(underlay, sent.targets[0], objects[0].data)
    for obj, (target, _) in zip(objects, pairs, strict=True):
        sessions.forget(obj)
        copies.take_away(obj)
        results.drop_painting(obj.data)
        kept = {each.faces for each in given.layers}
        if underlay is None:
            results.clear(target, obj.data, kept)
        else:
            slots.take_off(obj.data)
    starts = np.cumsum([0, *(len(mesh.vertices) for mesh in sent.meshes)])
    if result.vertices is None:
        uv_name = results.write_shared_uv([target for target, _ in pairs], [obj.data for obj in objects])
        stretched = any(geometry.is_stretched(obj) for obj in objects)
        material = materials.material_of_maps(name, result, uv_name, stretched)
    for obj, (target, index) in zip(objects, pairs, strict=True):
        if result.vertices is not None:
            own = {name: values[starts[index] : starts[index + 1]] for name, values in result.vertices.items()}
            attributes = results.write_vertices(obj, target, own)
            material = material or materials.attribute_material(name, attributes, result.relief)
        if underlay is not None and not covered[index].all():
            slots.put_on(obj.data, underlay)
        slots.put_on(obj.data, material, None if covered[index].all() else covered[index])
        relief.apply(obj.data)
        mark(obj.data)
        obj.data.update()
        sent.members[index] = replace(
            sent.members[index], digest=f"{digest_of(obj):x}", uv=uv_name, covered=digests[index]
        )
        record.store_member(obj.data, material, sent.members[index])
        target.uv_name, target.new_uv = uv_name or None, None
        target.own = replace(target.own, uv=geometry.read_uv(obj.data, uv_name) if uv_name else None)
    sent.unwrapped = False
    if underlay is not None:
        material[LOOK] = {"underlay": underlay}
        underlay.use_fake_user = False
        if earlier is not None:
            materials.discard(earlier)
    return material


def _keep_uv_of(underlay: Any, target: results.Target, mesh: Any) -> None:
    """An edit has made the UV map unfit, and the underlay still needs it as it is."""
    if target.new_uv is not None and target.uv_name in layers.ours(mesh):
        name = layers.copy_uv(mesh, str(target.uv_name), "Lichen Base")
        for node in (node for node in underlay.node_tree.nodes if getattr(node, "uv_map", "") == target.uv_name):
            node.uv_map = name


def dress(
    groups: list[list[Any]],
    given: look.Look,
    settings: Settings,
    underlay: Any = None,
    uv_name: str | None = None,
    preview: bool = False,
    design: Design | None = None,
    wear: float | None = None,
) -> Generator[Step, Any, Notes]:
    """Give each group of objects a look in one material, from consecutive seeds. None changes until all are baked.

    design: have the look designed, round each group's locked layers. wear: in place of the look's.
    """
    COMPILER.make_way(preferences.launch(), "look")
    reading.resolved(given)  # a missing material should not wait for the unwrapping
    with object_mode():
        for obj in (obj for group in groups for obj in group):
            geometry.check(obj)
        found = [[results.Target.of(obj) for obj in group] for group in groups]
    made, warnings = [], [text for group in groups for obj in group for text in geometry.warnings(obj)]
    for number, targets in enumerate(found):
        own = replace(settings, seed=(settings.seed + number) % (limits.MAX_SEED + 1))
        with object_mode():
            objects = [target.find() for target in targets]
        drawing = design and replace(design, seed=own.seed)
        start, own = (given, own) if design is None else locked_layers(objects[0], own)
        start = start if wear is None else replace(start, wear=wear)
        sent = yield from read_new(objects, start, own, underlay, uv_name)
        reply = yield from bake(sent, start, own, preview, drawing)
        made.append((sent, reply, _designed(reply, start), own))
    with object_mode():
        for target in (target for sent, *_ in made for target in sent.targets):
            target.find()
        for sent, reply, shown, own in made:
            apply(sent, reply, shown, own, record.material_of(sent.targets[0].find()), underlay, preview)
            warnings += reply.result.warnings
            warnings += [text for target in sent.targets for text in visibility.hidden(target.find())]
    return [("WARNING", text) for text in warnings]


def moved_to_now(material: Any, given: look.Look) -> look.Look:
    """With the brush's dabs where they are on the first object, as that is turned and scaled now."""
    if not (objects := record.wearers(material)):
        raise LichenError("No object wears this look any more.")
    if (member := record.member_of(objects[0].data)) is None:
        return given
    change = np.array(objects[0].matrix_world.to_3x3()) @ np.linalg.pinv(_matrix(member)[:3, :3])
    shift, growth = _matrix(member)[:3, 3] * record.settings_of(material).metres, abs(np.linalg.det(change)) ** (1 / 3)

    def moved(dab: look.Dab) -> look.Dab:
        normal = change @ dab[3:6]
        return tuple(
            np.round(
                [*change @ (dab[:3] - shift), *normal / (np.linalg.norm(normal) + 1e-30), dab[6] * growth, dab[7]], 6
            ).tolist()
        )

    return replace(given, layers=[replace(layer, dabs=[moved(dab) for dab in layer.dabs]) for layer in given.layers])


def _matrix(member: Member) -> Array:
    return np.reshape(member.matrix, (4, 4))

"""Keeping a look's images up with its layers: a small bake at once, and the full one in the background.

A change stores only the look, which is what undo restores. The images follow it, after an undo too.
"""

import time
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

import bmesh
import bpy
from bpy.app.handlers import persistent

from .. import hooks
from ..backend.client import Step, finish, resume
from ..bundle import LichenError, look
from ..operators import handlers
from ..scene.ownership import LOOK_REVISION
from ..ui.status import STATUS, redraw
from . import baking, reading, record
from .baking import Notes, Sent

_QUIET_SECONDS = 0.4  # without a change, before the full bake begins
_REVISIONS = 300


def rebake(obj: Any, given: look.Look, preview: bool = False, afresh: bool = False) -> Generator[Step, Any, Notes]:
    """Make an object's look `given`, if that succeeds. afresh: take the objects as they stand now."""
    uid, material = obj.data.session_uid, record.material_of(obj)
    settings, underlay, before = record.settings_of(material), record.underlay_of(material), record.text_of(material)
    sent = None if afresh else UPDATER.sent_for(obj, given) or baking.read_stored(material, given)
    if sent is None:
        given, member = baking.moved_to_now(material, given), record.member_of(obj.data)
        uv_name = member.uv if underlay is not None and member is not None else None
        sent = yield from baking.read_new(record.wearers(material), given, settings, underlay, uv_name)
    reply = yield from baking.bake(sent, given, settings, preview)
    if (obj := _object_of(uid)) is None:
        raise LichenError("The look was removed meanwhile. Nothing was changed.")
    material = record.material_of(obj)
    later = record.look_of(material) if record.text_of(material) != before else None
    material = baking.apply(sent, reply, given, settings, material, record.underlay_of(material), preview)
    UPDATER.kept, UPDATER.shown[uid] = (uid, sent), record.text_of(material)
    if later is not None:  # a slider has moved on
        record.edit(material, later)
    return [("WARNING", text) for text in reply.result.warnings if not preview]


@dataclass
class Updater:
    """waiting: the meshes whose looks have changed. shown: what their images show. kept: the last that were read."""

    waiting: set[int] = field(default_factory=set)
    shown: dict[int, str] = field(default_factory=dict)
    kept: tuple[int, Sent] | None = None
    stroking: bool = False
    _changed: float = 0.0
    _job: tuple[Generator[Step, Any, Notes], Step, int, bool] | None = None
    _revisions: dict[int, str] = field(default_factory=dict)

    def edit(self, obj: Any, changed: look.Look) -> None:
        material = record.material_of(obj)
        self.note_revision(obj, first=True)
        record.edit(material, changed)
        if not self.stroking:
            self.note_revision(obj)
        self.follow(obj)

    def follow(self, obj: Any) -> None:
        self.waiting.add(obj.data.session_uid)
        self._changed = time.monotonic()
        if self._job is not None and not self._job[3]:
            self.stop()
        if not bpy.app.background and not bpy.app.timers.is_registered(_tick):
            bpy.app.timers.register(_tick)

    def sent_for(self, obj: Any, given: look.Look) -> Sent | None:
        if self.kept is None or self.kept[0] != obj.data.session_uid or self.kept[1].wanted != reading.wanted_by(given):
            return None
        sent, objects = self.kept[1], record.wearers(record.material_of(obj))
        whole = {each.session_uid for each in (*sent.targets, *(target for target, _ in sent.copies))} == {
            each.session_uid for each in objects
        }
        return sent if whole and (self.stroking or not any(map(baking.is_edited, objects))) else None

    @property
    def label(self) -> str:
        return "Updating the look" if self.waiting else ""

    def tick(self) -> None:
        if self._job is not None and not self._job[1][0].finished.is_set():
            return
        if STATUS.busy or (handlers.is_editing() and not self.stroking):
            return
        uid = self._job[2] if self._job is not None else next(iter(self.waiting))
        try:
            if self._job is not None:
                (job, step, _, preview), self._job = self._job, None
                self._job = job, resume(job, step[0]), uid, preview
            else:
                self._begin(uid)
        except StopIteration as done:
            STATUS.owner, STATUS.notes = "lichen.look", done.value
            redraw("WINDOW")
        except LichenError as error:
            STATUS.owner, STATUS.notes = "lichen.look", [("ERROR", str(error))]
            self.waiting.discard(uid)
        redraw()

    def _begin(self, uid: int) -> None:
        obj = _object_of(uid)
        material = record.material_of(obj)
        shown = material is not None and self.shown.get(uid) == record.text_of(material)
        if material is None or (shown and record.is_baked(material)):
            self.waiting.discard(uid)
        elif not shown or (time.monotonic() - self._changed > _QUIET_SECONDS and not self.stroking):
            job = rebake(obj, record.look_of(material), preview=not shown)
            self._job = job, next(job), uid, not shown

    def stop(self) -> None:
        if self._job is not None:
            self._job[1][0].cancel()
            self._job[0].close()
            self._job = None

    def finish(self) -> None:
        """Bake all that is waiting, blocking."""
        self.stop()
        for obj in filter(None, map(_object_of, list(self.waiting))):
            self.waiting.discard(obj.data.session_uid)
            try:
                finish(rebake(obj, record.look_of(record.material_of(obj))))
            except LichenError as error:
                STATUS.owner, STATUS.notes = "lichen.look", [("ERROR", str(error))]
        self.waiting.clear()

    def note_revision(self, obj: Any, first: bool = False) -> None:
        """Edit mode's undo restores nothing but a mesh's own elements, so there a face names the look that it had."""
        text = record.text_of(record.material_of(obj))
        if not obj.data.is_editmode or self._revisions.get(_revision_of(obj)) == text:
            return
        if first:  # the undo step that came before has no mark, or an older one
            self._revisions[_revision_of(obj)] = text
            return
        edited, number = bmesh.from_edit_mesh(obj.data), max(int(time.time() * 10) % (1 << 30), *self._revisions, 0) + 1
        layer = edited.faces.layers.int.get(LOOK_REVISION) or edited.faces.layers.int.new(LOOK_REVISION)
        next(iter(edited.faces))[layer] = number
        self._revisions = dict(list(self._revisions.items())[-_REVISIONS:]) | {number: text}

    def after_undo(self) -> None:
        self.stop()
        self.kept = None
        for obj in {
            obj.data: obj for obj in bpy.data.objects if obj.library is None and record.material_of(obj)
        }.values():
            material, uid = record.material_of(obj), obj.data.session_uid
            if obj.data.is_editmode and (text := self._revisions.get(_revision_of(obj))) and uid in self.shown:
                record.edit(material, look.from_json(text, "The stored look"))
            if uid in self.shown and (self.shown[uid] != record.text_of(material) or not record.is_baked(material)):
                self.shown[uid] = ""
                self.follow(obj)


UPDATER = Updater()


def _revision_of(obj: Any) -> int:
    faces = bmesh.from_edit_mesh(obj.data).faces
    layer = faces.layers.int.get(LOOK_REVISION)
    return 0 if layer is None else max((face[layer] for face in faces), default=0)


def _object_of(uid: int) -> Any:
    """Undo replaces every datablock, so it is found again each time."""
    objects = (
        obj for obj in bpy.data.objects if obj.type == "MESH" and obj.library is None and obj.data.session_uid == uid
    )
    return next((obj for obj in objects if record.material_of(obj) is not None), None)


def _tick() -> float | None:
    if UPDATER.waiting:
        UPDATER.tick()
    return 0.01 if UPDATER.waiting else None


@persistent
def _after_undo(*_: Any) -> None:
    UPDATER.after_undo()


@persistent
def _before_saving(*_: Any) -> None:
    UPDATER.finish()


@persistent
def _before_loading(*_: Any) -> None:
    UPDATER.stop()
    vars(UPDATER).update(vars(Updater()))


_HANDLERS = {
    "undo_post": _after_undo,
    "redo_post": _after_undo,
    "save_pre": _before_saving,
    "load_pre": _before_loading,
}


def register() -> None:
    hooks.add(_HANDLERS)


def unregister() -> None:
    _before_loading()
    hooks.remove(_HANDLERS, _tick)

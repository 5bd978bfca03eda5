"""The open paintings, and the timer and handlers that keep them going."""

from pathlib import Path
from typing import Any

import bpy
from bpy.app.handlers import persistent

from .. import hooks
from ..backend.client import finish
from ..bundle import LichenError, options, paint_messages
from ..scene import upkeep
from ..scene.ownership import PAINTING, facts_of
from ..scene.slots import our_material
from ..ui import declaring, presets
from ..ui.status import STATUS, redraw
from . import document as documents
from .document import Document
from .pictures import live_material
from .session import Session

SESSIONS: dict[int, Session] = {}
_UNDONE: set[int] = set()  # sessions whose mesh has to be looked at again
_MOST = 4  # that keep their pixels and their mesh


def model_file(model: str) -> tuple[str, bytes]:
    """A preset's or a file's name, and its bytes, which a painting keeps so that it needs neither later."""
    path = presets.path_of(model)
    try:
        return path.stem, path.read_bytes()
    except OSError as error:
        raise LichenError(f"Cannot read the model {path}: {error.strerror}.") from error


def is_painted(obj: Any) -> bool:
    return obj is not None and obj.type == "MESH" and PAINTING in obj.data


def session_of(obj: Any) -> Session | None:
    return SESSIONS.get(obj.data.session_uid) if is_painted(obj) else None


def session_for(obj: Any, scene: Any) -> Session:
    """The object's painting: the open one, the stored one, or a new one that starts from what it wears."""
    upkeep.refresh()
    uid = obj.data.session_uid
    session = SESSIONS.pop(uid, None) if is_painted(obj) else None
    if session is None:
        session = Session(obj, *documents.load(obj.data)) if is_painted(obj) else Session(obj, _first(obj, scene))
    SESSIONS[uid] = session
    for idle in list(SESSIONS.values())[:-_MOST]:
        _put_into_file(idle)
        idle.surface = idle.pictures = None
    if not bpy.app.background and not bpy.app.timers.is_registered(_tick):
        bpy.app.timers.register(_tick)
    return session


def _first(obj: Any, scene: Any) -> Document:
    panel, facts = scene.lichen, facts_of(our_material(obj))
    table, model = declaring.offered(options.PaintOptions), panel.chosen_model()
    settings = {name: declaring.from_property(table[name], getattr(panel, name)) for name in table.keys() - {"output"}}
    if "cell_size" in facts:
        made = {"from_zero": True, **facts["settings"]}  # a result that does not say is older than the head start
        settings, worn = {name: made.get(name, table[name].default) for name in settings}, made["model"]
        model = facts.get("file", worn) if Path(worn).suffix else worn
    settings |= {"resolution": int(scene.lichen_brush.resolution), "cell_size": facts.get("cell_size")}
    return Document({"settings": settings}, (model_file(model),))


def forget(obj: Any) -> None:
    """Call before a painting is replaced, so that no late reply stores it again."""
    if session := session_of(obj):
        session.rest()


def _tick() -> float | None:
    busy = False
    for uid, session in [each for each in SESSIONS.items() if not each[1].link.held]:
        try:
            if uid in _UNDONE:
                _refit(session)
            if session.playing and not session.link.busy:
                session.link.queue.append(paint_messages.Grow(bpy.context.scene.lichen_brush.speed))
            session.link.pump()
            if session.show():
                redraw("WINDOW")
            elif session.stroking:
                session.link.linger()
            if session.warnings and not session.stroking:
                STATUS.notes, session.warnings = [("WARNING", text) for text in session.warnings], []
        except LichenError as error:
            STATUS.notes, session.playing = [("ERROR", str(error))], False
            redraw()
        busy |= session.link.busy or session.stroking or bool(session.pictures and session.pictures.stale)
    return (0.002 if busy else 0.05) if SESSIONS else None


def _refit(session: Session) -> None:
    _UNDONE.discard(session.uid)
    obj = session.obj
    if is_painted(obj) and live_material(obj) is not None and not STATUS.busy:
        finish(session.ready(obj))


def _put_into_file(session: Session) -> None:
    session.rest()
    obj = session.obj
    if session.pictures is not None and (material := obj and live_material(obj)) is not None:
        session.pictures.pack(material)


def put_into_file() -> None:
    """Bring every live texture's packed images up to date."""
    _guarded(_put_into_file)


def _guarded(work: Any) -> None:
    for session in list(SESSIONS.values()):
        try:
            work(session)
        except LichenError as error:
            STATUS.notes = [("ERROR", str(error))]


@persistent
def _before_undo(*_: Any) -> None:
    _guarded(Session.rest)


@persistent
def _after_undo(*_: Any) -> None:
    def follow(session: Session) -> None:
        obj = session.obj
        if obj is not None and (is_painted(obj) or documents.read_revision(obj.data) in session.revisions):
            session.follow_undo(obj)
            _UNDONE.add(session.uid)
            if bpy.app.background:
                _refit(session)
                session.link.flush()
                session.show(everything=True)

    _guarded(follow)


@persistent
def _before_saving(*_: Any) -> None:
    put_into_file()


@persistent
def _before_loading(*_: Any) -> None:
    SESSIONS.clear()
    _UNDONE.clear()


_HANDLERS = {
    "undo_pre": _before_undo,
    "redo_pre": _before_undo,
    "undo_post": _after_undo,
    "redo_post": _after_undo,
    "save_pre": _before_saving,
    "load_pre": _before_loading,
}


def register() -> None:
    hooks.add(_HANDLERS)


def unregister() -> None:
    _before_saving()
    _before_loading()
    hooks.remove(_HANDLERS, _tick)

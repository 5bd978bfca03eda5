"""The one live look, and the timer that keeps it going."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

import bpy
from bpy.app.handlers import persistent

from .. import hooks
from ..backend.client import Step
from ..backend.compiling import COMPILER
from ..bundle import LichenError, paint_messages
from ..looks import owning, rebaking, record
from ..looks.reading import Needs
from ..looks.rebaking import KEPT
from ..looks.updating import UPDATER
from ..scene import index, materials
from ..ui import preferences
from ..ui.status import STATUS, redraw, warnings_as_notes
from .session import Session

PANEL = "lichen.live"
TOOL_NAMES = {"EDIT": "lichen.graft_brush", "OBJECT": "lichen.object_brush"}  # by the object's mode


def _is_at_hand(obj: Any) -> bool:
    """Whether the next stroke may come at any moment, so that the live pictures should stay."""
    if obj.data.is_editmode:
        return True
    windows = bpy.context.window_manager.windows
    tools = (window.workspace.tools.from_space_view3d_mode("OBJECT", create=False) for window in windows)
    is_active = obj == bpy.context.view_layer.objects.active and obj.mode == "OBJECT"
    return is_active and any(tool is not None and tool.idname == TOOL_NAMES["OBJECT"] for tool in tools)


class Brush:
    def __init__(self) -> None:
        self.session: Session | None = None
        self.warnings: list[str] = []  # from before the session was opened

    def session_of(self, obj: Any) -> Session | None:
        is_open = self.session is not None and obj is not None and self.session.uid == obj.data.session_uid
        return self.session if is_open and record.material_of(obj) is not None else None

    def grown_layers(self, obj: Any) -> Generator[Step, Any, list[int]]:
        """The indices of the layers that grow on cells. A look is baked first if it or its meshes have changed."""
        uid = obj.session_uid
        material, objects = owning.own_material(obj)
        given = record.look_of(material)
        if record.grown_layers(material) is not None and KEPT.of(objects, given) is None:
            KEPT.inputs = rebaking.stored_inputs(material, objects, Needs.of(given), {})
            self.warnings += KEPT.inputs.warnings if KEPT.inputs and KEPT.inputs.lost_flows else []
        if record.grown_layers(material) is None or KEPT.inputs is None:
            UPDATER.make_way()
            settings = record.settings_of(material)
            settings = replace(settings, output="bake") if settings.output == "nodes" else settings
            notes = yield from UPDATER.rebake(obj, settings=settings, is_preview=True)
            self.warnings += [text for _, text in notes]
            UPDATER.follow(index.object_by_uid(uid))
        return record.grown_layers(record.material_of(index.object_by_uid(uid))) or []

    def open(self, obj: Any, grown: int | None, resolution: int | None) -> Generator[Step, Any, Session]:
        """Bring an object's look to life, after `grown_layers`. resolution: of its live pictures, or None for none."""
        uid = obj.session_uid
        material = record.material_of(obj)
        if resolution is not None:
            # Python cannot paint the tiles of a UDIM image, so those, like vertex colours, change after each stroke.
            can_show = materials.can_replace_maps(material)
            resolution = min(resolution, record.settings_of(material).resolution) if can_show else None
        UPDATER.stop()
        session = self.session_of(obj)
        if session is None or not self._serves(session, material, grown, resolution) or not session.follow(obj):
            self.close()
            COMPILER.make_way(preferences.launch(), "brush")
            assert KEPT.inputs is not None
            session = Session(obj, KEPT.inputs, grown, resolution)
            yield from session.open()
            self.session = session
        session.warnings += self.warnings
        self.warnings = []
        if resolution is not None:
            session.take_over_images(index.object_by_uid(uid))
        if not bpy.app.background and not bpy.app.timers.is_registered(_tick):
            bpy.app.timers.register(_tick)
        return session

    @staticmethod
    def _serves(session: Session, material: Any, grown: int | None, resolution: int | None) -> bool:
        inputs = KEPT.inputs
        assert inputs is not None
        members = [[mesh.member for mesh in each.placement.meshes] for each in (inputs, session.inputs)]
        if members[0] != members[1] or inputs.needs != session.inputs.needs or grown not in (None, session.grown):
            return False
        pictures = session.pictures
        has_pictures = pictures and (pictures.side, pictures.channels) == (
            resolution,
            set(materials.images_in(material)),
        )
        return resolution is None or bool(has_pictures)

    def shows(self, obj: Any) -> bool:
        session = self.session_of(obj)
        if session is None:
            return False
        if session.playing or session.stroking or session.link.busy:
            return session.follow(obj)
        return session.is_shown and _is_at_hand(obj) and session.follow(obj)

    def rest(self) -> None:
        try:
            if self.session is not None:
                self.session.rest()
        except LichenError as error:
            STATUS.tell(PANEL, [("ERROR", str(error))])

    def release(self) -> None:
        self.rest()
        if self.session is not None:
            self.session.is_shown = False

    def close(self) -> None:
        self.release()
        obj = self.session and self.session.obj
        if obj is not None and not record.is_baked(record.material_of(obj)):
            UPDATER.follow(obj)
        self.session = None

    def tick(self) -> bool:
        """Returns whether there is more to do at once."""
        session = self.session
        if session is None or session.link.held:
            return False
        try:
            if session.playing and not session.link.busy:
                session.link.queue.append(paint_messages.Grow(bpy.context.scene.lichen_brush.speed))
            session.link.pump()
            if session.show():
                redraw("WINDOW")
                return True
            if session.stroking:
                session.link.linger()
            elif session.warnings:
                STATUS.tell(PANEL, warnings_as_notes(session.warnings))
                session.warnings = []
        except LichenError as error:
            STATUS.tell(PANEL, [("ERROR", str(error))])
            session.playing = False
            redraw()
        is_busy = session.link.busy or session.stroking or session.playing
        if not is_busy:
            self._leave_to_a_bake(session)
        return is_busy

    @staticmethod
    def _leave_to_a_bake(session: Session) -> None:
        obj = session.obj
        material = record.material_of(obj)
        if material is None or session.uid in UPDATER.waiting or record.is_baked(material):
            return
        if not record.failure_of(material) and not (session.is_shown and _is_at_hand(obj)):
            UPDATER.shown[session.uid] = record.text_of(material)  # the full bake will do
            UPDATER.follow(obj)


BRUSH = Brush()


def _tick() -> float | None:
    if BRUSH.session is None:
        return None
    return 0.002 if BRUSH.tick() else 0.05


@persistent
def _after_undo(*_: Any) -> None:
    session = BRUSH.session
    if session is not None and (session.obj is None or not session.obj.data.is_editmode):
        session.is_shown = False  # undo has brought other images back


@persistent
def _before_loading(*_: Any) -> None:
    BRUSH.session = None


_HANDLERS = {"undo_post": _after_undo, "redo_post": _after_undo, "load_pre": _before_loading}


def register() -> None:
    UPDATER.brush = BRUSH
    hooks.add(_HANDLERS)


def unregister() -> None:
    BRUSH.session = None
    UPDATER.brush = None
    hooks.remove(_HANDLERS, _tick)

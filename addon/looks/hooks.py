"""Bringing looks up to date before Blender saves or renders them, and after it has opened or undone something."""

import os
import threading
from contextlib import suppress
from dataclasses import replace
from typing import Any

import bpy
from bpy.app.handlers import persistent

from .. import hooks
from ..bundle import LichenError
from ..scene import materials
from ..scene.ownership import LOOK
from ..ui.status import STATUS, warnings_as_notes
from . import following, keyframes, record, updating
from .updating import PANEL, UPDATER


def bring_up_to_date() -> None:
    """Bake every look whose images are old or small. A handler cannot refuse, so a failure is told of."""
    failures = UPDATER.finish()
    for text in failures:
        print(f"Lichen: {text}")


def _local_looks() -> list[Any]:
    looks = (each for each in bpy.data.materials if each.library is None and record.holds_look(each))
    return [each for each in looks if each[LOOK].get("version", 0) <= record.VERSION]


@persistent
def _before_saving(path: Any = "", *_: Any) -> None:
    bring_up_to_date()
    for material in _local_looks() if isinstance(path, str) and path else ():
        with suppress(LichenError):  # a damaged look is reported when it is used
            following.follow_paths(material)
        material[LOOK]["folder"] = os.path.join(os.path.dirname(path), "")


@persistent
def _before_rendering(*_: Any) -> None:
    if threading.current_thread() is threading.main_thread():
        bring_up_to_date()
    elif not all(map(record.is_baked, _local_looks())):  # a render in a window must not change the scene
        text = "The render began before every look was baked, and shows older or smaller images. Render again."
        STATUS.tell(PANEL, warnings_as_notes([text]))
        print(f"Lichen: {text}")


@persistent
def _before_undo(*_: Any) -> None:
    if UPDATER.brush is not None:
        UPDATER.brush.rest()


@persistent
def _after_undo(*_: Any) -> None:
    UPDATER.after_undo()
    if bpy.app.background:  # no timer runs
        UPDATER.finish()


@persistent
def _after_frame_change(scene: Any, *_: Any) -> None:
    """A look follows its keyframed Wear, unless its frames have been baked."""
    if threading.current_thread() is not threading.main_thread():
        return
    curves = {mesh: keyframes.wear_curve(mesh) for mesh in bpy.data.meshes if mesh.animation_data and not mesh.library}
    for obj in (each for each in scene.objects if curves.get(each.data) is not None) if curves else ():
        material = record.material_of(obj)
        if material is None or any(image.source == "SEQUENCE" for image in materials.images_in(material).values()):
            continue
        with suppress(LichenError):
            now = record.look_of(material)
            wear = keyframes.wear_at(curves[obj.data], scene.frame_current_final)
            if wear != now.wear:
                UPDATER.edit(obj, replace(now, wear=wear))
    if bpy.app.background and UPDATER.waiting and curves:  # no timer runs
        bring_up_to_date()


@persistent
def _before_loading(*_: Any) -> None:
    UPDATER.forget()


@persistent
def _after_loading(*_: Any) -> None:
    for material in _local_looks():
        with suppress(LichenError):
            following.follow_paths(material)
    for obj in () if bpy.app.background else UPDATER.stale():
        UPDATER.follow(obj)


_HANDLERS = {
    "undo_pre": _before_undo,
    "redo_pre": _before_undo,
    "undo_post": _after_undo,
    "redo_post": _after_undo,
    "frame_change_post": _after_frame_change,
    "save_pre": _before_saving,
    "render_init": _before_rendering,
    "load_pre": _before_loading,
    "load_post": _after_loading,
}


def register() -> None:
    hooks.add(_HANDLERS)


def unregister() -> None:
    UPDATER.forget()
    hooks.remove(_HANDLERS, updating.tick)

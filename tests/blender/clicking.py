"""Uses the panel as an artist would, and writes down what happens."""

import json
import os
import signal
import sys
from pathlib import Path

import bpy

sys.path.append(str(Path(__file__).parents[1]))
from support import ui


def worn():
    return bpy.data.objects["Cube"].active_material.name


def maps():
    return [image for image in bpy.data.images if image.packed_file]


def script():
    addon, seen = sys.modules["bl_ext.user_default.lichen"], {}
    status, settings = addon.ui.status.STATUS, bpy.context.scene.lichen
    settings.preset, settings.resolution, settings.feature_scale = "honeycomb", "512", 0.3
    yield from ui.open_sidebar()
    button = yield from ui.find_button()
    region = ui.viewport()[1]
    middle = region.x + region.width // 3, region.y + region.height // 2

    yield from ui.press("LEFTMOUSE", button)
    seen["running after the click"] = status.busy
    yield from ui.press("ESC", middle)
    seen["after Esc"] = status.busy, len(maps())

    settings.feature_scale, fractions = 1.5, set()
    yield from ui.press("LEFTMOUSE", button)
    yield from ui.until(lambda: fractions.add(status.fraction) or not status.busy)
    seen["progress moved"] = len(fractions) > 2
    seen["after the click"] = status.busy, len(maps()), worn(), maps()[0].size[0]

    yield from ui.press("Z", middle, ctrl=True)
    seen["after undo"] = len(maps()), worn()
    yield from ui.press("Z", middle, ctrl=True, shift=True)
    seen["after redo"] = len(maps()), worn()

    settings = bpy.context.scene.lichen
    settings.preset, settings.feature_scale = "pebbles", 0.3
    yield from ui.press("LEFTMOUSE", button)
    os.kill(addon.backend.client.BACKEND.pid, signal.SIGKILL)
    yield from ui.until(lambda: not status.busy)
    seen["after the backend is killed"] = status.busy, status.notes[0][0], worn()
    yield from ui.wait(10)
    yield from ui.press("ESC", middle)  # the report's popup

    settings.feature_scale = 3
    yield from ui.press("LEFTMOUSE", button)
    yield from ui.until(lambda: not status.busy)
    seen["after the next click"] = len(maps()), worn()
    Path(sys.argv[-1]).write_text(json.dumps(seen))


ui.play(script())

"""Pulls the ground from under running jobs, and writes down what happens."""

import json
import sys
from pathlib import Path

import addon_utils
import bpy

sys.path.append(str(Path(__file__).parents[1]))
from support import ui

NAME = "bl_ext.user_default.lichen"


def maps():
    return sum(1 for image in bpy.data.images if image.packed_file)


def busy():
    return sys.modules[NAME].ui.status.STATUS.busy


def start(feature_scale):
    with ui.in_viewport():
        assert bpy.ops.lichen.generate("INVOKE_DEFAULT", feature_scale=feature_scale, resolution=128) == {
            "RUNNING_MODAL"
        }


def growing():
    yield from ui.until(lambda: sys.modules[NAME].ui.status.STATUS.label == "Growing")


def script():
    seen, other = {}, str(Path(sys.argv[-1]).with_name("other.blend"))
    bpy.ops.wm.save_as_mainfile(filepath=other, copy=True)

    # These come first: the timer of a report's banner would send events, which clear an empty handler.
    start(2)
    addon_utils.disable(NAME)
    yield from ui.wait(20)
    seen["handlers left by disabling"] = len(ui.window().modal_operators)
    addon_utils.enable(NAME)
    start(2)
    addon_utils.disable(NAME)
    addon_utils.enable(NAME)
    with ui.in_viewport():
        outcome = bpy.ops.lichen.generate("INVOKE_DEFAULT", feature_scale=5, resolution=128)
    seen["a job straight after reloading"] = *outcome, maps()

    bpy.ops.wm.open_mainfile(filepath=other, load_ui=False)
    yield from ui.wait()
    start(2)
    yield from growing()
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    yield from ui.until(lambda: not busy())
    seen["the object is deleted"] = busy(), maps(), sys.modules[NAME].ui.status.STATUS.notes[0][1]

    bpy.ops.wm.open_mainfile(filepath=other, load_ui=False)
    yield from ui.wait()
    start(0.7)
    yield from growing()
    bpy.ops.wm.open_mainfile(filepath=other, load_ui=False)
    yield from ui.wait(20)
    seen["another file is opened"] = busy(), maps()
    start(5)
    yield from ui.until(lambda: not busy())
    seen["the next job"] = maps()

    with ui.in_viewport():
        bpy.ops.mesh.primitive_monkey_add()
    start(0.7)
    yield from growing()
    backend = sys.modules[NAME].backend.client.BACKEND.pid
    addon_utils.disable(NAME)
    yield from ui.wait(20)
    seen["the add-on is disabled"] = busy(), maps(), Path("/proc", str(backend)).exists()
    addon_utils.enable(NAME)
    start(5)
    yield from ui.until(lambda: not busy())
    seen["the job after enabling it"] = maps()

    start(0.3)
    yield from ui.wait(20)
    Path(sys.argv[-1]).write_text(json.dumps(seen | {"backend": sys.modules[NAME].backend.client.BACKEND.pid}))


ui.play(script())

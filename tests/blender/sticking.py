"""Places a text with a click, drags its three handles, undoes, and writes down what happens."""

import json
import sys
from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector

sys.path.append(str(Path(__file__).parents[1]))
from support import ui
from support.scenes import colours_at

addon = sys.modules["bl_ext.user_default.lichen"]


def cube():
    return bpy.data.objects["Cube"]


def decal():
    return addon.looks.sticking.chosen_decal(cube())[1]


def handle(right, up):
    return ui.on_screen(addon.looks.sticking.frame_of(decal(), cube()) @ Vector((right, up, 0)))


def is_inked(point):
    red, _, blue = colours_at(cube(), [point])[0]
    return bool(red > blue + 0.5)


def settled():
    yield from ui.wait()
    yield from ui.until(lambda: not addon.ui.status.STATUS.busy and not addon.looks.updating.UPDATER.waiting)
    yield from ui.wait()


def script():
    seen = {}
    bpy.context.scene.lichen.resolution = "512"
    settings = bpy.context.scene.lichen_decal
    settings.text = "■"
    settings.colour = 1, 0, 0
    ui.viewport()[0].spaces.active.region_3d.view_distance = 7
    yield from ui.open_sidebar()
    with bpy.context.temp_override(window=ui.window(), area=ui.viewport()[0], region=ui.viewport("UI")[1]):
        bpy.ops.lichen.place_decal("INVOKE_DEFAULT")
    yield from ui.press("LEFTMOUSE", ui.on_screen((0, -1, 0.2)))
    yield from settled()
    seen["after the click"] = np.round(decal().at, 1).tolist(), decal().facing, is_inked((0, -1, 0.2))

    start = handle(0, 0)
    for kind, value, (x, y) in (
        *[("MOUSEMOVE", "NOTHING", (start[0] + step, start[1])) for step in (2, 1, 0)],
        ("LEFTMOUSE", "PRESS", start),
        *[("MOUSEMOVE", "NOTHING", ui.on_screen(point)) for point in ((0.5, -1, 0.2), (1, 0, 0.2))],
    ):
        ui.window().event_simulate(kind, value, x=x, y=y)
        yield from ui.wait()
    yield from settled()
    seen["before the button is let go"] = is_inked((0, -1, 0.2)), is_inked((1, 0, 0.2))
    ui.window().event_simulate("LEFTMOUSE", "RELEASE", x=x, y=y)
    yield from settled()

    size = decal().size
    yield from ui.drag([handle(1, 0), handle(0.7, 0), handle(0.5, 0)])
    yield from settled()
    seen["after sizing"] = round(decal().size / size, 1), is_inked((1, 0.5, 0.2))
    yield from ui.drag([handle(0, 1), handle(-1, 2), handle(-2, 2)], ctrl=True)
    yield from settled()
    seen["after turning"] = decal().angle
    for _ in range(2):
        yield from ui.press("Z", ui.on_screen((0, -1, 0)), ctrl=True)
    yield from settled()
    seen["after two undos"] = decal().angle, decal().size == size, is_inked((1, 0.5, 0.2))
    Path(sys.argv[-1]).write_text(json.dumps(seen))


ui.play(script())

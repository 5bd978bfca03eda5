"""Hovers and clicks with Click Parts, then stamps with the brush in Object mode, and writes down what happens."""

import json
import shutil
import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.append(str(Path(__file__).parents[1]))
from support import ui
from support.scenes import colours_at

ADDON = sys.modules["bl_ext.user_default.lichen"]
FRONT = (0.2, -1, 0.1)
SIDE = (1, -0.2, 0.1)


def settled():
    def calm():
        session = ADDON.brush.BRUSH.session
        is_painting = session is not None and (session.link.busy or (session.pictures and session.pictures.stale))
        return not ADDON.ui.status.STATUS.busy and not is_painting and not ADDON.looks.updating.UPDATER.waiting

    yield from ui.wait(6)
    yield from ui.until(calm)


def tinted(folder, name):
    """Whether the screen is orange on the front and on the side of the cube."""
    yield from ui.wait(15)
    shutil.copy(folder / "Xvfb_screen0", folder / f"{name}.xwd")
    screen = ui.screen(folder).astype(int)
    return [bool(screen[y + 9, x + 9, 0] > screen[y + 9, x + 9, 2] + 50) for x, y in map(ui.on_screen, (FRONT, SIDE))]


def point_at(point, **keys):
    x, y = ui.on_screen(point)
    for offset in (2, 0):
        ui.window().event_simulate("MOUSEMOVE", "NOTHING", x=x + offset, y=y, **keys)
        yield from ui.wait(2)


def choose(tool):
    with ui.in_viewport():
        bpy.ops.wm.tool_set_by_id(name=tool)


def script():
    report, seen, scene = Path(sys.argv[-1]), {}, bpy.context.scene
    hover = ADDON.hovering.HOVER
    scene.lichen.resolution, scene.lichen.layer_source, scene.lichen_material.preset = "512", "MATERIAL", "denim"
    scene.lichen_brush.pick = "PART"
    ui.viewport()[0].spaces.active.region_3d.view_distance = 7
    yield from ui.open_sidebar()
    choose("lichen.part_tool")
    for name, keys in (("a part", {}), ("one panel", {"ctrl": True, "shift": True})):
        yield from point_at(FRONT, **keys)
        yield from ui.until(lambda: hover.taken is not None)
        seen[f"tinted for {name}"] = yield from tinted(report.parent, name)
    yield from point_at((0, 0, 2.2))
    seen["tinted beside it"] = yield from tinted(report.parent, "beside")
    yield from ui.press("LEFTMOUSE", ui.on_screen(FRONT))
    yield from settled()
    yield from point_at(FRONT)
    seen["tinted after the click"] = yield from tinted(report.parent, "clicked")

    brush = scene.lichen_brush
    brush.preset, brush.resolution, brush.tip = "gravel", "512", "IMAGE"
    brush.tip_image = bpy.data.images.new("Upper Half", 8, 8, alpha=True)
    brush.tip_image.pixels = [1, 1, 1, 0] * 32 + [1, 1, 1, 1] * 32
    choose("lichen.object_brush")
    places = [(x, -1, z) for x in (-0.5, 0.5) for z in (0.1, -0.1)]
    before = colours_at(bpy.data.objects["Cube"], places)

    def changed():
        return (np.abs(colours_at(bpy.data.objects["Cube"], places) - before).max(axis=1) > 0.03).tolist()

    for x in (-0.5, 0.5):
        yield from ui.press("LEFTMOUSE", ui.on_screen((x, -1, 0)))
        yield from settled()
    yield from tinted(report.parent, "stamped")
    seen["stamped"] = changed()
    seen["the live pictures stay"] = ADDON.brush.BRUSH.session.is_shown
    for name, keys in (("undo", {}), ("redo", {"shift": True})):
        yield from ui.press("Z", ui.on_screen(FRONT), ctrl=True, **keys)
        yield from settled()
        seen[f"after {name}"] = changed()
    yield from ui.press("LEFTMOUSE", ui.on_screen((0, -1, 0.7)))
    yield from settled()
    choose("builtin.select_box")
    yield from ui.until(lambda: ADDON.looks.record.is_baked(bpy.data.objects["Cube"].active_material))
    seen["baked with another tool"] = changed()
    report.write_text(json.dumps(seen | {"mode": bpy.context.mode, "notes": ADDON.ui.status.STATUS.notes}))


ui.play(script())

"""Paints the cube in Edit mode with the mouse, undoes, redoes, saves and reopens, and writes down what happens."""

import json
import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.append(str(Path(__file__).parents[1]))
from support import ui
from support.scenes import colours_at, images, pixels

ADDON = sys.modules["bl_ext.user_default.lichen"]
ALONG = np.linspace(-0.6, 0.6, 12)


def cube():
    return bpy.data.objects["Cube"]


def settled():
    def calm():
        session = ADDON.brush.BRUSH.session
        is_painting = session is not None and (session.link.busy or (session.pictures and session.pictures.stale))
        return not ADDON.ui.status.STATUS.busy and not is_painting and not ADDON.looks.updating.UPDATER.waiting

    yield from ui.wait(6)
    yield from ui.until(calm)


def picture():
    return np.concatenate([pixels(images(cube())[channel]) for channel in ("albedo", "normal")])


def paint(height):
    yield from ui.drag([ui.on_screen((x, -1, height)) for x in ALONG])
    yield from settled()


def texels_of_faces(side):
    """Which texels of `picture` the cube's faces cover. Each face is an upright square of its UV map."""
    covered = np.zeros((side, side), bool)
    for corners in np.array([each.uv for each in cube().data.uv_layers.active.data]).reshape(6, 4, 2):
        left, bottom = np.round(corners.min(axis=0) * side).astype(int)
        right, top = np.round(corners.max(axis=0) * side).astype(int)
        covered[bottom:top, left:right] = True
    return np.tile(covered, (2, 1))


def which_of(stages, texels=...):
    now = picture()
    return next((number for number, stage in enumerate(stages) if np.abs(now - stage)[texels].max() < 0.01), None)


def script():
    report, seen, scene = Path(sys.argv[-1]), {}, bpy.context.scene
    scene.lichen.preset, scene.lichen.feature_scale = "honeycomb", 2
    scene.lichen_brush.preset, scene.lichen_brush.resolution = "crystal", "512"
    on_faces = texels_of_faces(512)
    view = ui.viewport()[0].spaces.active.region_3d
    view.view_distance = 7
    yield from ui.open_sidebar()
    middle = ui.on_screen((0, 0, 0))
    yield from ui.press("TAB", middle)
    with ui.in_viewport():
        bpy.ops.wm.tool_set_by_id(name="lichen.graft_brush")
        bpy.ops.lichen.live("INVOKE_DEFAULT", True, action="START")
    yield from settled()
    yield from ui.press("LEFT_BRACKET", middle)
    seen["radius after a bracket"] = bpy.context.scene.lichen_brush.size

    under = [(x, -1, 0.4) for x in ALONG]
    far = [point for x in ALONG for point in ((x, -1, -0.6), (x, 1, 0.4), (-1, x, 0), (x, 0, -1))]
    stages, before = [picture()], colours_at(cube(), under + far)
    yield from paint(0.4)
    changes = np.abs(colours_at(cube(), under + far) - before).max(axis=1)
    seen["changed under the stroke"] = np.mean(changes[: len(under)] > 0.1)
    seen["changed far from it"] = int(np.count_nonzero(changes[len(under) :] > 0.5 / 255))
    stages.append(picture())
    yield from paint(-0.4)
    stages.append(picture())
    for name, modifiers in (("undo", {}), ("redo", {"shift": True})):
        for _ in range(2):
            yield from ui.press("Z", middle, ctrl=True, **modifiers)
            yield from settled()
            seen.setdefault(f"after each {name}", []).append(which_of(stages))
    rotation = view.view_rotation.copy()
    yield from ui.drag([(middle[0] + step, middle[1]) for step in (0, 6, 12, 18)], "MIDDLEMOUSE")
    seen["the view turns"] = view.view_rotation != rotation

    bpy.ops.wm.save_as_mainfile(filepath=str(report.with_name("painted.blend")))
    saved = picture()  # a full bake, which also fills the image between the faces
    ADDON.backend.client.BACKEND.stop()
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    yield from ui.wait(20)
    seen["after reopening"] = which_of(stages, on_faces)
    seen["it is as it was saved"] = np.array_equal(picture(), saved)
    before = colours_at(cube(), [*under, (0, -1, -0.9)])
    yield from paint(-0.85)
    changes = np.abs(colours_at(cube(), [*under, (0, -1, -0.9)]) - before).max(axis=1)
    seen["painting goes on"] = bool(changes[-1] > 0.1 > 0.01 > changes[:-1].max())

    before = picture()
    for action in ("PLAY", "PAUSE"):
        with ui.in_viewport():
            bpy.ops.lichen.live("INVOKE_DEFAULT", True, action=action)
        yield from ui.wait(25)
    yield from settled()
    seen["playing changes it"] = bool(np.mean(picture() != before) > 0.1)
    report.write_text(json.dumps(seen | {"notes": ADDON.ui.status.STATUS.notes}))


ui.play(script())

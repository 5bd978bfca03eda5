"""Gives two parts two materials by clicking, moves Wear, undoes, saves and reopens, and writes down what happens."""

import json
import sys
import zlib
from pathlib import Path

import bpy

sys.path.append(str(Path(__file__).parents[1]))
from support import ui
from support.scenes import colours_at, images

TOP, FOOT = (0, 0, 1), (0, -2.4, -0.4)
addon = sys.modules["bl_ext.user_default.lichen"]


def cube():
    return bpy.data.objects["Cube"]


def titles():
    return [row.title for row in cube().data.lichen_layers.rows]


def checksum():
    return zlib.crc32(images(cube())["albedo"].packed_file.data)


def settled():
    yield from ui.wait()
    yield from ui.until(lambda: not addon.ui.status.STATUS.busy and not addon.looks.updating.UPDATER.waiting)


def script():
    seen, report, region = {}, Path(sys.argv[-1]), ui.viewport()[1]
    corner = region.x + region.width // 5, region.y + 60
    bpy.context.scene.lichen.resolution = "1024"
    with ui.in_viewport():
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.primitive_cube_add(size=1.2, location=(0, -2.4, -1))
        bpy.ops.object.mode_set(mode="OBJECT")
        bpy.ops.wm.tool_set_by_id(name="lichen.part_tool")
    yield from ui.open_sidebar()
    for material, point in (("walnut", TOP), ("denim", FOOT)):
        bpy.context.scene.lichen_material.preset = material
        yield from ui.press("LEFTMOUSE", ui.on_screen(point))
        yield from settled()
    red, _, blue = colours_at(cube(), [TOP, FOOT]).T
    seen["after two clicks"] = titles(), (red > blue).tolist(), images(cube())["albedo"].size[0]

    with ui.in_viewport():
        bpy.ops.lichen.add_layer("INVOKE_DEFAULT", True, material="snow", mask="EDGES")
    yield from settled()
    before, slider = checksum(), (yield from ui.find_property(".wear"))
    yield from ui.drag([(slider[0] + 6 * step, slider[1]) for step in range(8)])
    yield from settled()
    worn = checksum()
    seen["after dragging Wear"] = cube().data.lichen_layers.wear > 0.55, worn != before
    for name, shift in (("undo", False), ("redo", True)):
        yield from ui.press("Z", corner, ctrl=True, shift=shift)
        yield from settled()
        seen[f"after {name}"] = cube().data.lichen_layers.wear > 0.55, [before, worn].index(checksum())

    bpy.ops.wm.save_as_mainfile(filepath=str(report.with_name("scene.blend")))
    bpy.ops.wm.open_mainfile(filepath=str(report.with_name("scene.blend")))
    yield from ui.wait(10)
    seen["after reopening"] = titles(), checksum() == worn
    cube().data.lichen_layers.wear = 0.5
    yield from settled()
    seen["with Wear as it was"] = checksum() == before

    cube().data.lichen_layers.rows[1].locked, denim = True, colours_at(cube(), [FOOT])
    yield from ui.open_sidebar()
    with ui.in_viewport():
        bpy.ops.lichen.propose_designs("INVOKE_DEFAULT")
    yield from settled()
    button = yield from ui.find_button("seed=3")
    yield from ui.press("LEFTMOUSE", button)
    yield from settled()
    seen["while it asks"] = titles()
    yield from ui.press("RET", button)
    yield from settled()
    stayed = abs(colours_at(cube(), [FOOT]) - denim).max() < 0.1
    seen["after a design"] = (
        "Denim" in titles(),
        "Snow" in titles(),
        bool(stayed),
        addon.operators.designs.PROPOSALS.seeds,
    )
    report.write_text(json.dumps(seen))


ui.play(script())

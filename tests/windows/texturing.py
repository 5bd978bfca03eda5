"""Installs the zip in an empty profile, generates and paints: `python texturing.py ZIP BLENDERS_PYTHON REPORT`."""

import importlib
import json
import os
import sys
import traceback
from pathlib import Path

import bpy

sys.path.append(str(Path(__file__).parents[1]))

from support.scenes import add, colours_at, generate, images, pixels


def use(archive):
    bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default")
    addon = importlib.import_module("bl_ext.user_default.lichen")
    cube, points = add(), [(x / 10, -1, 0) for x in range(-5, 6)]
    bpy.context.scene.lichen.feature_scale, bpy.context.scene.lichen_brush.resolution = 5, "512"
    generate(model="honeycomb", resolution=512)
    seen = {"contrast": float(pixels(images(cube)["albedo"]).std(axis=(0, 1)).min())}
    seen["generated"] = colours_at(cube, points).mean(axis=0).tolist()
    bpy.ops.lichen.graft_stroke(model="crystal", stroke=[{"location": point} for point in points], radius=0.5)
    seen["painted"] = colours_at(cube, points).mean(axis=0).tolist()
    addon.backend.client.BACKEND.stop()
    return seen


try:
    sys.executable = sys.argv[2]  # as it is in Blender
    Path(sys.argv[3]).write_text(json.dumps(use(sys.argv[1])), encoding="utf-8")
except BaseException:
    traceback.print_exc()
finally:
    sys.stderr.flush()
    os._exit(0)  # the bpy module can hang while Python shuts down

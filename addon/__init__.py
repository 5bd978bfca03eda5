"""Lichen: texture any mesh without unwrapping it."""

import atexit

import bpy

from . import client, patch_properties, preferences, presets, properties
from .bundle import PACKAGE
from .operators import backend, generate, patches, remove
from .panels import generate as generate_panel
from .panels import patches as patches_panel

_CLASSES = (
    properties.LichenSettings,
    properties.LichenDisplaced,
    properties.LichenRecord,
    patch_properties.LichenPatchSettings,
    preferences.LichenPreferences,
    generate.LICHEN_OT_generate,
    patches.LICHEN_OT_patch_synthesis,
    remove.LICHEN_OT_remove,
    backend.LICHEN_OT_install_torch,
    backend.LICHEN_OT_doctor,
    backend.LICHEN_OT_open_log,
    generate_panel.LICHEN_PT_generate,
    patches_panel.LICHEN_PT_patches,
)


def register() -> None:
    for each in _CLASSES:
        bpy.utils.register_class(each)
    bpy.types.Scene.lichen = bpy.props.PointerProperty(type=properties.LichenSettings)
    bpy.types.Scene.lichen_patches = bpy.props.PointerProperty(type=patch_properties.LichenPatchSettings)
    bpy.types.Object.lichen = bpy.props.PointerProperty(type=properties.LichenRecord)
    # The bpy module hangs at exit while classes are registered, and it unregisters only the add-ons that it enabled.
    if not bpy.app.binary_path and not PACKAGE.startswith("bl_ext."):
        atexit.register(unregister)


def unregister() -> None:
    atexit.unregister(unregister)
    client.BACKEND.stop()
    presets.release()
    del bpy.types.Object.lichen
    del bpy.types.Scene.lichen_patches
    del bpy.types.Scene.lichen
    for each in reversed(_CLASSES):
        bpy.utils.unregister_class(each)

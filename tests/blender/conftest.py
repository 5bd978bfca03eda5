"""These tests run inside a real Blender with an empty profile: `python dev.py test-blender`."""

import os

import bpy
import pytest


@pytest.fixture(scope="session")
def archive():
    return os.environ["LICHEN_ZIP"]


@pytest.fixture(scope="session")
def installed(archive):
    """The add-on's module, after Install from Disk."""
    import importlib

    for name in ("NUMBA_CACHE_DIR", "LICHEN_PYTHON", "PYTHONPATH"):
        os.environ.pop(name, None)
    assert bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default") == {"FINISHED"}
    bpy.context.preferences.view.show_splash = False
    bpy.ops.wm.save_userpref()
    return importlib.import_module("bl_ext.user_default.lichen")

"""The add-on, registered from the checkout in the bpy module, with a real backend."""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

_PROFILE = tempfile.TemporaryDirectory()
os.environ["BLENDER_USER_RESOURCES"] = _PROFILE.name
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).resolve().parents[2] / ".cache" / "kernels"))

import bpy  # noqa: E402 - it reads the variables above, and bmesh and mathutils exist only after it

import addon  # noqa: E402
from addon.ui import presets  # noqa: E402


def pytest_sessionfinish(exitstatus):
    def leave():
        """The bpy module can hang while Python shuts down, if anything still refers to it."""
        _PROFILE.cleanup()
        sys.stdout.flush()
        os._exit(exitstatus)

    atexit.register(leave)


@pytest.fixture(scope="session", autouse=True)
def _registered():
    addon.register()
    yield
    addon.unregister()


@pytest.fixture(autouse=True)
def _empty_scene():
    bpy.ops.wm.read_homefile(use_empty=True)


@pytest.fixture(autouse=True)
def _empty_library():
    """No test finds the models that another has learned."""
    library = presets.library()
    assert library.resolve().is_relative_to(Path(_PROFILE.name).resolve())
    shutil.rmtree(library, ignore_errors=True)

"""Where results are kept that can be worked out again."""

import atexit
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path


def cache_folder() -> Path:
    """Without a home to write in, as in a container or on a cluster's worker, it is a temporary folder."""
    if chosen := os.environ.get("LICHEN_CACHE"):
        return Path(chosen)
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    with suppress(OSError, RuntimeError):  # Python raises the latter if there is no home at all
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / usual) / "lichen"
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    return temporary_cache()


@cache
def temporary_cache() -> Path:
    """A folder that outlives this process, and that no other user can write in, as it holds machine code."""
    if sys.platform != "win32":
        folder = Path(tempfile.gettempdir(), f"lichen-{os.getuid()}")
        with suppress(OSError):
            folder.mkdir(0o700, exist_ok=True)
            state = folder.lstat()
            if state.st_uid == os.getuid() and state.st_mode & 0o40777 == 0o40700:
                return folder
    fresh = tempfile.mkdtemp(prefix="lichen-")
    atexit.register(shutil.rmtree, fresh, ignore_errors=True)
    return Path(fresh)

"""Microsoft's C++ runtime, which numba and torch need on Windows and their wheels do not bring."""

import ctypes
import os
import sys

MISSING = "Microsoft's C++ runtime, msvcp140.dll, is missing. Install the Visual C++ Redistributable for x64."


def find_cpp_runtime() -> bool:
    """Use Blender's copy, which the add-on puts on the PATH, where Python looks for no DLL. Returns whether one loads.

    The system's comes first: it is usually newer, and code that was built for a newer one crashes on an older.
    """
    if sys.platform == "win32" and not _loads():
        for folder in os.get_exec_path():
            if os.path.basename(folder) == "blender.crt" and os.path.isabs(folder) and os.path.isdir(folder):
                os.add_dll_directory(folder)
        return _loads()
    return True


def _loads() -> bool:
    try:
        ctypes.CDLL("msvcp140.dll")
    except OSError:
        return False
    return True

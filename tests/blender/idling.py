"""Starts Blender, does nothing, and writes down which of the two backends have been started."""

import json
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))
from support import ui


def script():
    backend = (addon := sys.modules["bl_ext.user_default.lichen"]).backend
    yield from ui.wait()
    running = [each.pid is not None for each in (backend.compiling.COMPILER.backend, backend.client.BACKEND)]
    for marker in addon.bundle.user_folder().glob("compiling-*-finished"):  # with every kernel cached, it is quick
        running[0] = True
        marker.unlink()
    Path(sys.argv[-1]).write_text(json.dumps(running))


ui.play(script())

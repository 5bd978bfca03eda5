"""Installing torch into the add-on's user folder, as a task."""

import contextlib
import subprocess
import sys
import threading

from ..bundle import messages
from .client import Launch, Task

_STEPS = 40  # about as many lines of note as pip prints


def is_installed(launch: Launch) -> bool:
    return (launch.folder / f"torch-cp{sys.version_info.major}{sys.version_info.minor}").is_dir()


class TorchInstall(Task):
    def __init__(self, launch: Launch) -> None:
        super().__init__("Looking for torch")
        self._launch = launch
        self._child = launch.start("install-torch", subprocess.STDOUT)
        threading.Thread(target=self._follow, daemon=True).start()

    def cancel(self) -> None:
        assert self._child.stdin is not None
        self._child.stdin.close()

    def _follow(self) -> None:
        assert self._child.stdout is not None
        lines: list[str] = []
        with self._child:
            for raw in self._child.stdout:
                lines.append(raw.decode(errors="replace").strip())
                if lines[-1].startswith(("Collecting", "Downloading", "Processing", "Installing")):
                    self.label = lines[-1][:60]
                    self.fraction += (1 - self.fraction) * 2 / _STEPS
        with contextlib.suppress(OSError), self._launch.log.open("a", encoding="utf-8") as log:
            log.write("\n".join([*lines, ""]))
        if self._child.returncode == 0:
            self.finish(None)
        else:
            cause = next((line for line in reversed(lines) if line.startswith("ERROR")), "".join(lines[-1:]))
            self.finish(messages.Failed(f"torch could not be installed. Check the connection. {cause}"))

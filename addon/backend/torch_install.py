"""Choosing, installing and removing torch in the add-on's user folder, as tasks."""

import contextlib
import json
import subprocess
import threading
from typing import Any

from ..bundle import messages, torch_folder
from .client import Launch, Task

_COMMANDS = {
    "offer": ("Finding the torch for this computer", "torch could not be looked up."),
    "install": ("Looking for torch", "torch could not be installed."),
    "remove": ("Removing torch", "torch could not be removed."),
}


def is_installed(launch: Launch) -> bool:
    return torch_folder.is_installed(launch.folder)


def describe(launch: Launch) -> str:
    """The torch that is installed."""
    if waiting := torch_folder.version_in(torch_folder.waiting(launch.folder)):
        return f"torch {waiting} takes over when no Blender uses the old one."
    return " ".join(f"torch {torch_folder.version_in(torch_folder.current(launch.folder))} is installed.".split())


class TorchTask(Task):
    """command: "offer", which gives the fields of each `Offer`; "install" and a build, which gives notes; "remove"."""

    def __init__(self, launch: Launch, command: str, *arguments: str) -> None:
        label, self._failure = _COMMANDS[command]
        super().__init__(label)
        self._launch = launch
        self._cancelled = False
        self._child = launch.start(f"{command}-torch", subprocess.STDOUT, *arguments)
        threading.Thread(target=self._follow, daemon=True).start()

    def cancel(self) -> None:
        assert self._child.stdin is not None
        self._cancelled = True
        self._child.stdin.close()

    def _follow(self) -> None:
        assert self._child.stdout is not None
        lines: list[str] = []
        last: dict[str, Any] = {}
        with self._child:
            for raw in self._child.stdout:
                try:
                    last = dict(json.loads(raw))
                except (ValueError, TypeError):
                    lines.append(raw.decode(errors="replace").strip())
                self.label = last.get("label", self.label)
                self.fraction = last.get("fraction", self.fraction)
        with contextlib.suppress(OSError), self._launch.log.open("a", encoding="utf-8") as log:
            log.writelines(f"{line}\n" for line in lines)
        if "result" in last:
            self.finish(last["result"])
        elif self._cancelled:
            self.finish(messages.Stopped())
        else:
            cause = lines[-1].removeprefix("lichen: ") if lines else f"It stopped with status {self._child.returncode}."
            self.finish(messages.Failed(f"{self._failure} {last.get('error', cause)}"))

"""The artist's own texture sets. The backend lists them and makes their thumbnails, so Blender never waits."""

from dataclasses import dataclass, field
from pathlib import Path

import bpy

from ..backend.client import BACKEND, Launch, Task
from ..bundle import LichenError, messages
from .status import STATUS, redraw


@dataclass
class OwnSets:
    """problems: each is noted once. revision: changes when the sets or their thumbnails do."""

    sets: list[messages.FoundSet] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    revision: int = 0
    _folders: tuple[str, ...] = ()
    _launch: Launch | None = None
    _task: Task | None = None
    _pictured: messages.FoundSet | None = None  # by the task, unless that lists the sets
    _wanted: list[messages.FoundSet] = field(default_factory=list)
    _tried: set[str] = field(default_factory=set)

    @property
    def is_busy(self) -> bool:
        return self._task is not None or bool(self._wanted)

    def follow(self, folders: tuple[str, ...], launch: Launch) -> None:
        """List these folders, unless they are the last ones."""
        self._launch = launch
        if folders != self._folders:
            self.forget()
            self._folders = folders
            if folders:
                self._ask(messages.ListSets(list(folders), str(launch.folder / "thumbnails")))

    def picture(self, shown: list[messages.FoundSet]) -> None:
        """Make the thumbnails that these lack, before any that were asked for earlier."""
        self._wanted = [each for each in shown if each.path not in self._tried and not Path(each.thumbnail).exists()]
        self._keep_ticking()

    def forget(self) -> None:
        if self._task is not None:
            self._task.cancel()
        vars(self).update(vars(OwnSets(revision=self.revision + 1, _launch=self._launch)))

    def tick(self) -> None:
        if self._task is not None and self._task.finished.is_set():
            task = self._task
            self._task = None
            self._take(task)
            self.revision += 1
            redraw()
        # One at a time and never during a job, as the backend answers in order.
        if self._task is None and self._wanted and not STATUS.busy:
            self._pictured = found = self._wanted.pop(0)
            self._tried.add(found.path)
            self._ask(messages.PictureSet(found))

    def _take(self, task: Task) -> None:
        try:
            reply = task.result()
        except LichenError as error:
            self._note(str(error))
            self.sets = [each for each in self.sets if each is not self._pictured or task.died]
        else:
            self.sets = reply.sets if self._pictured is None else self.sets
            self._note(*reply.warnings)

    def _note(self, *problems: str) -> None:
        self.problems += [each for each in problems if each not in self.problems]

    def _ask(self, request: messages.Request) -> None:
        assert self._launch is not None
        try:
            self._task = BACKEND.request(self._launch, request)
        except LichenError as error:
            self._note(str(error))
        self._keep_ticking()

    def _keep_ticking(self) -> None:
        if self.is_busy and not bpy.app.background and not bpy.app.timers.is_registered(_tick):
            bpy.app.timers.register(_tick, persistent=True)


OWN_SETS = OwnSets()


def _tick() -> float | None:
    OWN_SETS.tick()
    return 0.05 if OWN_SETS.is_busy else None

"""The queue of actions between a live look and the backend, which survives the backend's death."""

import secrets
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import Any

from ..backend.client import BACKEND, Step, Task, finish
from ..bundle import LichenError
from ..bundle import paint_messages as paint
from ..ui import preferences

_ENDS = (paint.Commit, paint.Restore, paint.Animate)  # after which there is nothing to do again
_SETTLING = paint.Settle(32)
_SETTLING_UNDER_THE_BRUSH = paint.Settle(12, at_most=3000)


class Link:
    """One request is out at a time, and whatever has queued up meanwhile goes in the next.

    reopening: gives the look as it was last committed. deliver: is called with each reply.
    """

    def __init__(self, reopening: Callable[[], paint.Opening], deliver: Callable[[paint.Painted], None]) -> None:
        self.number = secrets.randbits(31)
        self.queue: list[paint.Action] = []
        self.task: Task | None = None
        self.held = False
        self._reopening = reopening
        self._deliver = deliver
        self._uncommitted: list[paint.Action] = []
        self._lost = False
        self._growing = False

    @property
    def busy(self) -> bool:
        return bool(self.task or self.queue)

    def pump(self, hurry: bool = False) -> None:
        """Take in a reply if there is one, and send what is waiting. hurry: show no growth on the way."""
        if self.task is not None and self.task.finished.is_set():
            self._receive(self.task)
        if self.task is None and self.queue:
            self._send(hurry)

    def flush(self) -> None:
        finish(self.steps())

    def steps(self) -> Generator[Step, Any, None]:
        """Send everything, as a part of a job. Meanwhile `held` keeps the timer off."""
        self.held = True
        try:
            while self.busy:
                self.pump(hurry=True)
                if self.task is not None:
                    with suppress(LichenError):  # the next round deals with it
                        yield self.task, 0.0, 1.0
        finally:
            self.held = False

    def linger(self) -> None:
        """Let what is under a resting brush grow on."""
        if self._growing and not self.busy:
            self.queue.append(_SETTLING_UNDER_THE_BRUSH)

    def _send(self, hurry: bool) -> None:
        # The growth that follows a stroke is worth watching, unless more work is waiting behind it.
        if isinstance(self.queue[-1], paint.Commit) and not hurry and (self._growing or len(self.queue) > 1):
            actions = self.queue[:-1] or [_SETTLING]
            self.queue = self.queue[-1:]
        else:
            actions = self.queue
            self.queue = []
        self._uncommitted += [each for each in actions if not isinstance(each, paint.Settle | paint.Grow)]
        draft = not hurry and isinstance(actions[-1], paint.Grow)  # it is playing
        request = paint.Paint(self.number, actions, self._reopening() if self._lost else None, draft)
        self.task = BACKEND.request(preferences.launch(), request)

    def _receive(self, task: Task) -> None:
        self.task = None
        try:
            reply = paint.Painted(lost=True) if task.died and not self._lost else task.result()
        except LichenError:
            self.queue = [] if self._lost else [paint.Redraw()]
            self._uncommitted = []
            self._lost = True
            self._growing = False
            raise
        self._lost = reply.lost
        self._growing = reply.growing
        if self._lost:
            self.queue = [paint.Redraw(), *self._uncommitted, *self.queue]
            self._uncommitted = []
            return
        ends = [number + 1 for number, each in enumerate(self._uncommitted) if isinstance(each, _ENDS)]
        del self._uncommitted[: max(ends, default=0)]
        self._deliver(reply)

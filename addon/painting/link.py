"""The queue of actions between one painting and the backend, which survives the backend's death."""

from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..backend.client import BACKEND, Step, Task, finish
from ..bundle import LichenError, options
from ..bundle import paint_messages as paint
from ..ui import preferences
from .document import Document, as_messages
from .surface import BrushSurface

_ENDS = (paint.Commit, paint.Restore, paint.Bake, paint.Animate)  # after which there is nothing to do again
_SETTLING, _SETTLING_UNDER_THE_BRUSH = paint.Settle(32), paint.Settle(12, at_most=3000)


def opening(document: Document, surface: BrushSurface, same_faces: bool = True, regrow: bool = False) -> paint.Opening:
    earlier = paint.Earlier(document.anchors, document.chunks, same_faces, regrow) if document.chunks else None
    settings = options.PaintOptions(**document.facts["settings"])
    return paint.Opening([surface.mesh], settings, as_messages(document.models), earlier, surface.guides)


def opened(document: Document, reply: paint.Opened) -> Document:
    """The document as the backend has it, after opening."""
    if not reply.rebuilt:
        return document
    facts = document.facts | {"settings": document.facts["settings"] | {"cell_size": reply.cell_size}}
    return replace(document, facts=facts, anchors=reply.anchors, chunks=tuple(reply.chunks.values()))


class Link:
    """One request is out at a time, and whatever has queued up meanwhile goes in the next.

    reopening: gives the painting as it was last committed. deliver: is called with each reply.
    """

    def __init__(
        self, number: int, reopening: Callable[[], paint.Opening], deliver: Callable[[paint.Painted], None]
    ) -> None:
        self.number, self._reopening, self._deliver = number, reopening, deliver
        self.queue: list[paint.Action] = []
        self.task: Task | None = None
        self._uncommitted: list[paint.Action] = []
        self.held = self._lost = self._growing = False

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
            actions, self.queue = self.queue[:-1] or [_SETTLING], self.queue[-1:]
        else:
            actions, self.queue = self.queue, []
        self._uncommitted += [each for each in actions if not isinstance(each, paint.Settle | paint.Grow)]
        draft = not hurry and isinstance(actions[-1], paint.Grow)  # it is playing
        request = paint.Paint(self.number, actions, self._reopening() if self._lost else None, draft)
        self.task = BACKEND.request(preferences.launch(), request)

    def _receive(self, task: Task) -> None:
        self.task = None
        try:
            reply = paint.Painted(lost=True) if task.died and not self._lost else task.result()
        except LichenError:
            self.queue, self._uncommitted, self._lost, self._growing = (
                [paint.Redraw()] * (not self._lost),
                [],
                True,
                False,
            )
            raise
        self._lost, self._growing = reply.lost, reply.growing
        if self._lost:
            self.queue, self._uncommitted = [paint.Redraw(), *self._uncommitted, *self.queue], []
            return
        ends = [number + 1 for number, each in enumerate(self._uncommitted) if isinstance(each, _ENDS)]
        del self._uncommitted[: max(ends, default=0)]
        self._deliver(reply)

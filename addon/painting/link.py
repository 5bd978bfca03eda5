"""The queue of actions between one painting and the backend, which survives the backend's death."""

from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import replace

from ..backend.client import BACKEND, Message, Step, Task, finish
from ..bundle import LichenError
from ..ui import preferences
from .document import Document, as_messages

_ENDS = ("commit", "restore", "bake", "animate")  # after which there is nothing to do again
_SETTLING = {"do": "settle", "steps": 32}
_SETTLING_UNDER_THE_BRUSH = {"do": "settle", "steps": 12, "at_most": 3000}


def opening(document: Document, mesh: Message, same_faces: bool = True, regrow: bool = False) -> Message:
    earlier = {"anchors": document.anchors, "chunks": document.chunks, "same_faces": same_faces, "regrow": regrow}
    return {
        "meshes": [mesh],
        "settings": document.facts["settings"],
        "models": as_messages(document.models),
        "earlier": earlier if document.chunks else None,
    }


def opened(document: Document, reply: Message) -> Document:
    """The document as the backend has it, after opening."""
    if not reply["rebuilt"]:
        return document
    facts = document.facts | {"settings": document.facts["settings"] | {"cell_size": reply["cell_size"]}}
    return replace(document, facts=facts, anchors=reply["anchors"], chunks=tuple(reply["chunks"].values()))


class Link:
    """One request is out at a time, and whatever has queued up meanwhile goes in the next.

    reopening: gives the painting as it was last committed. deliver: is called with each reply.
    """

    def __init__(self, number: int, reopening: Callable[[], Message], deliver: Callable[[Message], None]) -> None:
        self.number, self._reopening, self._deliver = number, reopening, deliver
        self.queue: list[Message] = []
        self.task: Task | None = None
        self._uncommitted: list[Message] = []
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

    def steps(self) -> Generator[Step, Message, None]:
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
        if self.queue[-1]["do"] == "commit" and not hurry and (self._growing or len(self.queue) > 1):
            actions, self.queue = self.queue[:-1] or [_SETTLING], self.queue[-1:]
        else:
            actions, self.queue = self.queue, []
        self._uncommitted += [each for each in actions if each["do"] not in ("settle", "grow")]
        request = {"type": "paint", "painting": self.number, "actions": actions, "draft": actions[-1].get("draft")}
        self.task = BACKEND.request(preferences.launch(), request | ({"open": self._reopening()} if self._lost else {}))

    def _receive(self, task: Task) -> None:
        self.task = None
        try:
            reply = {"lost": True} if task.died and not self._lost else task.result()
        except LichenError:
            self.queue, self._uncommitted, self._lost, self._growing = (
                [{"do": "redraw"}] * (not self._lost),
                [],
                True,
                False,
            )
            raise
        self._lost, self._growing = reply.get("lost", False), reply.get("growing", False)
        if self._lost:
            self.queue, self._uncommitted = [{"do": "redraw"}, *self._uncommitted, *self.queue], []
            return
        ends = [number + 1 for number, each in enumerate(self._uncommitted) if each["do"] in _ENDS]
        del self._uncommitted[: max(ends, default=0)]
        self._deliver(reply)

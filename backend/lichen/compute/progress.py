"""Progress reports and stage timings. A listener cancels a job by raising `Cancelled`."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from lichen.base.messages import Preview

Listener = Callable[[str, float], None]


@dataclass(frozen=True)
class Progress:
    """A span of a job's progress bar. Call it with the fraction of that span that is done."""

    listener: Listener | None = None
    label: str = ""
    start: float = 0.0
    end: float = 1.0
    seconds: dict[str, float] = field(default_factory=dict)
    viewer: Callable[[Preview], None] | None = None  # is sent pictures of the work so far
    sketcher: Callable[..., None] | None = None  # shows a rough `SurfaceTexture`, perhaps only on some triangles

    def __call__(self, fraction: float) -> None:
        if self.listener is not None:
            self.listener(self.label, self._at(fraction))

    def span(self, start: float, end: float) -> "Progress":
        """The part of this span between two fractions."""
        return replace(self, start=self._at(start), end=self._at(end))

    @contextmanager
    def stage(self, label: str, start: float, end: float) -> Iterator["Progress"]:
        """A named part of this span, whose time is added to `seconds[label]`."""
        stage = replace(self.span(start, end), label=label)
        began = time.perf_counter()
        stage(0.0)
        yield stage
        self.seconds[label] = self.seconds.get(label, 0.0) + time.perf_counter() - began
        stage(1.0)

    def _at(self, fraction: float) -> float:
        return self.start + (self.end - self.start) * min(max(fraction, 0.0), 1.0)

"""How much of the processor is ours, and waiting for other threads."""

import math
import os
import threading
import time

WAKING_SECONDS = 0.1  # on Windows Ctrl+C ends no wait, and is noticed only after it


class InterruptibleEvent(threading.Event):
    """Ctrl+C ends a wait for it on every system."""

    def wait(self, timeout: float | None = None) -> bool:
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        while (left := deadline - time.monotonic()) > 0:
            if super().wait(min(left, WAKING_SECONDS)):
                break
        return self.is_set()


def thread_count() -> int:
    """The cores that this process may use, unless LICHEN_THREADS says otherwise."""
    chosen = os.environ.get("LICHEN_THREADS", "")
    if chosen.isdecimal() and int(chosen) > 0:
        return int(chosen)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1

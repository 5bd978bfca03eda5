"""How much of the processor is ours."""

import os


def thread_count() -> int:
    """The cores that this process may use, unless LICHEN_THREADS says otherwise."""
    chosen = os.environ.get("LICHEN_THREADS", "")
    if chosen.isdecimal() and int(chosen) > 0:
        return int(chosen)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1

"""Waiting for things, and finding the processes that a test has started."""

import time
from contextlib import suppress

import psutil


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def below(pid, word):
    """The descendants of a process that have a word in their command."""
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        with suppress(psutil.Error, OSError):  # one that is only starting may not tell
            found += [child] * (word in " ".join(child.cmdline()))
    return found


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def leftovers(folder):
    return sorted(path.name for path in folder.rglob(".*"))

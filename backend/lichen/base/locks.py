"""Locks on files, between processes. The system frees one when its process ends, however that happens."""

import errno
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

_BUSY = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)


def take(lock: IO[bytes], patience: float = 0.0) -> bool:
    """Lock an open file until it is closed. patience: seconds to wait for another process to let go."""
    deadline = time.monotonic() + patience
    while True:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in _BUSY or time.monotonic() >= deadline:
                return False
            time.sleep(0.02)
        else:
            return True


@contextmanager
def in_turn(path: Path, patience: float) -> Iterator[None]:
    """Go after any other process that names this file. Without a lock to be had, go ahead."""
    with ExitStack() as stack:
        with suppress(OSError):
            take(stack.enter_context(path.open("wb")), patience)
        yield

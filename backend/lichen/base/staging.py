"""Hidden folders for unfinished work, which do not outlast it even if its process is killed."""

import os
import platform
import secrets
import shutil
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .locks import take

_LOCK = ".lock"
_ABANDONED_SECONDS = 24 * 3600  # for those whose lock says nothing: another machine's, or on a disk without locks
_STARTING_SECONDS = 60


@contextmanager
def staging(parent: Path) -> Iterator[Path]:
    """A new folder in `parent`. It goes at the end, with any file beside it whose name begins with its own."""
    sweep(parent)
    folder = parent / f"{_own_prefix()}{secrets.token_hex(4)}.part"
    folder.mkdir()
    try:
        with (folder / _LOCK).open("wb") as lock:
            if take(lock):
                lock.write(b"held")  # until then, that the lock is free means nothing
                lock.flush()
            yield folder
    finally:
        _remove(folder)


def sweep(parent: Path) -> None:
    """Remove what killed processes left in a folder."""
    for folder in parent.glob(".lichen-*.part"):
        with suppress(OSError):
            if _is_abandoned(folder):
                _remove(folder)


def move_contents(folder: Path, last: str) -> list[Path]:
    """Move a staging folder's files into its parent, and return their paths. last: the one that names the rest."""
    moved = []
    for file in sorted(contents(folder), key=lambda each: each == Path(last)):
        moved.append(folder.parent / file)
        moved[-1].parent.mkdir(parents=True, exist_ok=True)
        os.replace(folder / file, moved[-1])
    return moved


def contents(folder: Path) -> list[Path]:
    """The files in a staging folder, relative to it."""
    return [file.relative_to(folder) for file in folder.rglob("*") if file.is_file() and file != folder / _LOCK]


def _own_prefix() -> str:
    return f".lichen-{zlib.crc32(os.fsencode(platform.node())):08x}-"


def _is_abandoned(folder: Path) -> bool:
    age = time.time() - folder.stat().st_mtime
    if not (folder / _LOCK).exists():
        return age > _STARTING_SECONDS
    if not folder.name.startswith(_own_prefix()) or (folder / _LOCK).stat().st_size == 0:
        return age > _ABANDONED_SECONDS
    with (folder / _LOCK).open("r+b") as lock:
        return take(lock)


def _remove(folder: Path) -> None:
    for file in folder.parent.glob(f"{folder.name}?*"):
        with suppress(OSError):
            file.unlink()
    shutil.rmtree(folder, ignore_errors=True)

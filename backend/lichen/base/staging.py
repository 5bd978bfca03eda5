"""Hidden folders for unfinished work, which do not outlast it even if its process is killed."""

import os
import platform
import secrets
import shutil
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import cannot_write
from .locks import take

_LOCK = ".lock"
_ABANDONED_SECONDS = 24 * 3600  # for those whose lock says nothing: another machine's, or on a disk without locks
_STARTING_SECONDS = 60
_READING_SECONDS = 2.0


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
    files = sorted(contents(folder), key=lambda each: each == Path(last))
    move_all({folder.parent / file: folder / file for file in files})
    return [folder.parent / file for file in files]


def move_all(staged: Mapping[Path, Path]) -> None:
    """Replace each path by its file in a staging folder, in order. If one cannot be, all are as they were."""
    earlier: dict[Path, Path] = {}
    moved: list[Path] = []
    try:
        # Copies, so that a killed process leaves no path empty. Nothing can fail after the last.
        for path in filter(os.path.lexists, list(staged)[:-1]):
            earlier[path] = staged[path].with_name(secrets.token_hex(4))
            shutil.copy2(path, earlier[path], follow_symlinks=False)
        for path, source in staged.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            _replace(source, path)
            moved.append(path)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        for each in moved if len(moved) < len(staged) else ():
            with suppress(OSError):
                _replace(earlier[each], each) if each in earlier else each.unlink()


def contents(folder: Path) -> list[Path]:
    """The files in a staging folder, relative to it."""
    return [file.relative_to(folder) for file in folder.rglob("*") if file.is_file() and file != folder / _LOCK]


def _replace(source: Path, target: Path) -> None:
    """Windows refuses while a file is open, as it is for a moment when a virus scanner or a viewer reads it."""
    deadline = time.monotonic() + _READING_SECONDS
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(0.03)
    return os.replace(source, target)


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

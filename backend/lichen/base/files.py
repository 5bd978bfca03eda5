"""Reading files, and writing results so that a failure leaves whatever was there before."""

import hashlib
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path

from .errors import InputError, cannot_write
from .staging import move_all, staging

_READS: ContextVar[dict[str, str] | None] = ContextVar("reads", default=None)


def check_writable(path: Path) -> None:
    """Raise `InputError` now if `path` could not be written later. Creates nothing."""
    try:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise InputError(f"Cannot write {path}: {folder} is a file, not a folder. Choose another folder.")
        # On Windows, tempfile would take a refusal for a name that is in use, and try others without end.
        probe = folder / f".lichen-{secrets.token_hex(8)}"
        os.close(os.open(probe, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_TEMPORARY", 0)))
        probe.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another folder.") from error


def check_absent(paths: Iterable[Path], remedy: str) -> None:
    """Raise `InputError` if a file would be overwritten. remedy: how to ask for that."""
    if there := [path for path in paths if os.path.lexists(path)]:
        others = f", and so {'is' if len(there) == 2 else 'are'} {len(there) - 1} more" * (len(there) > 1)
        raise InputError(f"{there[0]} is there already{others}. {remedy}, or choose another folder.")


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its place, and move them in, in order, only when all are whole."""
    stages: dict[Path, Path] = {}
    try:
        with ExitStack() as stack:
            for number, (path, content) in enumerate(contents.items()):
                check_writable(path)
                if path.parent not in stages:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    stages[path.parent] = stack.enter_context(staging(path.parent))
                (stages[path.parent] / str(number)).write_bytes(content)
            move_all({path: stages[path.parent] / str(number) for number, path in enumerate(contents)})
    except OSError as error:
        raise cannot_write(path, error) from error


def read_file(path: Path) -> bytes:
    """A file's bytes, or an `InputError` that says why not."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    if (reads := _READS.get()) is not None:
        reads[os.path.abspath(path)] = hashlib.sha256(content).hexdigest()
    return content


def note_read(path: Path) -> None:
    """Tell `noting_reads` of a file that is streamed, and not read whole."""
    if (reads := _READS.get()) is not None:
        reads[os.path.abspath(path)] = digest_of(path)


@contextmanager
def noting_reads() -> Iterator[dict[str, str]]:
    """Collects the digest of each file that `read_file` reads meanwhile, by its absolute path."""
    reads: dict[str, str] = {}
    token = _READS.set(reads)
    try:
        yield reads
    finally:
        _READS.reset(token)


def digest_of(path: Path) -> str:
    """As `noting_reads` gives it, or "" for what is not a file that can be read."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""

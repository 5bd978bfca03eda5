"""The errors that Lichen raises on purpose. Their messages are written for the artist."""

import errno
from pathlib import Path

from . import cpp_runtime


class LichenError(Exception):
    """A job failed for a reason that the message names."""


class InputError(LichenError):
    """A file, mesh or setting cannot be used. The message says which, and what to do."""


class Cancelled(LichenError):
    """The job was stopped on request."""


def cannot_write(path: Path, error: OSError) -> InputError:
    advice = " If another program has it open, close it there." * isinstance(error, PermissionError)
    return InputError(f"Cannot write {path}: {error.strerror or error}.{advice}")


def explain(error: Exception) -> str:
    """Any error, in words for the artist."""
    if isinstance(error, LichenError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Lower the resolution, or raise the feature scale."
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return "No space is left on the disk that holds Lichen's caches. Free some, and try again."
    if isinstance(error, ImportError) and not cpp_runtime.find_cpp_runtime():
        return cpp_runtime.MISSING
    return f"Internal error, {type(error).__name__}: {error}."

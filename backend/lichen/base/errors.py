"""The errors that Lichen raises on purpose. Their messages are written for the artist."""

import errno


class LichenError(Exception):
    """A job failed for a reason that the message names."""


class InputError(LichenError):
    """A file, mesh or setting cannot be used. The message says which, and what to do."""


class Cancelled(LichenError):
    """The job was stopped on request."""


def explain(error: Exception) -> str:
    """Any error, in words for the artist."""
    if isinstance(error, LichenError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Lower the resolution, or raise the feature scale."
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return "No space is left on the disk that holds Lichen's caches. Free some, and try again."
    return f"Internal error, {type(error).__name__}: {error}."

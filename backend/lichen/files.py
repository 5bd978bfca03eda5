"""Writing results so that a failure leaves whatever was there before."""

import os
import secrets
import tempfile
from collections.abc import Mapping
from pathlib import Path

from lichen.errors import InputError


def check_writable(path: Path) -> None:
    """Raise `InputError` now if `path` could not be written later. Creates nothing."""
    try:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise InputError(f"Cannot write {path}: {folder} is a file, not a folder. Choose another folder.")
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another folder.") from error


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its place, and move them in only when all are whole."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            check_writable(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".lichen-{secrets.token_hex(6)}.part")
            staged[path].write_bytes(content)
        for path, temporary in staged.items():
            os.replace(temporary, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


def read_file(path: Path) -> bytes:
    """A file's bytes, or an `InputError` that says why not."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error

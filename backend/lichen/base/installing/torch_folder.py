"""Where the add-on's torch is. A new one waits beside the old, which Windows will not move while a backend uses it."""

import sys
from contextlib import suppress
from pathlib import Path

from ..errors import LichenError
from ..staging import staging

TAG = f"cp{sys.version_info.major}{sys.version_info.minor}"


def current(folder: Path) -> Path:
    return folder / f"torch-{TAG}"


def waiting(folder: Path) -> Path:
    return folder / f"torch-{TAG}-new"


def is_installed(folder: Path) -> bool:
    return current(folder).is_dir() or waiting(folder).is_dir()


def version_in(packages: Path) -> str:
    """Such as "2.13.0+cu130", or ""."""
    return next((each.name[len("torch-") : -len(".dist-info")] for each in packages.glob("torch-*.dist-info")), "")


def adopt(folder: Path) -> None:
    """Let a waiting torch take the old one's place, unless that is in use."""
    if waiting(folder).is_dir():
        with suppress(OSError):
            discard(current(folder))
            waiting(folder).rename(current(folder))


def remove(folder: Path) -> None:
    try:
        discard(current(folder))
        discard(waiting(folder))
    except OSError as error:
        raise LichenError(f"{error.strerror}. If another Blender is using it, close that one.") from error


def discard(packages: Path) -> None:
    """Whole or not at all, so that nothing ever imports half of a package."""
    if packages.is_dir():
        with staging(packages.parent) as stage:
            packages.rename(stage / "old")

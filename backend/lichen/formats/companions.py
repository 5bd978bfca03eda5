"""The files that a mesh file names: its materials and images."""

from collections.abc import Callable
from pathlib import Path, PurePosixPath

from lichen.base.errors import InputError
from lichen.base.files import read_file
from lichen.base.limits import past_limit
from lichen.compute.arrays import Array
from lichen.materials.colouring import colour_image

_DEEPEST = 64  # folders in a path


def find_beside(path: Path, name: str) -> Path | None:
    """The file that `path` calls `name`, even if that was written on Windows or names the author's own folders."""
    parts = PurePosixPath(name.strip().strip('"').replace("\\", "/")).parts
    for first in range(max(len(parts) - _DEEPEST, 0), len(parts)):
        found = path.parent
        try:
            for part in parts[first:]:
                if not (found / part).exists():
                    part = next(each.name for each in found.iterdir() if each.name.lower() == part.lower())
                found /= part
            if found.is_file():
                return found
        except (StopIteration, OSError, ValueError):
            continue
    return None


def read_companion(path: Path, limit: int) -> bytes:
    """Refuses one of more bytes than the limit without reading it."""
    if (size := path.stat().st_size) > limit:
        raise InputError(past_limit(str(path), f"{size:,} bytes", limit, "Split it"))
    return read_file(path)


def image_reader() -> Callable[[Path], Array]:
    """Reads image files, each of them once."""
    seen: dict[Path, Array] = {}

    def read(path: Path) -> Array:
        if path not in seen:
            seen[path] = colour_image(str(path), read_file(path))
        return seen[path]

    return read

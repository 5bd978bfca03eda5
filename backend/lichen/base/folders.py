"""Finding the files in a folder."""

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

MESH_SUFFIXES = (".obj", ".ply", ".stl", ".gltf", ".glb")


def mesh_files_in(
    folder: Path,
    exclude: Sequence[str] = (),
    suffixes: Collection[str] = MESH_SUFFIXES,
    on_error: Callable[[OSError], None] | None = None,
) -> list[Path]:
    """See `walk`."""
    files = (parent / name for parent, names in walk(folder, exclude, on_error) for name in names)
    return [file for file in files if file.suffix.lower() in suffixes]


def walk(
    folder: Path, exclude: Sequence[str] = (), on_error: Callable[[OSError], None] | None = None
) -> Iterator[tuple[Path, list[str]]]:
    """Each folder with its files' names, in a fixed order, through links, and without hidden ones.

    exclude: patterns of file and folder names.
    """

    def wanted(names: list[str]) -> list[str]:
        return sorted(name for name in names if not any(fnmatchcase(name, each) for each in (".*", *exclude)))

    seen = set()
    for parent, folders, files in os.walk(folder, onerror=on_error, followlinks=True):
        fresh = os.path.realpath(parent) not in seen
        seen.add(os.path.realpath(parent))
        folders[:] = wanted(folders) if fresh else []
        if fresh:
            yield Path(parent), wanted(files)

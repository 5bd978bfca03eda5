"""Finding the files in a folder."""

import os
from collections.abc import Callable, Collection, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

MESH_SUFFIXES = (".obj", ".ply", ".stl", ".gltf", ".glb")


def mesh_files_in(
    folder: Path,
    exclude: Sequence[str] = (),
    suffixes: Collection[str] = MESH_SUFFIXES,
    on_error: Callable[[OSError], None] | None = None,
) -> list[Path]:
    """In a fixed order, through links, and without hidden files. exclude: patterns of file and folder names."""

    def wanted(names: list[str]) -> list[str]:
        return sorted(name for name in names if not any(fnmatchcase(name, each) for each in (".*", *exclude)))

    found, seen = [], set()
    for parent, folders, files in os.walk(folder, onerror=on_error, followlinks=True):
        fresh = os.path.realpath(parent) not in seen
        seen.add(os.path.realpath(parent))
        folders[:] = wanted(folders) if fresh else []
        found += [Path(parent, name) for name in wanted(files) if fresh and Path(name).suffix.lower() in suffixes]
    return found

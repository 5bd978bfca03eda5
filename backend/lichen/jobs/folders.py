"""Finding the mesh files in a folder."""

import os
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from lichen.output.formats import SUFFIXES


def mesh_files_in(folder: Path, exclude: Sequence[str] = ()) -> list[Path]:
    """In a fixed order, through links, and without hidden files. exclude: patterns of file and folder names."""

    def wanted(names: list[str]) -> list[str]:
        return sorted(name for name in names if not any(fnmatchcase(name, each) for each in (".*", *exclude)))

    found, seen = [], set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        fresh = os.path.realpath(parent) not in seen
        seen.add(os.path.realpath(parent))
        folders[:] = wanted(folders) if fresh else []
        found += [Path(parent, name) for name in wanted(files) if fresh and Path(name).suffix.lower() in SUFFIXES]
    return found

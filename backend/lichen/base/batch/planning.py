"""Giving each input its output and its seed. Neither depends on the order in which the inputs were named."""

import itertools
import os
import unicodedata
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..folders import mesh_files_in
from ..limits import MAX_SEED
from .assets import BatchAsset


def plan(
    paths: Sequence[Path], folder: Path, suffixes: Mapping[str, str], seed: int, made: Sequence[Path], overwrite: bool
) -> list[BatchAsset]:
    """suffixes: the output's, by the input's. made: earlier outputs, which a search passes over.

    overwrite: a file may be its own output.
    """
    found: dict[str, BatchAsset] = {}
    for asset in sorted(_find(paths, suffixes, set(map(_place, made))), key=lambda each: (each.name, each.source)):
        found.setdefault(_place(Path(asset.source)), asset)
    assets = list(found.values())
    if not assets:
        kinds = ", ".join(sorted(suffixes))
        raise InputError(f"There are no mesh files in {', '.join(map(str, paths))}. Lichen looks for {kinds}.")
    taken = {_key(Path(each.source)) for each in assets}
    planned = []
    for asset in assets:
        if asset.error is None:
            outputs = _outputs(Path(asset.name), suffixes[Path(asset.name).suffix.lower()])
            output = next(outputs)
            if _key(folder / output) == _key(Path(asset.source)):
                output, asset = Path(asset.name), replace(asset, in_place=True)
                if not overwrite:
                    asset = _refused(asset, "would be overwritten by its own result. Choose another output folder.")
            else:
                while _key(folder / output) in taken:
                    output = next(outputs)
                taken.add(_key(folder / output))
        if asset.error is None:
            own = zlib.crc32(_folded(Path(asset.name).stem).encode(errors="replace"))
            asset = replace(asset, output=output.as_posix(), seed=(seed + own) % (MAX_SEED + 1))
        planned.append(asset)
    return planned


def _find(paths: Sequence[Path], suffixes: Mapping[str, str], made: set[str]) -> Iterator[BatchAsset]:
    for path in (each.absolute() for each in paths):
        errors: list[OSError] = []
        root = Path(os.path.realpath(path if os.path.isdir(path) else path.parent))
        files = [root / path.name]
        if os.path.isdir(path):
            files = [
                file for file in mesh_files_in(root, ["__MACOSX"], suffixes, errors.append) if _place(file) not in made
            ]
        for file in files:
            asset = BatchAsset(source=str(file), name=file.relative_to(root).as_posix())
            if not os.path.exists(file):
                yield _refused(asset, "does not exist. Check the path.")
            elif not os.path.isfile(file) or file.suffix.lower() not in suffixes:
                yield _refused(asset, f"is not a mesh file. Lichen reads {', '.join(sorted(suffixes))}.")
            else:
                yield asset
        for error in errors:
            asset = BatchAsset(source=error.filename, name=os.path.relpath(error.filename, root))
            yield _refused(asset, f"cannot be read: {error.strerror}.")


def _refused(asset: BatchAsset, cause: str) -> BatchAsset:
    return replace(asset, status="failed", error=f"{asset.source} {cause}", bad_input=True)


def _outputs(name: Path, suffix: str) -> Iterator[Path]:
    """chair.glb, and for files that would share it chair-obj.glb, chair-obj-2.glb and so on."""
    yield name.with_suffix(suffix)
    for tail in itertools.chain([""], (f"-{number}" for number in itertools.count(2))):
        yield name.with_name(f"{name.stem}-{name.suffix[1:].lower()}{tail}{suffix}")


def _place(path: Path) -> str:
    """The same for every way to a file, but a link to it is an asset of its own."""
    return os.path.join(os.path.realpath(path.parent), path.name)


def _key(path: Path) -> str:
    """The same for paths that are one file on some disk."""
    return _folded(os.path.realpath(path))


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()

"""Finding the maps of one texture set in a folder, in a zip, or beside a file."""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path, PurePath, PurePosixPath

from lichen.base.errors import InputError
from lichen.base.files import read_file
from lichen.base.folders import walk
from lichen.materials.images import SUFFIXES
from lichen.materials.naming import Name, read_name

_MAX_BYTES = 2 << 30
_MAX_FILES = 5000
# What each kind of file holds: the map, the channel that it is in, and whether it is inverted.
_CONTENTS: dict[str, list[tuple[str, int, bool]]] = {
    **{kind: [(kind, 0, False)] for kind in ("albedo", "normal", "height", "roughness", "occlusion", "metallic")},
    "packed": [("occlusion", 0, False), ("roughness", 1, False), ("metallic", 2, False)],
    "gloss": [("roughness", 0, True)],
    "metallic and gloss": [("metallic", 0, False), ("roughness", 3, True)],
    "bump": [("height", 0, False)],
}


@dataclass(frozen=True)
class MapFile:
    """Where one map is. directx: whether a normal map's green points down, if that is known."""

    kind: str
    name: str
    content: bytes = field(repr=False)
    channel: int = 0
    inverted: bool = False
    directx: bool | None = None


@dataclass(frozen=True)
class _Entry:
    path: PurePath
    size: int
    read: Callable[[], bytes]
    name: Name


def find_maps(path: Path) -> tuple[str, list[MapFile]]:
    """The name and the maps of the set at a path."""
    try:
        if path.is_dir():
            return path.resolve().name, _maps(_only_set(path, _in_folder(path)))
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if path.suffix.lower() != ".zip":
            return _beside(path)
        with zipfile.ZipFile(path) as archive:
            members = [(PurePosixPath(each.filename.replace("\\", "/")), each) for each in archive.infolist()]
            entries = [
                _Entry(path / member, info.file_size, partial(archive.read, info), read_name(member.name))
                for member, info in members
                if _is_image(member)
            ]
            return path.stem, _maps(_only_set(path, entries))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"Cannot read the zip {path}: {error}. Unpack it, or download it again.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def sets_below(folder: Path, on_error: Callable[[OSError], None]) -> Iterator[tuple[str, Path]]:
    """The name of each set in a folder and below it, and its colour map or its zip."""
    for parent, names in walk(folder, ("__MACOSX", "[Pp]reviews"), on_error):
        files = [parent / name for name in names if (parent / name).is_file()]
        sets = _sets([_on_disk(file) for file in files if _is_image(PurePath(file.name))])
        own = parent.parent if parent.name.lower() == "textures" else parent
        for colour, *_ in sets:
            alone = len(sets) == 1 and own != folder
            yield (own.name if alone else " ".join(colour.name.family) or own.name), Path(colour.path)
        # Beside its own unpacked files or folder, a zip is the same set.
        zips = (file for file in files if file.suffix.lower() == ".zip" and not file.with_suffix("").is_dir())
        yield from ((file.stem, file) for file in zips if len(sets) != 1 or own == folder)


def _is_image(path: PurePath) -> bool:
    hidden = any(part.startswith(".") or part.lower() in ("__macosx", "previews") for part in path.parts)
    return path.suffix.lower() in SUFFIXES and not hidden


def _on_disk(file: Path) -> _Entry:
    return _Entry(file, file.stat().st_size, partial(read_file, file), read_name(file.name))


def _listed(folder: Path, pattern: str) -> list[_Entry]:
    files = (file for file in folder.glob(pattern) if _is_image(file.relative_to(folder)) and file.is_file())
    return [_on_disk(file) for file in sorted(islice(files, _MAX_FILES))]


def _in_folder(folder: Path) -> list[_Entry]:
    """Downloads keep their maps up to three folders down, below a preview."""
    entries: list[_Entry] = []
    for pattern in ("*", "*/*", "*/*/*", "*/*/*/*"):
        entries += _listed(folder, pattern)
        if any(entry.name.kind == "albedo" for entry in entries):
            break
    return entries


def _sets(entries: list[_Entry]) -> list[list[_Entry]]:
    """The files of every set that has a colour map, which is first."""
    families: dict[tuple[str, ...], list[_Entry]] = {}
    named = {entry.name.family for entry in entries if entry.name.kind in _CONTENTS}
    # A file with the name of a whole set, such as rough_wood.png, is its preview or its colour, whatever the words.
    covers = {entry.name.words: entry for entry in entries if entry.name.words in named}
    for entry in entries:
        if entry.name.kind in _CONTENTS and entry.name.words not in covers:
            families.setdefault(entry.name.family or ("", str(entry.path.parent)), []).append(entry)
    sets = []
    for family, members in families.items():
        cover = [covers[family]] if family in covers else []
        if found := [entry for entry in members if entry.name.kind == "albedo"] or cover:
            first = min(found, key=lambda entry: entry.name.words)  # the first variant, at its largest
            colour = max((entry for entry in found if entry.name.words == first.name.words), key=lambda e: e.size)
            sets.append([colour, *(entry for entry in members if entry is not colour)])
    if len(sets) == 1:  # wood_color.png goes with a plain normal.png
        sets[0] += families.get(("", str(sets[0][0].path.parent)), [])
    return sets


def _only_set(place: Path, entries: list[_Entry]) -> list[_Entry]:
    sets = _sets(entries)
    if not sets:
        maps = [entry for entry in entries if entry.name.kind in _CONTENTS and not _could_be_colour(entry, entries)]
        photos = [entry for entry in entries if _could_be_colour(entry, entries)]
        sets = [[photo, *(entry for entry in maps if not entry.name.family)] for photo in photos]
        if not sets or any(entry.name.family for entry in maps):  # then the others are previews of that set
            raise InputError(f"{place} has no colour map. Name one of its images albedo, color or diffuse.")
    if len(sets) > 1:
        names = [PurePath(*each[0].path.parts[len(place.parts) :]).as_posix() for each in sets]
        listed = f"{names[0]} and {names[1]}" if len(names) == 2 else f"{', '.join(names[:4])} among them"
        raise InputError(f"{place} holds {len(sets)} texture sets, {listed}. Choose one file of the set that you want.")
    return sets[0]


def _could_be_colour(entry: _Entry, entries: list[_Entry]) -> bool:
    """A photo may be called rusty_metal.jpg. It is a map only if others share the rest of its name."""
    if entry.name.kind is None:
        return True
    alone = not any(other is not entry and other.name.family == entry.name.family for other in entries)
    ordinary = {"metal", "rough", "bump", "gloss", "arm"} & set(entry.name.words) and entry.name.kind != "normal"
    return alone and bool(ordinary)


def _beside(file: Path) -> tuple[str, list[MapFile]]:
    chosen = _on_disk(file)
    entries = [chosen, *(entry for entry in _listed(file.parent, "*") if entry.path.name != file.name)]
    for members in _sets(entries):
        if chosen in members or members[0].name.family in (chosen.name.family, chosen.name.words):
            name = " ".join(members[0].name.family) or file.resolve().parent.name
            return name, _maps([chosen if chosen.name.kind == "albedo" else members[0], *members[1:]])
    if chosen.name.kind in _CONTENTS and not _could_be_colour(chosen, entries):
        raise InputError(f"There is no colour map beside {file}. Name that image albedo, color or diffuse.")
    return file.stem, _maps([chosen])


def _maps(members: list[_Entry]) -> list[MapFile]:
    """Of several files for one map: a file of its own, then OpenGL's normals, then the largest."""
    kinds = list(_CONTENTS)
    others = sorted(members[1:], key=lambda e: (kinds.index(str(e.name.kind)), bool(e.name.directx), -e.size))
    chosen = {"albedo": (members[0], 0, False)}
    for entry in others:
        for kind, channel, inverted in _CONTENTS[str(entry.name.kind)]:
            chosen.setdefault(kind, (entry, channel, inverted))
    contents = {}
    for entry in {entry for entry, _, _ in chosen.values()}:
        if entry.size > _MAX_BYTES:
            raise InputError(f"The image {entry.path} is too large, at {entry.size >> 20:,} MB. Use a smaller version.")
        contents[entry] = entry.read()
    return [
        MapFile(kind, str(entry.path), contents[entry], channel, inverted, entry.name.directx)
        for kind, (entry, channel, inverted) in chosen.items()
    ]

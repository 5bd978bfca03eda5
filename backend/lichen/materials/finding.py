"""Finding the maps of one texture set in a folder, in a zip, or beside a file."""

import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path, PurePath, PurePosixPath

from lichen.base.errors import InputError
from lichen.base.files import read_file
from lichen.base.folders import walk
from lichen.compute.arrays import Array
from lichen.materials.grouping import ImageEntry, ImageGroup, groups_of, plain_maps, preference, resolved
from lichen.materials.images import SUFFIXES, decode
from lichen.materials.map_words import MapContent
from lichen.materials.recognising import is_coloured, is_no_normal_map, is_normal_map, is_surely_normal_map

_MAX_BYTES = 2 << 30
_MAX_FILES = 5000
_MOST_OPENED = 6  # images without a map's name, to see whether one is a normal map
# Images that are never taken for maps, and that the artist is told of.
_OTHER_SUFFIXES = {".psd", ".psb", ".xcf", ".kra", ".gif", ".hdr", ".jxl", ".jp2", ".ktx", ".ktx2", ".tx", ".vtf"}
_OTHER_SUFFIXES |= {".dng", ".cr2", ".cr3", ".nef", ".arw", ".raf", ".orf", ".rw2", ".ppm", ".pgm"}
_DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError, OverflowError)


@dataclass(frozen=True)
class MapFile:
    """Where a map may be.

    directx: whether a normal map's green points down, if the name says. unreal: it does, unless the pixels say not.
    space: the colour space in its name. cuts_out: a colour map's alpha makes holes, and is not a photo's background.
    """

    content: MapContent
    name: str
    read: Callable[[], bytes] = field(repr=False)
    directx: bool | None = None
    unreal: bool = False
    space: str | None = None
    cuts_out: bool = False


@dataclass(frozen=True)
class Found:
    """maps: of each kind, the first that holds what it should is to be used.

    images: all that came with the set, from the name that `maps` have for them to the one that the artist is told.
    """

    name: str
    maps: Sequence[MapFile]
    images: dict[str, str]


@contextmanager
def find_maps(path: Path) -> Iterator[Found]:
    """The set at a path, whose files can be read meanwhile."""
    archive = None
    try:
        if path.is_dir():
            found = _only_set(path.resolve().name, path, _in_folder(path))
        elif not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        elif path.suffix.lower() != ".zip":
            found = _beside(path)
        else:
            with _reading_zip(path):
                archive = zipfile.ZipFile(path)
            found = _only_set(path.stem, path, [_in_zip(path, archive)])
        yield found
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    finally:
        if archive is not None:
            archive.close()


def sets_below(folder: Path, on_error: Callable[[OSError], None]) -> Iterator[tuple[str, Path]]:
    """The name of each set in a folder and below it, and its colour map or its zip."""
    for parent, names in walk(folder, ("__MACOSX", "[Pp]reviews"), on_error):
        files = [parent / name for name in names if (parent / name).is_file()]
        sets = groups_of(_readable([_on_disk(file) for file in files if _is_image(PurePath(file.name))]))
        own = parent.parent if parent.name.lower() == "textures" else parent
        for group in sets:
            alone = len(sets) == 1 and own != folder
            yield (own.name if alone else group.name or own.name), Path(group.colours[0].path)
        # Beside its own unpacked files or folder, a zip is the same set.
        zips = (file for file in files if file.suffix.lower() == ".zip" and not file.with_suffix("").is_dir())
        yield from ((file.stem, file) for file in zips if len(sets) != 1 or own == folder)


def _is_image(path: PurePath) -> bool:
    hidden = any(part.startswith(".") or part.lower() in ("__macosx", "previews") for part in path.parts)
    return path.suffix.lower() in SUFFIXES | _OTHER_SUFFIXES and not hidden


def _readable(entries: Sequence[ImageEntry]) -> list[ImageEntry]:
    return resolved([entry for entry in entries if entry.path.suffix.lower() not in _OTHER_SUFFIXES])


def _on_disk(file: Path) -> ImageEntry:
    return ImageEntry(file, file.stat().st_size, partial(read_file, file))


def _listed(folder: Path, pattern: str) -> list[ImageEntry]:
    files = (file for file in folder.glob(pattern) if _is_image(file.relative_to(folder)) and file.is_file())
    return [_on_disk(file) for file in sorted(islice(files, _MAX_FILES))]


def _in_folder(folder: Path) -> list[list[ImageEntry]]:
    """By depth. Downloads keep their maps up to three folders down, below a preview."""
    return [_listed(folder, pattern) for pattern in ("*", "*/*", "*/*/*", "*/*/*/*")]


@contextmanager
def _reading_zip(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGED_ZIP as error:
        raise InputError(f"Cannot read the zip {path}: {error}. Unpack it, or download it again.") from error


def _in_zip(path: Path, archive: zipfile.ZipFile) -> list[ImageEntry]:
    def read(info: zipfile.ZipInfo) -> bytes:
        with _reading_zip(path):
            return archive.read(info)

    members = ((PurePosixPath(each.filename.replace("\\", "/").lstrip("/")), each) for each in archive.infolist())
    return [
        ImageEntry(path / member, info.file_size, partial(read, info)) for member, info in members if _is_image(member)
    ]


def _only_set(name: str, place: Path, levels: list[list[ImageEntry]]) -> Found:
    """The set that is least deep. What lies deeper may add maps to it."""
    images = [entry for level in levels for entry in level]
    entries = _readable(images)
    depths = {entry: depth for depth, level in enumerate(levels) for entry in level}
    sets = groups_of(entries)
    least = min((depths[entry] for entry in entries if entry.is_colour), default=len(levels))
    sets = [group for group in sets if any(depths[entry] <= least for entry in group.colours)]
    sets = [replace(group, colours=[entry for entry in group.colours if depths[entry] <= least]) for group in sets]
    sets = sets or _photos(place, entries, images)
    if len(sets) > 1:
        names = [_within(place, each.colours[0]) for each in sets]
        listed = f"{names[0]} and {names[1]}" if len(names) == 2 else f"{', '.join(names[:4])} among them"
        raise InputError(f"{place} holds {len(sets)} texture sets, {listed}. Choose one file of the set that you want.")
    others = [*sets[0].others, *(each for each in plain_maps(entries, sets[0].colours[0]) if not each.is_colour)]
    return _found(name, place, replace(sets[0], others=others), entries, images)


def _photos(place: Path, entries: list[ImageEntry], images: list[ImageEntry]) -> list[ImageGroup]:
    """The sets, where no name says which image is the colour."""
    photos: dict[tuple[PurePath, str], list[ImageEntry]] = {}
    for entry in sorted((each for each in entries if each.reading is None), key=preference):
        photos.setdefault((entry.path.parent, entry.title), []).append(entry)
    found = [same[0] for same in photos.values()]
    if 1 < len(found) <= _MOST_OPENED:
        found = [entry for entry in found if not _looks(entry, is_normal_map)] or found[:1]
    # Beside the maps of a named set, the others are its previews.
    if found and not any(
        entry.reading and entry.reading.meaning.contents and entry.reading.family for entry in entries
    ):
        return [ImageGroup("", [photo], []) for photo in sorted(found, key=lambda entry: entry.path)]
    if unread := [_within(place, entry) for entry in images if entry.path.suffix.lower() in _OTHER_SUFFIXES]:
        raise InputError(f"{place} has no colour map that can be read. Save {unread[0]} as PNG, JPEG, TIFF or EXR.")
    raise InputError(f"{place} has no colour map. Name one of its images albedo, color or diffuse.")


def _beside(file: Path) -> Found:
    images = [_on_disk(file), *(entry for entry in _listed(file.parent, "*") if entry.path.name != file.name)]
    entries = resolved([images[0], *(each for each in images[1:] if each.path.suffix.lower() not in _OTHER_SUFFIXES)])
    chosen, sets = entries[0], groups_of(entries)
    own = chosen.title if chosen.reading is None else chosen.reading.family
    group = next((each for each in sets if chosen in each.colours or chosen in each.others), None)
    group = group or next((each for each in sets if own and own == each.name.replace(" ", "")), None)
    if group is None and chosen.reading is None:  # a normal map, by a word that is not known
        continued = next((each for each in sets if _continues(chosen, each.name.replace(" ", ""))), None)
        group = continued if continued and _looks(chosen, is_normal_map) else None
    if group is not None and not _is_photo(chosen):
        # Where letters leave it open which is the colour, the chosen one is tried first.
        colours = sorted(group.colours, key=lambda entry: not (entry == chosen and chosen.is_colour))
        name, group = group.name or file.resolve().parent.name, replace(group, colours=colours)
    elif group is None and chosen.reading is not None and chosen.reading.meaning.contents:
        raise InputError(f"There is no colour map beside {file}. Name that image albedo, color or diffuse.")
    else:
        name, group = file.stem, ImageGroup(" ".join(chosen.words), [replace(chosen, reading=None)], [])
    # Other sets and other photos may share the folder.
    title = group.name.replace(" ", "")
    theirs = {entry for each in sets for entry in (*each.colours, *each.others)} - {*group.colours, *group.others}
    strays = {entry for entry in entries if entry.reading and entry.reading.family in ("", title)}
    is_its_own = len(sets) == 1 and not theirs
    related = [
        entry
        for entry in images
        if entry not in theirs and (entry in strays or _continues(entry, title) or (is_its_own and not title))
    ]
    return _found(name, file.parent, group, [entry for entry in entries if entry in related], related)


def _continues(entry: ImageEntry, title: str) -> bool:
    """Whether its name is a set's with other words added. A number alone would make it another photo."""
    counts = (count for count in range(1, len(entry.words) + 1) if "".join(entry.words[:count]) == title)
    return (count := next(counts, 0)) > 0 and not "".join(entry.words[count:]).isdecimal()


def _is_photo(entry: ImageEntry) -> bool:
    """A file such as wood_rough.jpg, which is in colour though its word is that of a grey map."""
    if entry.reading is None or not entry.reading.doubtful or not (contents := entry.reading.meaning.contents):
        return False
    is_scalar = all(each.channel is None and each.kind not in ("albedo", "normal", "emission") for each in contents[:1])
    return is_scalar and not entry.is_unreal and _looks(entry, is_coloured)


def _looks(entry: ImageEntry, test: Callable[[Array], bool]) -> bool:
    with suppress(InputError):
        return test(decode(str(entry.path), _read(entry), "normal").pixels)
    return False


def _read(entry: ImageEntry) -> bytes:
    if entry.size > _MAX_BYTES:
        raise InputError(f"The image {entry.path} is too large, at {entry.size >> 20:,} MB. Use a smaller version.")
    return entry.read()


def _within(place: Path, entry: ImageEntry) -> str:
    return PurePath(*entry.path.parts[len(place.parts) :]).as_posix()


def _found(name: str, place: Path, group: ImageGroup, entries: list[ImageEntry], images: list[ImageEntry]) -> Found:
    first = group.colours[0]
    numbers = () if first.reading is None else first.reading.numbers
    held = [
        (entry, content, entry.reading)
        for entry in dict.fromkeys([*group.colours, *group.others])
        if entry.reading is not None
        for content in entry.reading.meaning.contents
        if content.kind != "albedo"
    ]
    # The colour's own tile or variant; a file of its own; OpenGL's normals; the finest LOD; the largest file.
    held.sort(
        key=lambda each: (
            bool(numbers and each[2].numbers and each[2].numbers != numbers),
            each[2].after != (first.reading.after if first.reading else ()),
            each[1].rank,
            each[0].path.parent != first.path.parent,
            bool(each[2].directx),
            each[2].numbers,
            -each[0].size,
        )
    )
    maps = [*_colours(group), *(_map_file(entry, content) for entry, content, _ in held)]
    unnamed = [entry for entry in entries if entry.reading is None and entry not in group.colours]
    if len(unnamed) <= _MOST_OPENED and not any(each.content.kind == "normal" for each in maps):
        alike = (entry for entry in unnamed if entry.title != (group.name.replace(" ", "") or first.title))
        maps += [_map_file(entry, MapContent("normal")) for entry in alike if _looks(entry, is_normal_map)]
    told = (*images, *group.colours, *group.others)
    return Found(name, maps, {str(entry.path): _within(place, entry) for entry in told})


def _colours(group: ImageGroup) -> list[MapFile]:
    """A name that ends in a sure word is believed, unless the image is beyond doubt a normal map."""
    first = group.colours[0].reading
    if first is not None and not first.doubtful and not first.after:
        tried = [(group.colours[0], lambda pixels: not is_surely_normal_map(pixels))]
    else:
        tests = [is_coloured] * (first is not None and len(first.word) == 1) + [is_no_normal_map]
        tried = [(entry, test) for test in tests for entry in group.colours]
    return [
        replace(_map_file(entry, MapContent("albedo", only_if=test)), cuts_out=bool(entry.reading or group.others))
        for entry, test in tried
    ]


def _map_file(entry: ImageEntry, content: MapContent) -> MapFile:
    directx, space = (None, None) if entry.reading is None else (entry.reading.directx, entry.reading.space)
    return MapFile(content, str(entry.path), partial(_read, entry), directx, entry.is_unreal, space)

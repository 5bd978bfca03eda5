"""Sorting images into texture sets by their names. A name that can be read in several ways follows its neighbours."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePath

from lichen.materials.images import HEIC_SUFFIXES
from lichen.materials.naming import Reading, readings_of, words_of

_VARIANTS = set("abcdef")  # letters that also tell photos apart, as in wall_a and wall_b


@dataclass(frozen=True)
class ImageEntry:
    """An image on disk or in a zip. reading: None if its name is that of no map, or until it has been `resolved`."""

    path: PurePath
    size: int = field(compare=False)
    read: Callable[[], bytes] = field(compare=False)
    reading: Reading | None = field(default=None, compare=False)

    @cached_property
    def words(self) -> tuple[str, ...]:
        return words_of(self.path.name)

    @property
    def title(self) -> str:
        """The family that it would be the preview or the colour of."""
        return "".join(self.words)

    @property
    def is_unreal(self) -> bool:
        return self.path.name[:2].lower() == "t_"

    @property
    def is_colour(self) -> bool:
        return self.reading is not None and self.reading.meaning.is_colour

    def family_by(self, reading: Reading) -> str:
        """Files called plain albedo.png and normal.png are a family by their folder."""
        return reading.family or f"/{self.path.parent}"


@dataclass(frozen=True)
class ImageGroup:
    """The files of one set. colours: those that may be its colour map, the likeliest first. name: may be empty."""

    name: str
    colours: list[ImageEntry]
    others: list[ImageEntry]


def resolved(entries: Sequence[ImageEntry]) -> list[ImageEntry]:
    """Each with the reading that fits the others."""
    readings = {entry: readings_of(entry.path.name) for entry in entries}
    titles = {entry.title for entry, own in readings.items() if all(each.doubtful for each in own)}
    coloured = {entry.path.parent for entry, own in readings.items() if any(_is_sure_colour(each) for each in own)}
    families: dict[str, dict[tuple[str, bool], list[tuple[ImageEntry, Reading]]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for entry, own in readings.items():
        for reading in own:
            families[entry.family_by(reading)][reading.word, reading.doubtful].append((entry, reading))

    def company(entry: ImageEntry, reading: Reading) -> list[Reading]:
        """The other kinds of map in its family. A folder may have thousands of one kind."""
        kinds = families[entry.family_by(reading)].values()
        return [found for each in kinds if (found := next((r for other, r in each if other != entry), None))]

    def is_believed(entry: ImageEntry, reading: Reading) -> bool:
        if not reading.doubtful or (entry.is_unreal and reading.before[1:] and not reading.after):
            return True
        if not reading.family and len(reading.word) > 1 and entry.path.parent in coloured:
            return True
        return _is_borne_out(reading, company(entry, reading), reading.family in titles)

    believed = {entry: [each for each in own if is_believed(entry, each)] for entry, own in readings.items()}
    colours = {entry: _as_colour(entry, own, company) for entry, own in believed.items()}
    known = titles | {entry.family_by(reading) for entry, reading in colours.items() if reading}
    chosen = [replace(entry, reading=colours[entry] or _as_map(entry, own, known)) for entry, own in believed.items()]
    # A file with the name of a whole set, such as color_tiles.png, is its preview or its colour, whatever the words.
    members = _by_family(chosen)
    return [
        replace(entry, reading=None)
        if entry.reading and entry.title in members and len(members[entry.family_by(entry.reading)]) == 1
        else entry
        for entry in chosen
    ]


def groups_of(entries: Sequence[ImageEntry]) -> list[ImageGroup]:
    """Every set that has a colour map, among `resolved` entries."""
    families, covers = _by_family(entries), defaultdict(list)
    for entry in (each for each in entries if each.reading is None):
        covers[entry.title].append(entry)
    groups, orphans = [], defaultdict(list)
    for family, members in families.items():
        maps = [entry for entry in members if entry.reading and entry.reading.meaning.contents]
        colours = sorted((entry for entry in maps if entry.is_colour), key=preference)
        if maps and all(entry.reading and len(entry.reading.word) == 1 for entry in colours):
            colours += sorted(covers[family], key=preference)
        first = members[0].reading
        if colours and first:
            groups.append(
                ImageGroup(" ".join(first.before + first.after), colours, [e for e in maps if e not in colours])
            )
        else:
            for entry in maps:
                orphans[_stem_of(entry)].append(entry)
    for group in groups:  # oak_color_dark goes with oak_normal, and oak_color with oak_normal_final
        group.others.extend(orphans[stem] if (stem := _stem_of(group.colours[0])) else [])
    if len(groups) == 1:  # wood_color.png goes with a plain normal.png
        groups[0].others.extend(plain_maps(orphans[""], groups[0].colours[0]))
    return groups


def plain_maps(entries: Sequence[ImageEntry], colour: ImageEntry) -> list[ImageEntry]:
    """Those beside a colour map whose names are only a map's."""
    beside = (entry for entry in entries if entry.path.parent == colour.path.parent)
    return [entry for entry in beside if entry.reading and entry.reading.meaning.contents and not entry.reading.family]


def preference(entry: ImageEntry) -> tuple[object, ...]:
    """Among colour maps: the surest word, the first variant, a format that needs no extra, and the largest file."""
    reading = entry.reading
    doubt = (0, False) if reading is None else (reading.meaning.contents[0].rank, reading.doubtful)
    return doubt, entry.words, entry.path.suffix.lower() in HEIC_SUFFIXES, -entry.size


def _stem_of(entry: ImageEntry) -> str:
    return entry.title if entry.reading is None else "".join(entry.reading.before)


def _by_family(entries: Sequence[ImageEntry]) -> dict[str, list[ImageEntry]]:
    families: dict[str, list[ImageEntry]] = {}
    for entry in entries:
        if entry.reading is not None:
            families.setdefault(entry.family_by(entry.reading), []).append(entry)
    return families


def _is_sure_colour(reading: Reading) -> bool:
    return reading.meaning.is_colour and not reading.doubtful


def _is_borne_out(reading: Reading, company: list[Reading], has_cover: bool) -> bool:
    """Whether a doubtful word names a map. A photo may be called rusty_metal.jpg or wall_d.jpg."""
    if any(not each.doubtful and each.meaning.contents for each in company):
        return True
    words = {each.word for each in company if each.meaning.contents}
    if len(reading.word) == 1 and set("abc") <= words | {reading.word}:
        return False
    if (reading.word in _VARIANTS or reading.meaning.is_colour) and not words - _VARIANTS:
        return False
    has_colour = any(each.meaning.is_colour for each in (reading, *company))
    return has_colour or (has_cover and not reading.after)


def _as_colour(
    entry: ImageEntry, readings: list[Reading], company: Callable[[ImageEntry, Reading], list[Reading]]
) -> Reading | None:
    """Oak_Sheen_Color is no colour map if Oak has one. In lamp_base_color, the set may be lamp or lamp_base."""
    for reading in (last := [each for each in readings if each.end == readings[0].end]):
        if reading.meaning.is_colour:
            return max((each for each in last if each.meaning.is_colour), key=lambda each: len(company(entry, each)))
        if any(each.meaning.is_colour for each in company(entry, reading)):
            break
    return None


def _as_map(entry: ImageEntry, readings: list[Reading], known: set[str]) -> Reading | None:
    """rusty_metal_rough is the roughness of rusty_metal if that is known, and otherwise two maps of rusty."""
    maps = [each for each in readings if not each.meaning.is_colour]
    fitting = [each for each in maps if entry.family_by(each) in known]
    return max(fitting, key=lambda each: len(each.family)) if fitting else next(iter(maps), None)

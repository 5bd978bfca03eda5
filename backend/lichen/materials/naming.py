"""What a file's name may say about it: which set it is part of, and which maps it holds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath

from lichen.materials.map_words import MEANINGS, MapMeaning

# Words after the map's own that do not name a set. The second line is what colour spaces are called.
_QUALIFIERS = re.compile(
    r"\d+|gl|opengl|ogl|dx|directx|var|map|bit|bits|copy|lod|v|udim|tangent|ts|unity|unreal|ue|"
    r"srgb|rgb|raw|data|linear|lin|scene|aces|acescg|ap|utility|texture|tx|input|output|generic|rec|encoded|display|"
    r"p|d|adobe|adobergb|iec|working|space|ampas|s|gamma|g"
)
_SPACES = {
    r"aces 2065|lin\w* ap 0": "aces2065",
    r"acescg|lin\w* ap 1": "acescg",
    r"lin.* 2020": "linear rec2020",
    r"lin.* adobe": "linear adobe",
    r"lin.* p 3": "linear p3",
    r"\blin(ear)?\b": "linear",
    r"adobe": "adobe",
    r"\bp 3": "p3",
    r"srgb": "srgb",
}
_PACKAGING = re.compile(r"(?<![a-z0-9])(\d\d?k|hires|png|jpe?g|exr|tiff?|webp|non[ _-]?colou?r)(?![a-z0-9])", re.I)
# Poliigon ends every map of a set with one of these. With ambientCG and Megascans, it is the map.
_WORKFLOW = re.compile(r"(?<=\dk)[_-](metalness|specular)$", re.I)
_JOINED = re.compile(r"^(.{3,}[_ ])(\w+)(?:\.\w+)?-\1(\w+)$")  # Blender's glTF exporter packs Oak_Metal-Oak_Rough
_WORD = re.compile(r"[^\W\d_]+|\d+")
_HUMP = re.compile(r"(?<=[a-z])[A-Z]|(?<=[A-Z])[A-Z](?=[a-z])")
_LONGEST = 4  # words in the name of a map


@dataclass(frozen=True)
class Reading:
    """One way to read a name: `word` names the map, and the words `before` and `after` it name the set.

    doubtful: see `MapMeaning`. numbers: those of its UDIM tile, variant or LOD. end: where the word ends in the name.
    directx: whether a normal map's green points down, if it says. space: a key of `colour_spaces.NAMED`.
    """

    before: tuple[str, ...]
    word: str
    after: tuple[str, ...]
    meaning: MapMeaning
    doubtful: bool
    numbers: tuple[int, ...]
    directx: bool | None
    space: str | None
    end: int

    @property
    def family(self) -> str:
        return "".join(self.before + self.after)


def words_of(file: str) -> tuple[str, ...]:
    """In lower case, without those for its size and format."""
    return _words(_PACKAGING.sub("", PurePath(file).stem))


def readings_of(file: str) -> list[Reading]:
    """From the end of the name back to the first word that is sure, so that rough_wood_diff is a colour map.

    Of those that end at one place, the longest is first: "base color" before "color".
    """
    stem = _JOINED.sub(r"\1\2_\3", PurePath(file).stem)
    if (shorter := _WORKFLOW.sub("", stem)) == stem:
        return _readings(stem)
    return [each for each in _readings(shorter) if each.before and not each.after] + _readings(stem)


def _readings(stem: str) -> list[Reading]:
    stem, found = _PACKAGING.sub("", stem), list[Reading]()
    words = [match.span() for match in _WORD.finditer(stem)]
    starts = sorted({start for start, _ in words} | {match.start() for match in _HUMP.finditer(stem)})
    for _, end in reversed(words):
        found += _ending_at(stem, [start for start in starts if start < end][-_LONGEST:], end)
        if not all(reading.doubtful for reading in found):
            break
    return found


def _words(text: str) -> tuple[str, ...]:
    return tuple(_WORD.findall(text.lower()))


def _ending_at(stem: str, starts: list[int], end: int) -> Iterator[Reading]:
    tail = _words(stem[end:])
    after, told = tuple(word for word in tail if not _QUALIFIERS.fullmatch(word)), " ".join(tail)
    for start in starts:
        if (meaning := MEANINGS.get(word := "".join(_words(stem[start:end])))) is None:
            continue
        previous = stem[max(start - 1, 0) : start]
        if len(word) == 1 and (after or previous.isdigit()):  # as in Bricks075A
            continue
        said = f"{word} {told}"
        directx = True if re.search("dx|directx", said) else False if re.search(r"gl\b", said) else None
        numbers = tuple(int(each) for each in tail if each.isdecimal() and each not in ("8", "16", "32"))
        space = next((name for pattern, name in _SPACES.items() if re.search(pattern, told)), None)
        doubtful = meaning.doubtful or previous.isalpha()
        yield Reading(_words(stem[:start]), word, after, meaning, doubtful, numbers, directx, space, end)

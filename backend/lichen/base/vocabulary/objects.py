"""The table of everyday objects: their usual size, how they age, and what their parts are made of."""

from dataclasses import dataclass
from functools import cache

from ..kinds import words_of
from .finishes import KnownFinish, finishes
from .tables import names_in, rows_of
from .words import Colour, age_of, colour_of


@dataclass(frozen=True)
class PartOption:
    """A finish that is plausible for a part, with its colours there, the usual one first."""

    finish: KnownFinish
    colours: tuple[Colour, ...]


@dataclass(frozen=True)
class KnownPart:
    """share: of the object's area. cues: words that tell it from the others by its shape. options: the usual first."""

    name: str
    share: float
    cues: tuple[str, ...]
    options: tuple[PartOption, ...]


@dataclass(frozen=True)
class KnownObject:
    """size: its longest side in metres. wear: from 0 for new to 1."""

    name: str
    synonyms: tuple[str, ...]
    size: float
    wear: float
    parts: tuple[KnownPart, ...]


@cache
def known_objects() -> dict[str, KnownObject]:
    rows = [[cell.strip() for cell in row.split("|")] for _, row in rows_of("objects")]
    parts_by_name = {name: parts for names, _, _, parts in rows for name in names_in(names)}
    found = {}
    for names, size, age, parts in rows:
        name, *synonyms = names_in(names)
        own = parts
        while own.startswith("as "):
            own = parts_by_name[own.removeprefix("as ")]
        found[name] = KnownObject(name, tuple(synonyms), float(size), age_of(age), tuple(map(_part, own.split(";"))))
    return found


def _part(text: str) -> KnownPart:
    head, options = text.split(":")
    words = head.split()
    place = next(place for place, word in enumerate(words) if word.isdigit())
    name = " ".join(words[:place])
    return KnownPart(name, int(words[place]) / 100, tuple(words[place + 1 :]), tuple(map(_option, options.split("/"))))


def _option(text: str) -> PartOption:
    name, *colours = text.split()
    finish = finishes()[name]
    return PartOption(finish, tuple(map(colour_of, colours)) or finish.colours)


@cache
def _by_words() -> dict[str, str]:
    """Each name and synonym, written as one word."""
    objects = known_objects().values()
    return {"".join(words_of(name)): each.name for each in objects for name in (*each.synonyms, each.name)}


def objects_named_in(text: str) -> dict[str, int]:
    """The objects that a text such as a file's name mentions, each with the number of words that name it.

    The last mention comes first, as the noun of "table lamp" does.
    """
    words = words_of(text)
    found: dict[str, int] = {}
    end = len(words)
    while end > 0:
        for count in range(min(end, 3), 0, -1):
            joined = "".join(words[end - count : end])
            forms = joined, joined.removesuffix("s"), joined.removesuffix("es")
            if name := next((_by_words()[form] for form in forms if form in _by_words()), None):
                found.setdefault(name, count)
                end -= count
                break
        else:
            end -= 1
    return found

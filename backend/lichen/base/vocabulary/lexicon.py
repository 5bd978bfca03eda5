"""Splitting a text into the words and phrases that Lichen knows."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache

from ..kinds import kind_of
from .finishes import finishes
from .objects import known_objects
from .tables import in_words
from .words import Meaning, meanings

_LONGEST_PHRASE = 3
_TOKEN = re.compile(
    r"#(?:[0-9a-f]{6}|[0-9a-f]{3})\b|[,;:.!?()+&/\n\u3001\u3002\uff0c]|[^\s\d_,;:.!?()+&/#\"*=\u3001\u3002\uff0c-]+"
)
_BREAKS = ("with", "and", "on", "but", "over", "plus")
_ENDINGS = (
    ("s", ""),
    ("es", ""),
    ("ish", ""),
    ("dish", ""),
    ("ish", "e"),
    ("ed", ""),
    ("ed", "e"),
    ("y", ""),
    ("ly", ""),
)


@dataclass(frozen=True)
class Term:
    """A word or a phrase as it was written, and all that it can mean. An unknown one has no meanings."""

    text: str
    meanings: tuple[Meaning, ...]

    def as_a(self, role: str) -> Meaning | None:
        return next((each for each in self.meanings if each.role == role), None)


@cache
def lexicon() -> dict[str, list[Meaning]]:
    """Besides the roles in words.txt, there are "finishes", "objects", "breaks", and "parts" from the objects."""
    found = {phrase: list(own) for phrase, own in meanings().items()}
    found |= {in_words(phrase): own for phrase, own in found.items()}
    for finish in finishes().values():
        for name in (in_words(finish.name), *finish.synonyms):
            found.setdefault(name, []).append(Meaning("finishes", finish.name))
    for word in _BREAKS:
        found[word] = [Meaning("breaks", word)]
    for each in known_objects().values():
        for name in (each.name, *each.synonyms):
            found.setdefault(" ".join(_tokens(name)), []).append(Meaning("objects", each.name))
    for part in (part for each in known_objects().values() for part in each.parts):
        if all(each.role == "objects" for each in found.get(part.name, ())):
            found.setdefault(part.name, []).append(Meaning("parts", part.name, " ".join(part.cues)))
    return found


def terms_of(text: str, translations: Mapping[str, str] | None = None) -> list[Term]:
    """The longest known phrase wins. translations: a known word for each of some unknown ones."""
    tokens = _tokens(text)
    terms = []
    place = 0
    while place < len(tokens):
        counts = range(min(_LONGEST_PHRASE, len(tokens) - place), 1, -1)
        count = next((count for count in counts if " ".join(tokens[place : place + count]) in lexicon()), 1)
        phrase = " ".join(tokens[place : place + count])
        terms.append(Term(phrase, tuple(_meanings_of((translations or {}).get(phrase, phrase)))))
        place += count
    return terms


def _tokens(text: str) -> list[str]:
    lowered = unicodedata.normalize("NFC", text).lower()
    return [
        token.strip("'\u2019")
        for token in _TOKEN.findall(re.sub(r"['\u2019]s\b", "", lowered))
        if token.strip("'\u2019")
    ]


def _meanings_of(word: str) -> list[Meaning]:
    if word.startswith("#"):
        return [Meaning("colours", word)]
    if not any(letter.isalpha() for letter in word):
        return [Meaning("breaks", word)]
    stems = (word.removesuffix(ending) + restored for ending, restored in _ENDINGS if word.endswith(ending))
    for form in (word, *(stem for stem in stems if len(stem) > 2)):
        if form in lexicon():
            return lexicon()[form]
    if kind := kind_of(word):  # a material's name in another language
        return [Meaning("finishes", next(each.name for each in finishes().values() if each.kind == kind))]
    misspelt = get_close_matches(word, _descriptive_words(), 1, 0.82) if len(word) > 4 else []
    return lexicon()[misspelt[0]] if misspelt else []


@cache
def _descriptive_words() -> list[str]:
    roles = "finishes", "colours", "ages", "effects"
    return [word for word, own in lexicon().items() if len(word) > 4 and any(each.role in roles for each in own)]

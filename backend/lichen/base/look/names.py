"""How a layer's patterns match the names of material slots and objects."""

import re
import unicodedata
from collections.abc import Sequence
from fnmatch import fnmatchcase


def matching(pattern: str, names: Sequence[str]) -> list[bool]:
    """Say which names a pattern matches, whatever their case.

    A pattern that is one of the names has no wildcards, so Leg[1] does not match Leg1. A name also matches without
    the number that Blender adds to a copy's.
    """
    wanted = _folded(pattern)
    forms = [(name, re.sub(r"\.\d{3,}$", "", name)) for name in map(_folded, names)]
    literal = [bool(wanted) and wanted in each for each in forms]
    if any(literal):
        return literal
    return [any(name and fnmatchcase(name, wanted) for name in each) for each in forms]


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()

"""The everyday wording of prompts."""

from dataclasses import dataclass
from functools import cache

from .tables import names_in, rows_of

Colour = tuple[float, ...]  # sRGB, from 0 to 1


@dataclass(frozen=True)
class Meaning:
    """role: its heading in the table. name: the first of its synonyms. value: what follows them there."""

    role: str
    name: str
    value: str = ""


@cache
def meanings() -> dict[str, list[Meaning]]:
    """By each name and synonym. A word may have several."""
    found: dict[str, list[Meaning]] = {}
    for role, row in rows_of("words"):
        if role == "filler":
            for word in row.split():
                found.setdefault(word, []).append(Meaning(role, word))
            continue
        names, value = row, ""
        if " = " in row:
            names, value = row.split(" = ")
        elif role != "effects":
            names, value = row.rsplit(" ", 1)
        for name in names_in(names):
            found.setdefault(name, []).append(Meaning(role, names_in(names)[0], value))
    return found


def value_of(role: str, name: str) -> str:
    return next(each.value for each in meanings()[name] if each.role == role)


def colour_of(name: str) -> Colour:
    """From a colour's name, or from the form #7a1f1f."""
    digits = (name if name.startswith("#") else value_of("colours", name))[1:]
    if len(digits) == 3:
        digits = "".join(2 * digit for digit in digits)
    return tuple(level / 255 for level in bytes.fromhex(digits))


def age_of(name: str) -> float:
    """The wear that a word such as "weathered" stands for."""
    return float(value_of("ages", name))

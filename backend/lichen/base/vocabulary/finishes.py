"""What a part can be made of: a bundled look, with the colours that it usually has."""

from dataclasses import dataclass
from functools import cache

from .tables import names_in, rows_of
from .words import Colour, colour_of


@dataclass(frozen=True)
class KnownFinish:
    """material: a preset in place of the look's main one. colours: the usual one first; none if it keeps its own.

    is_plain: it suits an unknown object. is_coat: it takes any colour. is_skin: its colours vary over one surface.
    wear: what its name implies, as "verdigris" does.
    """

    name: str
    synonyms: tuple[str, ...]
    kind: str
    look: str
    material: str
    colours: tuple[Colour, ...]
    is_plain: bool
    is_coat: bool
    is_skin: bool
    roughness: float | None
    size: float | None
    wear: float | None


@cache
def finishes() -> dict[str, KnownFinish]:
    found = {}
    for _, row in rows_of("finishes"):
        names, kind, content, colours, keys = (cell.strip() for cell in [*row.split("|"), ""][:5])
        name, *synonyms = names_in(names)
        look, _, material = content.partition(" ")
        flags = keys.split()
        numbers = {key: float(value) for key, _, value in (flag.partition("=") for flag in flags) if value}
        found[name] = KnownFinish(
            name,
            tuple(synonyms),
            kind,
            look,
            material,
            tuple(map(colour_of, colours.split())),
            "plain" in flags,
            "coat" in flags,
            "skin" in flags,
            numbers.get("roughness"),
            numbers.get("size"),
            numbers.get("wear"),
        )
    return found

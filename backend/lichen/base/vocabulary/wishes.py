"""What a prompt or a photo asks of a design."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .finishes import KnownFinish
from .words import Colour


@dataclass(frozen=True)
class Wish:
    """One clause, such as "a green velvet seat". Whatever it leaves open is None.

    is_paint: it asks for paint over whatever the part is made of. under: what lies below that paint.
    shade: from -1 for black to 1 for white, for a colour that is left open. parts, cues: where it goes.
    """

    finish: KnownFinish | None = None
    colour: Colour | None = None
    roughness: float | None = None
    shade: float = 0.0
    is_paint: bool = False
    under: KnownFinish | None = None
    parts: tuple[str, ...] = ()
    cues: tuple[str, ...] = ()

    @property
    def has_material(self) -> bool:
        return self.finish is not None or self.is_paint


@dataclass(frozen=True)
class WishedPalette:
    """Finishes and colours to choose from, the most important first. It comes from a theme or from a photo."""

    finishes: tuple[Wish, ...] = ()
    colours: tuple[Colour, ...] = ()


@dataclass(frozen=True)
class Wishes:
    """clauses: those with a material or a colour. roughness, shade: for all the parts.

    wear: from 0 to 1. effects: the strength of rust, moss and so on, which is 1 as a rule, and 0 for none at all.
    objects: those that it mentions. unknown: the words that were not understood. is_whole: it spares no part.
    """

    clauses: tuple[Wish, ...] = ()
    palette: WishedPalette = field(default_factory=WishedPalette)
    roughness: float | None = None
    shade: float = 0.0
    wear: float | None = None
    effects: Mapping[str, float] = field(default_factory=dict)
    objects: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()
    is_whole: bool = False

    @property
    def kinds(self) -> set[str]:
        return {each.finish.kind for each in (*self.clauses, *self.palette.finishes) if each.finish is not None}


def shaded(colour: Colour, shade: float) -> Colour:
    """Move a colour towards white for a positive shade, and towards black for a negative one."""
    return tuple(level + shade * (0.93 - level if shade > 0 else level) for level in colour)

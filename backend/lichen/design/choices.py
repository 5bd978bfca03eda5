"""A finish for one group of faces, and the lots that make each seed choose differently."""

import zlib
from dataclasses import dataclass

import numpy as np

from lichen.base.look.layer import Tint
from lichen.base.vocabulary.finishes import KnownFinish
from lichen.base.vocabulary.words import Colour


@dataclass(frozen=True)
class FinishChoice:
    """colours: those that are plausible, the usual one first. colour: the one that it gets, once that is settled.

    part: its name in the table of objects, if any. under: what shows where its paint is chipped.
    shade: from -1 to 1, darkens or lightens whatever colour it gets.
    family: the groups of one family share a material, and others stay apart, so that each can be edited alone.
    """

    finish: KnownFinish
    colours: tuple[Colour, ...] = ()
    colour: Colour | None = None
    part: str = ""
    roughness: float | None = None
    shade: float = 0.0
    under: KnownFinish | None = None
    tints: tuple[Tint, ...] = ()
    family: int = 0


def lot(seed: int, name: str) -> float:
    """Draw Gumbel noise that depends on a seed and a name alone, so that the objects of a set choose alike.

    Seed 0 draws none, and so gives the likeliest design.
    """
    return float(np.random.default_rng([seed, zlib.crc32(name.encode())]).gumbel()) if seed else 0.0

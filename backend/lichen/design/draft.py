"""What seeing and diffusion have made of a mesh, before any finish is chosen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lichen.compute.arrays import Array
from lichen.design.brief import Brief


@dataclass(frozen=True)
class Draft:
    """groups: the numbers of the regions that share a material, for all regions that are to be covered.

    odds: (regions, kinds), probabilities. drawn_kinds: (regions,), and colours: (regions, 3), sRGB, for this seed.
    objects: names in the table of objects with their probabilities, the likeliest first.
    tints: by region, (points, 6) places in metres and their sRGB colours, where one skin has several.
    """

    brief: Brief
    groups: Sequence[Sequence[int]]
    kinds: Sequence[str]
    odds: Array
    drawn_kinds: Array
    colours: Array
    objects: Sequence[tuple[str, float]] = ()
    tints: Mapping[int, Array] = field(default_factory=dict)

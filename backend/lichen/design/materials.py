"""From a kind of material and a colour to layers of presets, in a colour that such a material can have."""

import colorsys
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lichen.base.look import Layer
from lichen.compute.arrays import Array
from lichen.design.brief import Colour
from lichen.looks.sketch import mean_colour

_WOODS = ("oak", "beech", "walnut", "maple", "mahogany", "ash", "wenge")
# The preset for a word in a slot's name, where that is not the word itself.
_NAMED = {
    "oak": "chene roble eiche rovere",
    "beech": "hetre haya buche",
    "walnut": "noyer nogal teak",
    "maple": "birch plywood bamboo",
    "ash": "pine pino cedar",
    "mahogany": "caoba cherry merisier cerezo",
    "wenge": "ebony",
    "weave": "wicker rattan mimbre",
    "steel": "chrome chromed chromium chrom cromo cromado silver argent plata nickel",
    "brushed_steel": "inox stainless",
    "aluminium": "aluminum alu aluminio",
    "brass": "gold golden laiton laton oro dorado messing",
    "copper": "cuivre cobre",
    "iron": "fer hierro eisen ferro",
    "heavy_rust": "rust rusty",
    "carpet": "rug tapis alfombra towel toalla felt velvet velours",
    "tweed": "wool",
    "marble": "marbre marmol marmor marmo",
    "granite": "granit granito",
    "concrete": "beton hormigon",
    "cement": "cemento",
    "old_bricks": "brick brique ladrillo",
    "terracotta": "clay barro pottery",
    "oak_bark": "bark trunk branch branches tronco",
    "cardboard": "paper papier papel carton cork corcho",
    "green_moss": "moss grass",
}
_PRESET_OF = {word: name for name, words in _NAMED.items() for word in words.split()}
_PRESET_OF |= {
    name: name
    for name in (*_NAMED, *("rosewood", "bronze", "zinc", "linen", "denim", "canvas", "slate", "onyx", "sand", "snow"))
    if name not in ("steel", "weave")
}
_HIDES = ("#1b1817", "#33211a", "#55301d", "#7d4622", "#4a1b1b", "#23332a", "#20283a", "#96683f")
_COATED = 0.45  # the share of designed metal that is black
_SOFT = ("rubber", "tire", "tyre", "pneu", "caoutchouc", "goma", "caucho", "gummi", "gomma", "silicone", "cable")


@dataclass(frozen=True)
class Wanted:
    """stated: the colour is the artist's, and stays. word: the material that a slot's name states.

    measures: of the shape of a set of parts, each of about unit size.
    """

    kind: str
    colour: Colour
    stated: bool = False
    word: str = ""
    measures: tuple[float, ...] = (0.0,)

    @property
    def hsv(self) -> tuple[float, float, float]:
        """The hue is in degrees, from -60."""
        hue, saturation, value = colorsys.rgb_to_hsv(*np.clip(self.colour, 0, 1))
        return (360 * hue + 60) % 360 - 60, saturation, value

    @property
    def dye(self) -> str:
        """No real surface is pure black or white, and a designed colour is not garish."""
        hue, saturation, value = self.hsv
        saturation = saturation if self.stated else min(0.85 * saturation, 0.68)
        most = 0.92 if self.stated else 0.88 - 0.45 * saturation
        return _hex(
            np.array(
                colorsys.hsv_to_rgb(hue / 360 % 1, saturation, np.clip(value, 0.09 if self.stated else 0.17, most))
            )
        )


def layers_for(wanted: Wanted, random: np.random.Generator) -> list[Layer]:
    """The material, and then any wear that is its own."""
    return _BY_KIND.get(wanted.kind, _matt)(wanted, _PRESET_OF.get(wanted.word), random)


def _hex(colour: Array) -> str:
    return "#" + bytes((255 * colour.clip(0, 1) + 0.5).astype(np.uint8)).hex()


def _nearest(presets: tuple[str, ...], wanted: Wanted, random: np.random.Generator, whim: float = 0.12) -> str:
    distances = np.linalg.norm(np.array([mean_colour(each) for each in presets]) - wanted.colour, axis=1)
    return presets[int(np.argmin(distances + whim * random.random(len(presets))))]


def _wood(wanted: Wanted, named: str | None, random: np.random.Generator) -> list[Layer]:
    hue, saturation, value = wanted.hsv
    natural = (2 < hue < 52 and saturation > 0.14) or value < 0.16
    if not natural and (wanted.stated or (not wanted.word and random.random() < 0.4)):
        paint = Layer(material="paint", name="Paint", colour=wanted.dye, roughness=0.45, relief=0.4, show_through=0.35)
        return [Layer(material=named or "oak"), replace(paint, mask="edges", invert=True, amount=0.22)]
    preset = named or _nearest(_WOODS, wanted, random, 0.15 if natural else 0.6)
    if (own := mean_colour(preset)) is None:
        return [Layer(material=preset)]
    tamed = np.array(
        colorsys.hsv_to_rgb(
            np.clip(hue, 14, 40) / 360, min(saturation, 0.7), np.clip(value, 0.12 if wanted.stated else 0.28, 0.85)
        )
    )
    colour = tamed if wanted.stated else 0.5 * (tamed + own) if natural and not named else np.array(own)
    if not wanted.stated and not named:  # oil or varnish darkens it
        colour = colour * min(random.uniform(0.5, 0.8) + 0.1 / colour.max(), 1)
    base = Layer(material=preset, colour=_hex(colour), roughness=0.42, relief=0.5)
    rubbed = replace(base, name="Rubbed Edges", colour=_hex(0.75 * colour + (0.27, 0.2, 0.13)), roughness=0.62)
    return [base, replace(rubbed, mask="edges", amount=0.3, softness=0.45, opacity=0.55)]


def _metal(wanted: Wanted, named: str | None, random: np.random.Generator) -> list[Layer]:
    hue, saturation, value = wanted.hsv
    if named is None and saturation > 0.2 and value > 0.3 and 8 < hue < 62:
        named = "brass" if hue > 33 else str(random.choice(["copper", "bronze"]))
    if named is None and not wanted.stated and not wanted.word and random.random() < _COATED:
        wanted, value = replace(wanted, colour=(0.1,) * 3), 0.1
    if named is None and (value < 0.27 or saturation > 0.22):  # a coat, as no bare metal has that colour
        return [Layer(material="black_metal", name="Coated Metal", colour=wanted.dye, metallic=0.0, roughness=0.4)]
    preset = named or str(random.choice(["steel", "brushed_steel", "brushed_steel", "aluminium"]))
    if preset in ("steel", "brushed_steel", "aluminium"):
        grey = _hex(np.full(3, np.clip(0.35 + 0.55 * value, 0.6, 0.85)))
        return [Layer(material=preset, colour=grey, roughness=0.14 if named == "steel" else 0.32)]
    return [Layer(material=preset)]


def _fabric(wanted: Wanted, named: str | None, random: np.random.Generator) -> list[Layer]:
    preset = named or str(random.choice(["linen", "tweed", "tweed", "canvas"]))
    if wanted.stated:
        return [Layer(material=preset, colour=wanted.dye, roughness=0.9)]
    # Dyed yarn is duller and darker than the library's flat colours, and undyed yarn is not white.
    hue, saturation, value = wanted.hsv
    hue, saturation = (38, 0.1) if saturation < 0.1 else (hue, min(0.75 * saturation, 0.5))
    yarn = colorsys.hsv_to_rgb(hue / 360 % 1, saturation, 0.14 + value * (0.58 - 0.6 * saturation))
    return [Layer(material=preset, colour=None if preset == "denim" else _hex(np.array(yarn)), roughness=0.9)]


def _leather(wanted: Wanted, _named: str | None, random: np.random.Generator) -> list[Layer]:
    hides = np.array([Layer(material="leather", colour=each).rgb for each in _HIDES])
    gaps = np.linalg.norm(hides - 0.4 * np.array(wanted.colour), axis=1) + 0.25 * random.random(len(hides))
    colour = wanted.dye if wanted.stated else _HIDES[int(gaps.argmin())]
    base = Layer(material=str(random.choice(["leather", "old_leather"])), colour=colour, roughness=0.45)
    scuffed = replace(base, name="Scuffs", colour=_hex(0.8 * np.array(base.rgb) + (0.2, 0.16, 0.12)), roughness=0.7)
    return [base, replace(scuffed, mask="edges", amount=0.35, softness=0.7, opacity=0.6)]


def _paint(wanted: Wanted, _named: str | None, _random: np.random.Generator) -> list[Layer]:
    wall = wanted.word in ("plaster", "stucco")
    return [
        Layer(material="plaster" if wall else "paint", colour=wanted.dye, roughness=0.8 if wall else 0.38, relief=0.4)
    ]


def _plastic(wanted: Wanted, _named: str | None, _random: np.random.Generator) -> list[Layer]:
    return [Layer(material="plastic", colour=wanted.dye, roughness=0.8 if wanted.word in _SOFT else 0.38)]


def _ceramic(wanted: Wanted, named: str | None, _random: np.random.Generator) -> list[Layer]:
    hue, saturation, _ = wanted.hsv
    if named or (8 < hue < 30 and saturation > 0.4):
        return [Layer(material="terracotta", colour=wanted.dye if wanted.stated else None)]
    return [Layer(material="plastic", name="Glaze", colour=wanted.dye, roughness=0.08, relief=0.3)]


def _stone(wanted: Wanted, named: str | None, random: np.random.Generator) -> list[Layer]:
    preset = named or _nearest(("marble", "black_marble", "granite", "concrete", "cement"), wanted, random, 0.25)
    preset = "black_marble" if preset == "marble" and wanted.hsv[2] < 0.25 else preset
    return [Layer(material=preset, colour=wanted.dye if wanted.stated else None)]


def _matt(wanted: Wanted, named: str | None, _random: np.random.Generator) -> list[Layer]:
    colour = None if named and not wanted.stated else wanted.dye
    return [Layer(material=named or "dust", name="" if named else wanted.kind.title(), colour=colour, roughness=0.7)]


_BY_KIND: dict[str, Callable[[Wanted, str | None, np.random.Generator], list[Layer]]] = {
    "wood": _wood,
    "metal": _metal,
    "fabric": _fabric,
    "leather": _leather,
    "paint": _paint,
    "plastic": _plastic,
    "ceramic": _ceramic,
    "stone": _stone,
}

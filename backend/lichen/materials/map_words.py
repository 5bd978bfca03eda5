"""The words that vendors and engines put in a file's name, and what the image then holds."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from lichen.compute.arrays import Array
from lichen.materials.recognising import is_cut_out, is_grey, is_level, is_no_normal_map, is_normal_map

ALPHA = 3


@dataclass(frozen=True)
class MapContent:
    """One map in an image. channel: None for the image as a whole.

    rank: of several files that hold a map, the lowest is read. only_if: a test that the pixels must pass.
    """

    kind: str
    channel: int | None = None
    inverted: bool = False
    rank: int = 0
    only_if: Callable[[Array], bool] | None = None


@dataclass(frozen=True)
class MapMeaning:
    """doubtful: the word also occurs in ordinary names, so it counts only among other files of its set."""

    contents: tuple[MapContent, ...]
    doubtful: bool

    @property
    def is_colour(self) -> bool:
        return any(each.kind == "albedo" for each in self.contents)


def _packed(channels: str, rank: int = 1) -> list[MapContent]:
    """channels: the maps in red, green, blue and alpha, with a dash for any that is of no use."""
    return [
        MapContent("roughness" if kind == "gloss" else kind, channel, kind == "gloss", rank)
        for channel, kind in enumerate(channels.split())
        if kind != "-"
    ]


_COLOUR, _NORMAL, _BUMP = MapContent("albedo"), MapContent("normal"), MapContent("height", rank=2)
_GLOSS = MapContent("roughness", inverted=True, rank=2)
_UNITY_SMOOTHNESS = _packed("- - - gloss", rank=3)

# What an image holds, its sure words, and its doubtful ones. Words are written without what separates their parts.
_WORDS: list[tuple[list[MapContent], str, str]] = [
    (
        [_COLOUR],
        "albedo albedomap basecolor basecolour basecolormap basemap color colour colormap col diffuse diffusecolor "
        "diffusemap diff dif maintex",
        "bc alb clr co df base bcolor basecol",
    ),
    (
        [_COLOUR, MapContent("opacity", ALPHA, rank=1)],
        "albedotransparency albedoopacity albedoalpha basecoloralpha basecoloropacity diffusealpha alphamasked",
        "bo bca ca da",
    ),
    ([_COLOUR, *_packed("- - - gloss")], "albedosmoothness", ""),
    ([_COLOUR, *_packed("- - - height")], "albedoheight albht", "bch"),
    ([_COLOUR, *_packed("- - - roughness")], "albedoroughness", "bcr"),
    (
        [_NORMAL],
        "normal normals normalgl normaldx normalopengl normaldirectx normalogl normalmap nor norm nrm nrml",
        "nm nml nrmap nmap ddn nohq nt",
    ),
    ([replace(_NORMAL, rank=1)], "normalbump", ""),
    ([_NORMAL, *_packed("- - - gloss")], "ddna", ""),
    ([_NORMAL, *_packed("- - - roughness")], "normalroughness nrmrgh", ""),
    (
        [MapContent("height")],
        "height heightmap displacement displacementmap displace disp",
        "displ dsp dp hgt ht depth parallax",
    ),
    # Unity calls its normal map a bump map.
    (
        [replace(_NORMAL, rank=2, only_if=is_normal_map), replace(_BUMP, only_if=is_no_normal_map)],
        "bumpmap",
        "bump bmp",
    ),
    ([MapContent("roughness")], "roughness roughnessmap specularroughness", "rough rgh rou rg"),
    ([_GLOSS], "glossiness glossmap smoothness", "gloss gls smooth"),
    ([MapContent("occlusion")], "ambientocclusion mixedao occlusion occlusionmap occ ao aomap", "ambient ambocc occl"),
    (
        [MapContent("metallic"), *_UNITY_SMOOTHNESS],
        "metallic metalness metallicmap metallicity metalic",
        "metal met mtl mt",
    ),
    (
        [MapContent("opacity")],
        "opacity opacitymap opacitymask alphamask alphamap",
        "alpha opac opa op cutout transparency",
    ),
    (
        [MapContent("emission")],
        "emission emissive emissionmap emissivemap emissioncolor emissivecolor selfillumination selfillum",
        "emit emiss emis emi em glow illum",
    ),
    (
        _packed("occlusion roughness metallic"),
        "orm occlusionroughnessmetallic occlusionroughnessmetalness aoroughnessmetallic aoroughnessmetalness aorm",
        "arm aoroughmetal",
    ),
    (_packed("occlusion roughness metallic emission"), "", "arme orme"),
    (_packed("occlusion roughness metallic height"), "", "ormh armh ormd"),
    (
        _packed("- roughness metallic"),
        "metallicroughness metalnessroughness roughnessmetallic roughnessmetalness",
        "metalroughness metalrough roughmetal mr",
    ),
    (_packed("roughness metallic occlusion"), "roughnessmetallicocclusion roughnessmetallicao rmao", "rma rmo"),
    (_packed("metallic roughness occlusion"), "metallicroughnessocclusion metallicroughnessao mrao", "mra mro"),
    (_packed("occlusion roughness height"), "ordp", "ord ard ardp orh arh"),
    (_packed("occlusion roughness"), "", "art ort"),
    (_packed("height roughness"), "", "dpr dprf drc"),
    (_packed("height roughness occlusion"), "", "dpra"),
    (_packed("roughness height occlusion"), "", "rha"),
    (_packed("metallic - - gloss", 2), "metallicsmoothness metallicgloss metallicglossmap", "ms metalsmoothness"),
    (_packed("metallic occlusion - gloss"), "maskmap", "mads"),
    (_UNITY_SMOOTHNESS, "specularsmoothness specularglossiness specglossmap specgloss", "specular spec"),
    (
        [],
        "refl reflection specularlevel specularcolor roughao idmap sss translucency transmission curvature cavity fuzz "
        "mask bentnormal worldspacenormal worldnormal objectnormal normalobject detailnormal detailalbedo detailmask "
        "detailmap coatcolor coatnormal coatroughness coatopacity clearcoatnormal clearcoatroughness sheencolor "
        "sheenroughness sheenopacity scatteringcolor subsurfacecolor transmissioncolor absorptioncolor "
        "specularedgecolor diffuseroughness preview thumb thumbnail sphere",
        "",
    ),
]
# A letter has several meanings, of which the pixels choose one. Those that may be the colour come in that order.
_LETTERS = {
    "d": [replace(_COLOUR, rank=1), MapContent("height", rank=1, only_if=is_grey)],
    "c": [replace(_COLOUR, rank=2)],
    "b": [replace(_COLOUR, rank=3), replace(_BUMP, only_if=is_grey)],
    "a": [replace(_COLOUR, rank=4), MapContent("opacity", rank=1, only_if=is_cut_out)],
    "n": [replace(_NORMAL, only_if=is_level)],
    "h": [MapContent("height", only_if=is_grey)],
    "r": [MapContent("roughness", only_if=is_grey)],
    "g": [replace(_GLOSS, only_if=is_grey)],
    "m": [MapContent("metallic", only_if=is_grey)],
    "o": [MapContent("opacity", rank=1, only_if=is_cut_out), MapContent("occlusion", only_if=is_grey)],
    "e": [MapContent("emission")],
}
MEANINGS = {
    word: MapMeaning(tuple(contents), doubtful)
    for contents, *lists in (*_WORDS, *((contents, "", letter) for letter, contents in _LETTERS.items()))
    for words, doubtful in zip(lists, (False, True), strict=True)
    for word in words.split()
}

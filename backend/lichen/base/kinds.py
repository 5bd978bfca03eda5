"""The kinds of material, and the words that name them in English, French, Spanish, German and Italian."""

import re
import unicodedata

_WORDS = {
    "wood": "wood wooden timber oak pine walnut beech birch maple cherry mahogany teak ebony rosewood wenge cedar ash "
    "plywood veneer plank parquet bamboo wicker rattan bois chene hetre noyer merisier madera roble pino nogal haya "
    "cerezo caoba mimbre holz eiche buche legno rovere",
    "metal": "metal metallic steel iron chrome chromed aluminium aluminum alu brass copper bronze gold golden silver "
    "zinc nickel tin inox stainless rust rusty acier fer laiton cuivre argent metalique metallique acero hierro cromo "
    "cromado aluminio laton cobre oro dorado plata metalico metall stahl eisen chrom messing metallo acciaio ferro",
    "fabric": "fabric cloth textile linen cotton wool velvet denim canvas tweed silk felt carpet rug upholstery cushion "
    "pillow mattress blanket duvet curtain towel tissu tissus coussin oreiller matelas drap couette rideau tapis "
    "velours tela tejido cojin almohada colchon sabana manta edredon cortina toalla alfombra tapizado stoff kissen "
    "tessuto stoffa",
    "leather": "leather suede leatherette cuir cuero piel leder pelle cuoio",
    "paint": "paint painted lacquer lacquered enamel plaster stucco peinture laque pintura lacado esmalte lack vernice",
    "plastic": "plastic pvc nylon acrylic vinyl rubber silicone bakelite tire tyre plastique caoutchouc plastico goma "
    "caucho kunststoff plastik gummi plastica gomma",
    "ceramic": "ceramic porcelain china terracotta pottery clay tile faience ceramique porcelaine carrelage ceramica "
    "porcelana azulejo loza barro keramik porzellan",
    "stone": "stone rock marble granite slate onyx concrete cement brick asphalt limestone sandstone cobblestone pierre "
    "marbre granit beton brique piedra marmol granito hormigon cemento ladrillo stein marmor pietra marmo",
    "ground": "ground soil dirt sand gravel mud snow dust terre sable tierra arena erde",
    "organic": "bark moss leaf leaves grass foliage plant paper cardboard cork fur feuille feuilles plante papier carton "
    "hoja hojas planta papel corcho",
}
_KIND_OF = {word: kind for kind, words in _WORDS.items() for word in words.split()}
# They say what covers a thing, or what shape it has, so another word in the name knows better what shows.
_WEAK = {"cushion", "pillow", "mattress", "coussin", "cojin", "tile", "plank", "ground", "plant", "china", "ash"}


def words_of(text: str) -> list[str]:
    """In lower case and without accents, split at capitals too."""
    plain = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())


def material_words(text: str) -> list[str]:
    """Those that name a material, the most telling first. Paint comes before what it is on."""
    found = (next((w for w in (word, word[:-1] * word.endswith("s")) if w in _KIND_OF), "") for word in words_of(text))
    return sorted(filter(None, found), key=lambda word: (word in _WEAK, _KIND_OF[word] != "paint"))


def kind_of(*texts: str) -> str:
    """By the first text that names a material, or ""."""
    return next((_KIND_OF[word] for text in texts for word in material_words(text)), "")

"""The phrases whose codes come with Lichen."""

from lichen.base.vocabulary.finishes import finishes
from lichen.base.vocabulary.objects import known_objects
from lichen.base.vocabulary.tables import in_words
from lichen.base.vocabulary.words import meanings
from lichen.design.describing import materials, preset_phrase

_TRANSLATED = ("colours", "gloss", "ages", "effects", "parts", "themes")


def object_phrase(name: str) -> str:
    return f"a grey 3d model of a {name}."


def plain_words() -> list[str]:
    """One word for each meaning that a prompt can have. Other wording is matched to these."""
    names = [each.name for own in meanings().values() for each in own if each.role in _TRANSLATED]
    others = "wood", "metal", "fabric", "paint", "ceramic", "rusty", "old"
    return list(dict.fromkeys(map(in_words, [*finishes(), *names, *others])))


def bundled_phrases() -> list[str]:
    return [*map(object_phrase, known_objects()), *plain_words(), *map(preset_phrase, materials())]

"""From the artist's words and photo to wishes, with the text tower for the words that the lexicon lacks."""

from dataclasses import replace

import numpy as np

from lichen.base.errors import InputError
from lichen.base.vocabulary.prompts import read_prompt, with_theme
from lichen.base.vocabulary.wishes import WishedPalette, Wishes
from lichen.compute.arrays import Array, unit
from lichen.design.phrases import plain_words
from lichen.design.reference import wishes_of_photo
from lichen.vision.image_tower import ImageTower
from lichen.vision.phrases import bundled_codes, phrase_codes

_LEAST_LIKENESS = 0.42  # the cosine between two words' codes, less their mean, at which they mean the same
_MOST_TRANSLATED = 16
_MOST_NAMED = 12


def understand(prompt: str | None) -> tuple[Wishes, list[str]]:
    """Returns the wishes, and warnings that name the words which were guessed at or not understood."""
    if prompt is None:
        return Wishes(), []
    wishes = read_prompt(prompt)
    codes = phrase_codes(wishes.unknown[:_MOST_TRANSLATED]) if wishes.unknown else None
    translations = {} if codes is None else _translations(wishes.unknown, codes)
    warnings = []
    if translations:
        wishes = read_prompt(prompt, translations)
        warnings.append(
            "Auto read " + ", ".join(f"“{word}” as “{known}”" for word, known in translations.items()) + "."
        )
    if not wishes.unknown:
        return wishes, warnings
    words = ", ".join(f"“{word}”" for word in wishes.unknown[:_MOST_NAMED])
    remedy = "Try plainer words" + ("" if codes is not None else ", or download the text tower for free wording")
    message = f"Auto did not understand {words}{' and more' * (len(wishes.unknown) > _MOST_NAMED)}. {remedy}."
    if replace(wishes, unknown=(), is_whole=False) == Wishes():
        raise InputError(message)
    return wishes, [*warnings, message]


def with_photo(wishes: Wishes, photo: Array, tower: ImageTower | None) -> Wishes:
    """The prompt's own words come before the photo."""
    seen = wishes_of_photo(photo, tower)
    if not seen.palette.finishes:
        return with_theme(wishes, seen) if wishes.clauses else replace(wishes, clauses=seen.clauses)
    own = wishes.palette
    return replace(
        wishes, palette=WishedPalette(seen.palette.finishes + own.finishes, seen.palette.colours + own.colours)
    )


def _translations(unknown: tuple[str, ...], codes: Array) -> dict[str, str]:
    words = plain_words()
    known = np.array([bundled_codes()[word] for word in words])
    centre = known.mean(axis=0)
    likeness = unit(codes - centre) @ unit(known - centre).T
    pairs = zip(unknown, likeness, strict=False)
    return {word: words[int(own.argmax())] for word, own in pairs if own.max() >= _LEAST_LIKENESS}

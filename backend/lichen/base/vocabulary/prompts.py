"""Reading a prompt, such as "oak frame with a green velvet seat", clause by clause."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from .finishes import KnownFinish, finishes
from .lexicon import Term, terms_of
from .wishes import Wish, WishedPalette, Wishes, shaded
from .words import Colour, Meaning, colour_of

# The roles in the order that a word with several is read.
_ROLES = ("strengths", "effects", "ages", "gloss", "colours", "finishes", "shades", "themes", "parts", "objects")
_PAINT = ("paint", "painted", "paints", "coat", "coated")
_GENERAL = ("wood", "wooden", "timber", "metal", "metallic", "fabric", "cloth", "textile", "stone", "rock", "ceramic")
_WHOLE = ("solid", "all", "entirely", "pure")
_AGEING = {"rust": 0.52, "moss": 0.62, "soot": 0.6, "crust": 0.7, "bleach": 0.6, "mud": 0.5, "dirt": 0.55, "dust": 0.5}
_CLEANING = ("clean", "spotless", "pristine", "immaculate", "new")


@dataclass
class _Clause:
    """What has been read of one clause. strength: of a word such as "very", until the word that it is about."""

    finishes: list[tuple[str, KnownFinish]] = field(default_factory=list)
    colours: list[Colour] = field(default_factory=list)
    parts: list[Meaning] = field(default_factory=list)
    roughness: float | None = None
    shade: float = 0.0
    is_paint: bool = False
    strength: float = 1.0

    def as_wish(self) -> Wish:
        # In "cherry wood" the first word says more, and in "walnut leather" the first is a colour.
        telling = [finish for word, finish in self.finishes if word not in _GENERAL]
        finish = next(reversed(telling or [finish for _, finish in self.finishes]), None)
        colour = None
        if self.colours:  # "blue grey" is between the two
            colour = tuple(sum(levels) / len(levels) for levels in zip(*self.colours, strict=True))
        elif finish is not None and finish.is_coat and len(telling) > 1 and telling[0].colours:
            colour = telling[0].colours[0] if telling[0].kind != finish.kind else None
        is_paint = self.is_paint and not (finish is not None and finish.is_coat and finish.kind in ("paint", "wood"))
        return Wish(
            finish=None if is_paint else finish,
            colour=colour and shaded(colour, self.shade),
            roughness=self.roughness,
            shade=0.0 if colour else self.shade,
            is_paint=is_paint,
            under=finish if is_paint else None,
            parts=tuple(each.name for each in self.parts),
            cues=tuple(dict.fromkeys(cue for each in self.parts for cue in each.value.split())),
        )


@dataclass
class _WholeObject:
    """What has been read that is about the whole object."""

    ages: list[float] = field(default_factory=list)
    implied_ages: list[float] = field(default_factory=list)
    effects: dict[str, float] = field(default_factory=dict)
    themes: list[Wishes] = field(default_factory=list)
    objects: list[str] = field(default_factory=list)


def read_prompt(text: str, translations: Mapping[str, str] | None = None) -> Wishes:
    """translations: a known word for each of some unknown ones."""
    terms = terms_of(text, translations)
    whole = _WholeObject()
    clauses: list[Wish] = []
    for joint, own in _clauses_of(terms):
        wish = _read_clause(own, whole)
        if clauses and joint == "over" and wish.finish is not None and _is_coat(clauses[-1]):
            clauses[-1] = replace(clauses[-1], under=wish.finish)
        elif clauses and _continues(clauses[-1], wish, joint):
            clauses[-1] = _joined(clauses[-1], wish)
        else:
            clauses.append(wish)
    general = [each for each in clauses if not (each.has_material or each.colour or each.parts)]
    wishes = Wishes(
        clauses=tuple(each for each in clauses if each.has_material or each.colour or _changes_parts(each)),
        roughness=next((each.roughness for each in general if each.roughness is not None), None),
        shade=next((each.shade for each in general if each.shade), 0.0),
        wear=_wear_of(whole),
        effects=whole.effects,
        objects=tuple(whole.objects),
        unknown=tuple(dict.fromkeys(term.text for term in terms if not term.meanings)),
        is_whole=any(term.text in _WHOLE for term in terms),
    )
    for theme in whole.themes:
        wishes = with_theme(wishes, theme)
    return wishes


def with_theme(wishes: Wishes, theme: Wishes) -> Wishes:
    """Let a theme's or a photo's materials, colours and age settle what the wishes leave open."""
    materials = tuple(each for each in theme.clauses if each.has_material)
    colours = tuple(each.colour for each in theme.clauses if each.colour and not each.has_material)
    return replace(
        wishes,
        palette=WishedPalette(wishes.palette.finishes + materials, wishes.palette.colours + colours),
        wear=theme.wear if wishes.wear is None else wishes.wear,
        effects={**theme.effects, **wishes.effects},
    )


def _clauses_of(terms: Sequence[Term]) -> Iterator[tuple[str, list[Term]]]:
    """Yield each clause with the word or the mark that comes before it."""
    joint = ""
    own: list[Term] = []
    for term in terms:
        if term.as_a("breaks") is None:
            own.append(term)
            continue
        if own:
            yield joint, own
        joint = term.text
        own = []
    if own:
        yield joint, own


def _read_clause(terms: Sequence[Term], whole: _WholeObject) -> Wish:
    clause = _Clause()
    for place, term in enumerate(terms):
        meaning = _meaning_of(term, terms[place + 1 :])
        if term.text in _PAINT:
            clause.is_paint = clause.strength > 0
        elif meaning is not None and meaning.role == "strengths":
            clause.strength *= float(meaning.value)
        elif meaning is not None:
            _take(meaning, term.text, clause, whole)
            clause.strength = 1.0 if clause.strength else 0.0  # "no" holds to the end of its clause
    return clause.as_wish()


def _meaning_of(term: Term, following: Sequence[Term]) -> Meaning | None:
    """In "ivory silk" the first word is a colour, and in "carved ivory" it is a material."""
    finish = term.as_a("finishes")
    has_other_material = any(each.as_a("finishes") or each.text in _PAINT for each in following)
    if finish is not None and term.as_a("colours") is not None and not has_other_material:
        return finish
    return next((meaning for role in _ROLES if (meaning := term.as_a(role))), None)


def _take(meaning: Meaning, word: str, clause: _Clause, whole: _WholeObject) -> None:
    strength = clause.strength
    if meaning.role == "effects":
        whole.effects[meaning.name] = strength
    elif meaning.role == "gloss":
        clause.roughness = float(meaning.value) if strength else 0.95 - float(meaning.value)
    elif meaning.role == "ages":
        age = float(meaning.value)
        moved = 0.3 + (age - 0.3) * strength if strength else 0.5 if age < 0.3 else 0.1
        whole.ages.append(min(max(moved, 0.0), 1.0))
        if word in _CLEANING and strength:
            whole.effects = {"rust": 0.0, "mud": 0.0, "moss": 0.0} | whole.effects
    elif not strength:
        return
    elif meaning.role == "colours":
        clause.colours.append(colour_of(meaning.name))
    elif meaning.role == "finishes":
        finish = finishes()[meaning.name]
        clause.finishes.append((word, finish))
        if finish.wear is not None:
            whole.implied_ages.append(finish.wear * strength**0.6)
    elif meaning.role == "shades":
        clause.shade = min(max(float(meaning.value) * strength, -0.7), 0.7)
    elif meaning.role == "themes":
        whole.themes.append(read_prompt(meaning.value.replace(",", ";")))
    elif meaning.role == "parts":
        clause.parts.append(replace(meaning, name=word))
    else:
        whole.objects.append(meaning.name)


def _continues(last: Wish, wish: Wish, joint: str) -> bool:
    """Whether two clauses are about one thing, as in "leather, dark green" and in "brass legs and handles"."""
    if joint in (",", "and") and last.parts and wish.parts and not (wish.has_material or wish.colour):
        return True
    if joint == "on" and wish.parts and not last.parts and not (wish.has_material or wish.colour):
        return True
    clashes = (last.has_material and wish.has_material) or (last.colour and wish.colour) or last.parts
    if joint == "with" and wish.finish is not None and wish.finish.name == "verdigris":
        return not last.parts and not wish.parts
    return joint in (",", ":") and not clashes and not (wish.parts and last.has_material)


def _joined(last: Wish, wish: Wish) -> Wish:
    shade = wish.shade or last.shade
    colour = last.colour or wish.colour
    return Wish(
        finish=wish.finish or last.finish,
        colour=colour and shaded(colour, shade),
        roughness=last.roughness if wish.roughness is None else wish.roughness,
        shade=0.0 if colour else shade,
        is_paint=last.is_paint or wish.is_paint,
        under=last.under or wish.under,
        parts=last.parts + wish.parts,
        cues=tuple(dict.fromkeys(last.cues + wish.cues)),
    )


def _is_coat(wish: Wish) -> bool:
    return wish.is_paint or (wish.finish is not None and wish.finish.is_coat)


def _changes_parts(wish: Wish) -> bool:
    return bool(wish.parts and (wish.shade or wish.roughness is not None))


def _wear_of(whole: _WholeObject) -> float | None:
    """The most extreme age that was named, or else what the effects and the finishes imply."""
    if whole.ages:
        return max(whole.ages, key=lambda age: abs(age - 0.3))
    implied = whole.implied_ages + [
        _AGEING[name] * strength**0.6 for name, strength in whole.effects.items() if strength and name in _AGEING
    ]
    return min(max(implied), 1.0) if implied else None

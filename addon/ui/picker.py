"""What a picker offers, by kind and by search: presets, learned models, the artist's texture sets, or looks."""

from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import bpy.utils.previews

from ..bundle import MODELS, kinds, look, messages, options, searching
from . import presets
from .own_sets import OWN_SETS

MOST_SETS = 120  # in a grid at once; a search finds the others
GROUPS = (
    ("ALL", "All Kinds", "", 0),
    ("LEARNED", "Learned", "The models that you have taught Lichen", 1),
    ("SETS", "My Texture Sets", "From the folders that are named in the preferences", 2),
    *((kind.upper(), kind.title(), "", 3 + number) for number, kind in enumerate(options.MATERIAL_KINDS)),
)

Item = tuple[str, str, str, int | str, int]


@dataclass(frozen=True)
class PickerEntry:
    """key: what a choice stores, a name or a set's path. groups: of `GROUPS`. words: to search."""

    key: str
    title: str
    description: str
    groups: tuple[str, ...]
    words: str
    thumbnail: str
    found: messages.FoundSet | None = None


@dataclass(frozen=True)
class Grid:
    """An item's number is its entry's place among all, whatever the filter. left_out: sets that did not fit."""

    items: list[Item]
    left_out: int


def entries(offer: str) -> list[PickerEntry]:
    """offer: "looks", "models", or "materials", which are the models and the sets."""
    return _entries(offer, id(OWN_SETS.sets) if offer == "materials" else 0, len(OWN_SETS.sets))


def grid(offer: str, group: str, search: str, chosen: str) -> Grid:
    """The chosen one is always there, as Blender can show only a value that is among the items."""
    return _grid(offer, group, search, chosen, OWN_SETS.revision)


@lru_cache(6)
def _entries(offer: str, *_state: int) -> list[PickerEntry]:
    if offer == "looks":
        files = look.look_files(*presets.look_folders())
        found = [_entry_of(path, {"tags": searching.words_for_look(name)}) for name, path in files.items()]
        about = "Design one for this object: another for each seed"
        picture = MODELS / "looks" / f"{look.AUTO}.png"
        auto = PickerEntry(look.AUTO, "Auto", about, (), look.AUTO, str(picture))
        return [auto, *found, PickerEntry(presets.CUSTOM, "Look File", "A look that was saved elsewhere", (), "", "")]
    found = [_entry_of(path, presets.facts_of(name)) for name, path in presets.model_files().items()]
    order = [*options.MATERIAL_KINDS, ""]
    found.sort(key=lambda each: order.index(kind) if (kind := each.groups[0].lower()) in order else len(order))
    if offer == "models":
        return [*found, PickerEntry(presets.CUSTOM, "Model File", "A model that you trained", (), "", "")]
    found.append(
        PickerEntry(presets.CUSTOM, "File", "A model, or a texture set that is in none of your folders", (), "", "")
    )
    for each in OWN_SETS.sets:
        title = each.name.replace("_", " ")
        described = _described(each.kind, each.size, "") + each.path
        words = _words(title, each.kind, *each.tags)
        found.append(PickerEntry(each.path, title, described, (each.kind.upper(), "SETS"), words, each.thumbnail, each))
    return found


def _entry_of(path: Path, facts: dict[str, Any]) -> PickerEntry:
    kind = facts.get("kind", "")
    title = path.stem.replace("_", " ").title()
    tags = facts.get("tags", ())
    groups = (kind.upper(), *["LEARNED"] * (MODELS not in path.parents))
    described = _described(kind, facts.get("size"), "about ") + ", ".join(tags)
    return PickerEntry(path.stem, title, described, groups, _words(title, kind, *tags), str(path.with_suffix(".png")))


def _described(kind: str, size: float | None, about: str) -> str:
    facts = ", ".join(filter(None, (kind, f"{about}{size:g} m wide" if size else "")))
    return f"{facts.capitalize()}. " if facts else ""


def _words(*texts: str) -> str:
    text = " ".join(texts)
    return " ".join([text.lower(), *kinds.words_of(text)])


@lru_cache(16)
def _grid(offer: str, group: str, search: str, chosen: str, _revision: int) -> Grid:
    wanted = searching.alternatives_in(search)
    items: list[Item] = []
    sets: list[messages.FoundSet] = []
    left_out = 0
    for number, entry in enumerate(entries(offer)):
        has_words = all(any(word in entry.words for word in alternatives) for alternatives in wanted)
        fits = has_words and (group == "ALL" or group in entry.groups)
        if entry.key not in (chosen, presets.CUSTOM):
            if not fits:
                continue
            if entry.found is not None and len(sets) >= MOST_SETS:
                left_out += 1
                continue
        sets += [entry.found] if entry.found is not None else []
        items.append((_kept(entry.key), _kept(entry.title), _kept(entry.description), _icon(entry), number))
    if sets:
        OWN_SETS.picture(sets)
    return Grid(items, left_out)


def _icon(entry: PickerEntry) -> int | str:
    if entry.thumbnail in _previews():
        return int(_previews()[entry.thumbnail].icon_id)
    if not entry.thumbnail or not Path(entry.thumbnail).exists():
        return "MATERIAL" if entry.thumbnail else "FILE_FOLDER"
    return int(_previews().load(entry.thumbnail, entry.thumbnail, "IMAGE").icon_id)


@cache
def _kept(text: str) -> str:
    """Blender does not keep the strings of dynamic items alive, and an open menu outlives its grid."""
    return text


@cache
def _previews() -> Any:
    return bpy.utils.previews.new()


def release() -> None:
    """Forget the grids, which are made again when they are next drawn."""
    bpy.utils.previews.remove(_previews())
    for each in (_previews, _entries, _grid):
        each.cache_clear()

"""A glTF's JSON: parsing it within limits, and looking through it."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from lichen.base.errors import InputError
from lichen.base.limits import MAX_JSON_DEPTH, MAX_JSON_VALUES, past_limit
from lichen.base.text import decode

Tree = dict[str, Any]

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))


def _check_limits(name: str, text: str) -> None:
    """Nearly all of a large file is base64, which `translate` drops faster than a pattern would."""
    marks = (re.sub(r"\\.", "", text) if "\\" in text else text).encode().translate(None, _NOT_STRUCTURE)
    codes = np.frombuffer(marks, np.uint8)
    codes = codes[~np.logical_xor.accumulate(codes == ord('"'))]  # those outside strings
    opens, closes = ((codes == a) | (codes == b) for a, b in (b"[{", b"]}"))
    if (values := np.count_nonzero(opens | (codes == ord(",")))) > MAX_JSON_VALUES:
        raise InputError(past_limit(name, f"{values:,} values in its JSON", MAX_JSON_VALUES, "Split it"))
    steps = opens.view(np.int8) - closes.view(np.int8)
    if (depth := steps[steps != 0].cumsum(dtype=np.int32).max(initial=0)) > MAX_JSON_DEPTH:
        amount = f"JSON nested {depth:,} deep"
        raise InputError(past_limit(name, amount, MAX_JSON_DEPTH, "Export it without its extras"))


def parse_tree(name: str, content: bytes) -> Tree:
    """Whole numbers become integers however they are written, but in `extras`, whose types are the artist's."""
    _check_limits(name, text := decode(content))
    if not isinstance(tree := json.loads(text), dict):
        raise ValueError("its JSON is not an object")
    waiting: list[Any] = [tree]
    while waiting:
        owner = waiting.pop()
        for key, value in owner.items() if isinstance(owner, dict) else enumerate(owner):
            if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
                owner[key] = int(value)
            elif isinstance(value, dict | list) and key != "extras":
                waiting.append(value)
    return tree


@contextmanager
def following_references() -> Iterator[None]:
    """A tree is not checked against the schema. What is missing or of the wrong type is found as it is used."""
    try:
        yield
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        raise ValueError(f"it refers to something that is not there ({error})") from error


def natural(value: Any) -> int:
    """A count, an offset or an index."""
    if type(value) is not int or value < 0:
        raise ValueError(f"it has {str(value)[:40]} in place of a count or an index")
    return value


def item(tree: Tree, kind: str, index: Any) -> Tree:
    """One of the accessors, say."""
    if natural(index) >= len(tree.get(kind, ())):
        raise ValueError(f"it refers to number {index} of its {kind}, which is not there")
    return tree[kind][index]


def append(tree: Tree, kind: str, entry: Tree) -> int:
    tree.setdefault(kind, []).append(entry)
    return len(tree[kind]) - 1


def extension(owner: Tree, name: str) -> Tree:
    return owner.get("extensions", {}).get(name, {})


def remove_extension(owner: Tree, name: str) -> None:
    if "extensions" in owner:
        owner["extensions"].pop(name, None)
        if not owner["extensions"]:
            del owner["extensions"]


def members(value: Any) -> Iterator[tuple[str, Tree]]:
    """Every object within a value, at any depth, with its key."""
    waiting = [value]
    while waiting:
        owner = waiting.pop()
        for key, each in owner.items() if isinstance(owner, dict) else (("", each) for each in owner):
            if isinstance(each, dict):
                yield key, each
            if isinstance(each, dict | list):
                waiting.append(each)


def extensions_in(tree: Tree) -> set[str]:
    """The names of those that some object has."""
    return {name for key, each in members(tree) if key == "extensions" for name in each}


def textures_in(material: Tree) -> list[Tree]:
    """Its references to textures. Extensions name theirs as the core does."""
    return [each for key, each in members(material) if key.endswith("Texture") and "index" in each]


def primitives_in(tree: Tree) -> Iterator[Tree]:
    return (primitive for mesh in tree.get("meshes", ()) for primitive in mesh["primitives"])

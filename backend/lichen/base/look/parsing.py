"""Reading a look's JSON, as an artist may have typed it. A fault is refused with its layer and its key."""

import difflib
import json
import math
import re
from collections.abc import Collection, Mapping
from typing import Any

from .. import limits
from ..errors import InputError
from ..schema import Option, table
from ..text import decode
from .layer import PATCH_KEYS, ROW_LENGTHS, Layer
from .model import Look
from .tips import TIPPED_DAB

FORMAT = "lichen-look"
VERSION = 2
_LOOK_KEYS = ("format", "version", "name", "wear", "object_wear", "layers")
_SPELLINGS = {"color": "colour"}
_FACE_KEYS = ("on", "parts", "clicks", "slots")
_STRING = r'"(?:\\.|[^"\\])*"'
_COMMENT = re.compile(rf"({_STRING})|//[^\n]*|/\*.*?\*/", re.DOTALL)
_LAST_COMMA = re.compile(rf"({_STRING})|,(?=\s*[\]}}])")


class _Pairs(list[tuple[str, Any]]):
    """A JSON object as it was written, so that a repeated key can be noticed."""


def from_json(content: bytes | str, source: str) -> Look:
    """source: what a message calls it. A layer that names a `look` is left as it is; `read_look` opens those."""
    tree = _parse(content, source)
    stated = {key.lower(): value for key, value in tree} if isinstance(tree, _Pairs) else {}
    if str(stated.get("format")).lower() != FORMAT or not _is_list(stated.get("layers")):
        raise InputError(f'{source} is not a look. It needs "format": "{FORMAT}" and a list of "layers".')
    version = stated.get("version", VERSION)
    wear = stated.get("wear", 0.5)
    if not _is_number(version) or not _is_share(wear):
        raise InputError(f"{source} is damaged: its version must be a number, and its wear between 0 and 1.")
    if version > VERSION:
        raise InputError(f"{source} was made by a newer Lichen (look format {version}). Update Lichen.")
    if len(stated["layers"]) > limits.MAX_LAYERS:
        raise InputError(f"{source} has {len(stated['layers'])} layers, and the limit is {limits.MAX_LAYERS}.")
    layers = _layers(stated["layers"], source, ())
    try:
        _keys_of(tree, _LOOK_KEYS)
        return Look(layers, float(wear), str(stated.get("name") or ""), _object_wear(stated.get("object_wear")))
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def _parse(content: bytes | str, source: str) -> Any:
    """Comments and a comma after the last item are allowed, as they are in most editors' JSON."""
    try:
        text = content if isinstance(content, str) else decode(content)
        try:
            return json.loads(text, object_pairs_hook=_Pairs)
        except ValueError:
            text = _COMMENT.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)
            return json.loads(_LAST_COMMA.sub(lambda match: match[1] or "", text), object_pairs_hook=_Pairs)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is damaged, or is not a look: {error}.") from error


def _keys_of(pairs: _Pairs, known: Collection[str]) -> dict[str, Any]:
    """The values by their keys in lower case. Refuses a key that is unknown or repeated."""
    values = {}
    for written, value in pairs:
        key = _SPELLINGS.get(written.lower(), written.lower())
        if key not in known:
            nearest = difflib.get_close_matches(key, known, 1, 0.5)
            hint = f"Did you mean {nearest[0]!r}?" if nearest else f"The keys are {', '.join(known)}."
            raise InputError(f"There is no key called {key!r}. {hint}")
        if key in values:
            raise InputError(f"The key {key!r} is given twice. Keep one, or part two layers with }}, {{.")
        values[key] = value
    return values


def _object_wear(given: Any) -> dict[str, float]:
    if given is None:
        return {}
    if not isinstance(given, _Pairs) or not all(_is_share(wear) for _, wear in given):
        raise InputError('The object wear must give names a wear between 0 and 1, as {"Crate*": 0.8} does.')
    return {pattern: float(wear) for pattern, wear in given}


def _layers(given: list[Any], source: str, above: tuple[int, ...]) -> list[Layer]:
    layers = []
    for number, pairs in enumerate(given[: limits.MAX_LAYERS + 1], 1):
        path = (*above, number)
        stated = {key.lower(): value for key, value in reversed(pairs)} if isinstance(pairs, _Pairs) else {}
        has_group = _is_list(stated.get("layers")) and len(above) <= limits.MAX_GROUP_DEPTH
        inner = _layers(stated["layers"], source, path) if has_group else []
        try:
            layers.append(_layer(pairs, inner))
        except InputError as error:
            content = stated.get("decal") or stated.get("material") or stated.get("look")
            named = f" ({content})" if isinstance(content, str) else ""
            raise InputError(f"{source}, layer {'.'.join(map(str, path))}{named}: {error}") from error
    return layers


def _layer(pairs: Any, inner: list[Layer]) -> Layer:
    if not isinstance(pairs, _Pairs):
        raise InputError('It must be an object, such as {"material": "oak"}.')
    known = table(Layer)
    given = {key: value for key, value in _keys_of(pairs, known).items() if value is not None}
    values: dict[str, Any] = {}
    for key, value in given.items():
        if key == "layers":
            if not inner:
                raise InputError(f"A group needs a list of layers, at most {limits.MAX_GROUP_DEPTH} groups deep.")
            values[key] = inner
        elif key == "clicks":  # the layer reads them
            values[key] = value if _is_list(value) and all(map(_is_list, value)) else [value]
        elif key == "mirror" and isinstance(value, bool):
            values[key] = "x" if value else "none"
        elif key == "seams" and isinstance(value, bool):
            values[key] = "stitches" if value else "none"
        elif key == "patches":
            values[key] = _settings(value, PATCH_KEYS)
        elif known[key].repeats:
            values[key] = [_value(known[key], item) for item in (value if _is_list(value) else [value])]
        else:
            values[key] = _value(known[key], value)
    lists = [values[key] for key in _FACE_KEYS if key in values]
    if lists and not any(lists) and not values.get("faces"):
        values["nowhere"] = True
    return Layer(**values)


def _settings(pairs: Any, known: Mapping[str, Option]) -> dict[str, Any]:
    if not isinstance(pairs, _Pairs):
        raise InputError('The settings of patches must be an object, such as {"kind": "cellular"}.')
    return {key: _value(known[key], value) for key, value in _keys_of(pairs, known).items() if value is not None}


def _value(key: Option, value: Any) -> Any:
    if key.name in ROW_LENGTHS:
        lengths = (ROW_LENGTHS[key.name], TIPPED_DAB) if key.name == "dabs" else (ROW_LENGTHS[key.name],)
        if _is_list(value) and len(value) in lengths and all(map(_is_number, value)):
            return value
        wanted = f"{ROW_LENGTHS[key.name]} numbers"
    elif key.kind is float and _is_number(value):
        return float(value)
    elif key.kind is int and _is_number(value) and value == int(value):
        return int(value)
    elif key.kind in (str, bool) and isinstance(value, key.kind) and "\0" not in str(value):
        return str(value).lower() if key.choices else value
    else:
        wanted = {float: "a number", int: "a whole number", str: "text", bool: "true or false"}[key.kind]
    written = "an object" if isinstance(value, _Pairs) else json.dumps(value)[:40]
    raise InputError(f"The {key.words} must be {wanted}, not {written}.")


def _is_list(value: Any) -> bool:
    return type(value) is list


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e30 and math.isfinite(value)


def _is_share(value: Any) -> bool:
    return _is_number(value) and 0 <= value <= 1

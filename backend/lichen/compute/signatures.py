"""A kernel and the types of its arguments, as text, so that it can be compiled before it is called.

An array is `float32[2C]`, by its dimensions and layout, and `float32[2Cr]` if it is read-only. A tuple is in brackets,
after its class if it has one. Modules are named from inside the package.
"""

import importlib
import re
from typing import Any

from numba import types

_PACKAGE = "lichen."


def as_text(name: str, signature: tuple[Any, ...]) -> str:
    return f"{name.removeprefix(_PACKAGE)}({' '.join(map(_text_of, signature))})"


def from_text(text: str) -> tuple[Any, tuple[Any, ...]]:
    """The kernel, and its signature."""
    stack: list[list[Any]] = [[]]
    for word in re.findall(r"[\w.]*\(|\)|[^\s()]+", text):
        if word.endswith("("):
            stack.append([_named(word[:-1]) if word != "(" else tuple])
        elif word != ")":
            stack[-1].append(_type_of(word))
        else:
            owner, *members = stack.pop()
            stack[-1] += [types.BaseTuple.from_types(members, owner)] if len(stack) > 1 else [owner, tuple(members)]
    kernel, signature = stack[0]
    return kernel, signature


def _text_of(kind: Any) -> str:
    if isinstance(kind, types.Array):
        return f"{kind.dtype}[{kind.ndim}{kind.layout}{'' if kind.mutable else 'r'}]"
    if isinstance(kind, types.BaseTuple):
        owner = getattr(kind, "instance_class", None)
        return as_text(f"{owner.__module__}.{owner.__name__}" if owner else "", tuple(kind))
    return str(kind)


def _type_of(word: str) -> Any:
    name, _, form = word.rstrip("]").partition("[")
    kind = getattr(types, "boolean" if name == "bool" else name)
    return types.Array(kind, int(form[0]), form[1], readonly=form.endswith("r")) if form else kind


def _named(name: str) -> Any:
    module, _, member = name.rpartition(".")
    return getattr(importlib.import_module(_PACKAGE + module), member)

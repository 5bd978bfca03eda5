"""How an option is declared and checked. `options.py` has the options themselves."""

import inspect
import math
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import Flag, auto
from functools import cache
from typing import Any, Literal, TypeVar

from .errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])


class Front(Flag):
    """Where an option is offered. COMMAND and BATCH include their Python functions."""

    COMMAND = auto()
    BATCH = auto()
    OPERATOR = auto()
    BLENDER_BATCH = auto()
    FILES = COMMAND | BATCH
    BLENDER = OPERATOR | BLENDER_BATCH
    SINGLE = COMMAND | OPERATOR
    ALL = FILES | BLENDER


@dataclass(frozen=True)
class Choice:
    """A .blend stores a choice by its place in the list, so new ones go last."""

    name: str
    label: str = ""
    help: str = ""
    fronts: Front = Front.ALL


@dataclass(frozen=True, kw_only=True)
class Option:
    """name, kind and repeats come from the field that declares it. A default of None leaves the value to the job.

    range: inclusive, unless the option is `positive`. limited: its top is Lichen's limit. soft: what a slider covers.
    label, shown: Blender's name and default, where they differ. stated: a model's recipe gives it even at its default.
    """

    name: str = ""
    kind: type = str
    repeats: bool = False
    default: Any
    help: str
    metavar: str = ""
    range: tuple[float, float] | None = None
    positive: bool = False
    limited: bool = False
    soft: tuple[float, float] | None = None
    choices: Sequence[Choice] = ()
    unit: Literal["", "degrees", "length", "share", "path", "name or path", "folder"] = ""
    fronts: Front = Front.ALL
    label: str = ""
    shown: Any = None
    stated: bool = False

    @property
    def words(self) -> str:
        return self.name.replace("_", " ")

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def offered(self, front: Front) -> list[str]:
        return [choice.name for choice in self.choices if choice.fronts & front]

    def check(self, value: Any, front: Front = Front.ALL) -> None:
        if value is None and self.default is None:
            return
        if self.choices and value not in (names := self.offered(front)):
            raise InputError(f"The {self.words} must be one of {', '.join(names)}, not {value!r}.")
        if self.positive and not 0 < value < math.inf:
            raise InputError(f"The {self.words} must be more than 0, not {value:g}.")
        if self.range is not None:
            low, high = self.range
            slack = 1e-6 * (self.kind is float)  # Blender's floats have 32 bits
            if not low - slack * abs(low) <= value <= high + slack * abs(high):
                top = f"{'the limit of ' * self.limited}{high:.10g}"
                raise InputError(f"The {self.words} must be between {low:.10g} and {top}, not {value:.10g}.")


def option(default: Any, help: str, **facts: Any) -> Any:
    """Declare a field of some `Options`. facts: see `Option`."""
    return field(default=default, metadata={"option": Option(default=default, help=help, **facts)})


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checked when it is made."""

    def __post_init__(self) -> None:
        for each in table(type(self)).values():
            value = getattr(self, each.name)
            if each.repeats and isinstance(value, str):
                object.__setattr__(self, each.name, (value,))
            elif each.unit in ("path", "name or path") and value is not None and not each.repeats:
                object.__setattr__(self, each.name, str(value))
            each.check(value)


Some = TypeVar("Some", bound=Options)


def table(group: type[Options], front: Front | None = None) -> Mapping[str, Option]:
    """A group's options by name, or those that a front end offers."""
    kind: type = group
    return _table(kind, front)


@cache
def _table(group: Any, front: Front | None) -> Mapping[str, Option]:
    hints, found = typing.get_type_hints(group), {}
    for each in fields(group):
        hint, declared = hints[each.name], each.metadata["option"]
        if front is None or declared.fronts & front:
            kind, repeats = (typing.get_args(hint) or (hint,))[0], typing.get_origin(hint) is Sequence
            found[each.name] = replace(declared, name=each.name, kind=kind, repeats=repeats)
    return found


def given_to(front: Front, group: type[Some], values: Mapping[str, Any]) -> Some:
    """Options from a caller's keywords."""
    offered = table(group, front)
    for name, value in values.items():
        if name not in offered:
            raise TypeError(f"There is no option called {name!r}.")
        if offered[name].choices:  # some are for other front ends only
            offered[name].check(value, front)
    return group(**values)


def takes(front: Front, *groups: type[Options]) -> Callable[[Function], Function]:
    """Show, in a function's signature, the options that it takes as further keywords."""

    def sign(function: Function) -> Function:
        signature = inspect.signature(function)
        own = {name: each for name, each in signature.parameters.items() if each.kind is not each.VAR_KEYWORD}
        for each in (each for group in groups for each in table(group, front).values()):
            own.setdefault(
                each.name, inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default)
            )
        vars(function)["__signature__"] = signature.replace(parameters=list(own.values()))
        return function

    return sign

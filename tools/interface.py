"""Describe the public interface, and store that as the record of a release: `python -m tools.interface NAME`."""

import argparse
import dataclasses
import inspect
import typing
from collections.abc import Iterator
from typing import Any

import bpy

import lichen
from addon.cli.command import _parser
from addon.ui.preferences import LichenPreferences
from benchmarks import studio
from benchmarks.folders import ROOT
from lichen.cli.parser import make_parser

RECORDS = ROOT / "tests" / "interface"
Facts = Iterator[str]


def describe() -> list[str]:
    """One line for each fact that a program may rely on. The add-on must be registered."""
    presets = (f"preset {preset.name} is {preset.method}" for preset in lichen.list_models())
    commands = (*_command("lichen", make_parser()), *_command("blender --command lichen", _parser()))
    return sorted({*_python(), *commands, *_blender(), *presets})


def _python() -> Facts:
    for name in lichen.__all__:
        member = getattr(lichen, name)
        if inspect.isclass(member):
            yield from (f"lichen.{name} is a {base.__name__}" for base in member.__mro__)
            continue
        for place, parameter in enumerate(inspect.signature(member).parameters.values()):
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                yield f"lichen.{name} takes {parameter.name} at {place}"
            yield f"lichen.{name} takes {parameter.name}"
            if parameter.default is not parameter.empty:
                yield f"lichen.{name} {parameter.name} is optional"
            if parameter.default not in (parameter.empty, None):
                yield f"lichen.{name} {parameter.name} defaults to {parameter.default!r}"
        yield from _result(f"lichen.{name} returns", typing.get_type_hints(member)["return"])


def _result(subject: str, kind: Any) -> Facts:
    for item in typing.get_args(kind) if typing.get_origin(kind) is list else ():
        yield from _result(f"{subject} items with", item)
    if dataclasses.is_dataclass(kind):
        members = typing.get_type_hints(kind) | {n: None for n, m in inspect.getmembers(kind) if not callable(m)}
        for name in (each for each in members if not each.startswith("_")):
            yield f"{subject} {name}"
            yield from _result(f"{subject} {name},", members[name])


def _command(name: str, parser: argparse.ArgumentParser) -> Facts:
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, child in action.choices.items():
                yield from _command(f"{name} {word}", child)
            continue
        for flag in action.option_strings or [action.dest]:
            repeats = " repeatedly" * isinstance(action, argparse._AppendAction)
            values = {0: "nothing", None: "a value"}.get(action.nargs, "values")  # type: ignore[arg-type]
            yield f"{name} {flag} takes {values}{repeats}"
            yield from (f"{name} {flag} accepts {choice}" for choice in action.choices or ())
            if not action.required:
                yield f"{name} {flag} is optional"


def _blender() -> Facts:
    for name in dir(bpy.ops.lichen):
        if not name.startswith("_"):
            yield f"bpy.ops.lichen.{name} exists"
            yield from _properties(f"bpy.ops.lichen.{name}", getattr(bpy.ops.lichen, name).get_rna_type())
    for owner in (bpy.types.Scene, bpy.types.Object, bpy.types.Mesh):
        for group in (each for each in owner.bl_rna.properties if each.identifier.startswith("lichen")):
            yield from _properties(f"{owner.__name__}.{group.identifier}", group.fixed_type)
    yield from _properties("preferences", LichenPreferences.bl_rna)


def _properties(owner: str, struct: Any) -> Facts:
    for each in (each for each in struct.properties if each.is_runtime):
        subject = f"{owner}.{each.identifier}"
        yield f"{subject} is {each.type}"
        if each.type == "COLLECTION":
            yield from _properties(subject, each.fixed_type)
        elif each.type != "POINTER" and each.identifier != "preset" and not getattr(each, "is_array", False):
            yield f"{subject} defaults to {round(each.default, 5) if each.type == 'FLOAT' else each.default!r}"
        # A .blend stores a choice by its number.
        yield from (f"{subject} has {item.identifier} as {item.value}" for item in getattr(each, "enum_items", ()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", help="of the release")
    studio.empty_scene()
    facts = describe()
    with (RECORDS / f"{parser.parse_args().name}.txt").open("x", encoding="utf-8") as record:
        record.write("\n".join([*facts, ""]))


if __name__ == "__main__":
    studio.run(main)

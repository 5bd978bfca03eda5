"""Options as the flags of a command."""

import argparse
from typing import Any

from .options import TextureOptions
from .schema import Front, Option, Options, table


def add_flags(parser: Any, front: Front, group: type[Options], **changes: dict[str, Any]) -> None:
    """Add those that the parser lacks. One that is not given is left out of the result, and so keeps its default.

    changes: further arguments of `add_argument`, by option.
    """
    for each in table(group, front).values():
        if each.flag not in parser._option_string_actions:
            parser.add_argument(each.flag, default=argparse.SUPPRESS, **_form(each, front) | changes.get(each.name, {}))


def add_batch_flags(
    parser: Any, front: Front, own: type[Options], model: type[Options], material: type[Options]
) -> None:
    add_flags(parser, front, own)
    add_flags(parser, front, TextureOptions)
    add_flags(parser.add_argument_group("with a model"), front, model)
    add_flags(parser.add_argument_group("with a material"), front, material)


def _form(each: Option, front: Front) -> dict[str, Any]:
    if each.kind is bool:
        return {"action": "store_true" if each.default is False else argparse.BooleanOptionalAction, "help": each.help}
    default = f"{each.default:g}" if each.kind is float and each.default else each.default
    form = {"help": each.help + (f" (default: {default})" if default else "")}
    if each.choices:
        return form | {"type": str.lower, "choices": each.offered(front)}
    usual = {"degrees": "DEG", "path": "PATH"}.get(each.unit, "N" if each.kind is int else "X")
    return form | {"type": each.kind, "metavar": each.metavar or usual, "action": "append" if each.repeats else "store"}

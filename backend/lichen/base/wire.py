"""Messages between Blender and the backend. Both sides load this file, so it imports only numpy.

A message is a 4-byte little-endian length, that many bytes of JSON, and then the raw bytes of each array that the
JSON lists. In the message's body an array is {"$array": its number in that list}, and a key that begins with
"$" gets a second one. A dataclass is written as the object of its fields, and `typed` makes it again.
"""

import json
import math
import re
import struct
import typing
from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import IO, Any, Literal

import numpy as np
from numpy.typing import NDArray

PROTOCOL = 1
_MAX_HEADER = 1 << 24
_KINDS = re.compile(r"[<>|][biuf][1248]")

Body = dict[str, Any]


class WireError(Exception):
    """The other side broke off in mid-message, or speaks another protocol."""


def write(stream: IO[bytes], *parts: Any) -> None:
    """Send the fields of some dataclasses or dictionaries, made of JSON's types and numeric arrays, as one message."""
    arrays: list[NDArray[Any]] = []

    def set_aside(value: Any) -> Any:
        if is_dataclass(value):
            return {each.name: set_aside(getattr(value, each.name)) for each in fields(value)}
        if isinstance(value, dict):
            return {f"${key}" if str(key).startswith("$") else key: set_aside(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [set_aside(item) for item in value]
        if not isinstance(value, np.ndarray):
            return value.item() if isinstance(value, np.generic) else value
        if not _KINDS.fullmatch(value.dtype.str):
            raise TypeError(f"Cannot send an array of {value.dtype}.")
        arrays.append(value)
        return {"$array": len(arrays) - 1}

    body = {name: value for part in parts for name, value in set_aside(part).items()}
    listed = [[array.dtype.str, array.shape] for array in arrays]
    header = json.dumps({"protocol": PROTOCOL, "arrays": listed, "body": body}).encode()
    stream.write(struct.pack("<I", len(header)) + header)
    for array in arrays:
        stream.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    stream.flush()


def read(stream: IO[bytes]) -> Body | None:
    """The next message from a buffered stream, or None if the stream ended between messages."""
    prefix = stream.read(4)
    if not prefix:
        return None
    size = int.from_bytes(prefix, "little")
    if len(prefix) < 4 or size > _MAX_HEADER:
        raise WireError("The other side sent something that is not a message.")
    try:
        header = json.loads(bytes(_exactly(stream, size)))
        if header["protocol"] != PROTOCOL:
            raise WireError(f"The add-on and the backend differ in protocol ({header['protocol']} and {PROTOCOL}).")
        arrays = []
        for code, shape in header["arrays"]:
            if not _KINDS.fullmatch(code) or min(shape, default=0) < 0:
                raise ValueError(code)
            kind = np.dtype(code)
            arrays.append(np.frombuffer(_exactly(stream, math.prod(shape) * kind.itemsize), kind).reshape(shape))
        return dict(_put_back(header["body"], arrays))
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise WireError("The other side sent a malformed message.") from error


def typed(kind: Any, value: Any) -> Any:
    """What was read, as the type that it was written from. Fields that the type lacks are passed over."""
    origin, members = typing.get_origin(kind), typing.get_args(kind)
    if origin in (UnionType, typing.Union):
        if isinstance(value, dict) and (classes := [each for each in members if is_dataclass(each)]):
            return typed(max(classes, key=lambda each: _fit(each, value)), value)
        return value
    if origin is list:
        return [typed(members[0], item) for item in value]
    if origin is dict:
        return {key: typed(members[1], item) for key, item in value.items()}
    if origin is tuple:
        return tuple(value)
    if not (isinstance(kind, type) and is_dataclass(kind)):
        return value
    try:
        return kind(**{name: typed(hint, value[name]) for name, hint in _hints(kind).items() if name in value})
    except TypeError as error:
        raise WireError(f"The other side sent a malformed {kind.__name__}.") from error


@cache
def _hints(kind: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(kind)
    return {each.name: hints[each.name] for each in fields(kind)}


def _fit(kind: Any, value: Body) -> tuple[bool, int, int]:
    """Of several classes, the one whose tag is right wins; then the one with most of the fields, and fewest others."""
    hints = _hints(kind)
    tags = [(name, typing.get_args(hint)) for name, hint in hints.items() if typing.get_origin(hint) is Literal]
    return all(value.get(name) in allowed for name, allowed in tags), len(hints.keys() & value.keys()), -len(hints)


def _exactly(stream: IO[bytes], size: int) -> memoryview:
    try:
        content = np.empty(size, np.uint8).data
    except MemoryError as error:
        raise WireError("The other side sent a message that is too large for the memory.") from error
    rest = content
    while len(rest):
        if not (count := stream.readinto(rest)):  # type: ignore[attr-defined]
            raise WireError("The other side stopped in the middle of a message.")
        rest = rest[count:]
    return content


def _put_back(value: Any, arrays: list[NDArray[Any]]) -> Any:
    if isinstance(value, list):
        return [_put_back(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if "$array" in value:
        return arrays[value["$array"]]
    return {key.removeprefix("$"): _put_back(item, arrays) for key, item in value.items()}

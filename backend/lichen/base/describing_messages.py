"""The messages of Describe a Material."""

from typing import Literal

from .message import Message
from .messages import Request


class Described(Message):
    """The preset that is nearest to some words, and the keys of a layer that bring it nearer."""

    material: str
    colour: str | None
    roughness: float | None
    metallic: float | None
    warnings: list[str]


class Describe(Request):
    text: str
    type: Literal["describe"] = "describe"
    reply = Described

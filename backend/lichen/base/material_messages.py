"""The messages that describe the artist's materials and images."""

from .message import Array, Message


class MapImage(Message):
    kind: str
    name: str
    content: Array
    channel: int
    inverted: bool


class SlotFinish(Message):
    """The fields of the backend's `Finish`."""

    roughness: float
    metallic: float
    opacity: float
    transmission: float
    maps: list[MapImage]
    glow: float = 0.0


class SlotColour(Message):
    """colour: linear. image: a file's bytes. picture: its name, even if it is not sent."""

    name: str
    colour: list[float] | None
    image: Array | None
    finish: SlotFinish | None = None
    picture: str = ""


class Colours(Message):
    """slot_of: (polygons,). uv: (corners, 2), where the images are read. tints: (corners, 3), linear."""

    slots: list[SlotColour]
    slot_of: Array
    uv: Array
    tints: Array | None


class MaterialImages(Message):
    """A Blender material's name, and the image files that its nodes read."""

    name: str
    maps: list[MapImage]


class MapSet(Message):
    """One material's maps, or those of one of its UDIM tiles. name: for its files."""

    name: str
    tile: int | None
    maps: list[MapImage]

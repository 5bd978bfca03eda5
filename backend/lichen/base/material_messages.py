"""The messages that describe the artist's materials and images."""

from dataclasses import field

from .message import Array, Message


class MapImage(Message):
    """strength, flips_red, flips_green: what the nodes do to a normal map."""

    kind: str
    name: str
    content: Array
    channel: int
    inverted: bool
    strength: float = 1.0
    flips_red: bool = False
    flips_green: bool = False


class SlotFinish(Message):
    """The fields of the backend's `Finish`."""

    roughness: float
    metallic: float
    opacity: float
    transmission: float
    maps: list[MapImage]
    glow: float = 0.0
    is_generated: bool = False


class SlotColour(Message):
    """colour: linear. image: a file's bytes. picture: its name, even if it is not sent."""

    name: str
    colour: list[float] | None
    image: Array | None
    finish: SlotFinish | None = None
    picture: str = ""


class Colours(Message):
    """slot_of: (polygons,). uv: (corners, 2), where the images are read. tints: (corners, 3), linear.

    map_uvs: (corners, 2) for each kind of map that some material reads elsewhere, as in the backend's `Colouring`.
    """

    slots: list[SlotColour]
    slot_of: Array
    uv: Array
    tints: Array | None
    map_uvs: dict[str, Array] = field(default_factory=dict)


class MaterialImages(Message):
    """A Blender material's name, and the image files that its nodes read."""

    name: str
    maps: list[MapImage]


class MapSet(Message):
    """One material's maps, or those of one of its UDIM tiles. name: for its files."""

    name: str
    tile: int | None
    maps: list[MapImage]

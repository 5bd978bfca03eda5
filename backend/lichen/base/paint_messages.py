"""The `paint` request: a list of actions on a painting, and what they changed."""

from dataclasses import field
from typing import Literal

from .message import Array, Message
from .messages import Guides, MeshData, MeshResult, ModelContent, Request
from .options import PaintOptions


class Dab(Message):
    """mode: "graft" a rule, "remove", "regrow", or "comb" along a direction. The point lies on the mesh's triangle."""

    mode: str
    rule: int
    triangle: int
    point: tuple[float, ...]
    direction: tuple[float, ...]
    radius: float
    strength: float
    falloff: str
    do: Literal["dab"] = "dab"


class UseModels(Message):
    models: list[ModelContent]
    do: Literal["models"] = "models"


class Mask(Message):
    """corners: (triangles, 3), where the brush may paint."""

    corners: Array | None
    do: Literal["mask"] = "mask"


class Fill(Message):
    """Graft a rule by weights at the (triangles, 3) corners."""

    corners: Array
    rule: int
    do: Literal["fill"] = "fill"


class Settle(Message):
    """Let the cells that were painted grow, unless there are more than `at_most`."""

    steps: int
    at_most: int | None = None
    do: Literal["settle"] = "settle"


class Grow(Message):
    steps: int
    do: Literal["grow"] = "grow"


class Reset(Message):
    do: Literal["reset"] = "reset"


class Redraw(Message):
    do: Literal["redraw"] = "redraw"


class Commit(Message):
    revision: int
    do: Literal["commit"] = "commit"


class Restore(Message):
    chunks: dict[str, Array]
    do: Literal["restore"] = "restore"


class Bake(Message):
    """uv: (corners, 2), in place of the map that is painted in."""

    resolution: int
    uv: Array | None = None
    do: Literal["bake"] = "bake"


class Animate(Message):
    """frames: the first, and the one after the last."""

    folder: str
    frames: tuple[int, int]
    steps: int
    from_seed: bool
    resolution: int
    do: Literal["animate"] = "animate"


Action = Dab | UseModels | Mask | Fill | Settle | Grow | Reset | Redraw | Commit | Restore | Bake | Animate


class Earlier(Message):
    """A painting to go on from. same_faces: the mesh has its triangles still. regrow: keep only what was painted."""

    anchors: dict[str, Array]
    chunks: tuple[Array, ...]
    same_faces: bool
    regrow: bool


class Opening(Message):
    meshes: list[MeshData]
    settings: PaintOptions
    models: list[ModelContent]
    earlier: Earlier | None
    guides: Guides = Guides()


class Opened(Message):
    """rebuilt: its rows are not the earlier painting's, and `chunks` has them all."""

    rebuilt: bool
    cell_size: float
    cells: int
    anchors: dict[str, Array]
    chunks: dict[str, Array]


class Committed(Message):
    revision: int
    chunks: dict[str, Array]


class Painted(Message):
    """The changed texels and their maps, or else `lost`: the backend does not have that painting.

    meshes: what a bake made. files: an animation's first frame, by map.
    """

    lost: bool = False
    texels: Array | None = None
    maps: dict[str, Array] = field(default_factory=dict)
    growing: bool = False
    warnings: list[str] = field(default_factory=list)
    opened: Opened | None = None
    commits: list[Committed] = field(default_factory=list)
    meshes: list[MeshResult] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)


class Paint(Request):
    """draft: a coarser picture will do."""

    painting: int
    actions: list[Action]
    open: Opening | None = None
    draft: bool | None = None
    type: Literal["paint"] = "paint"
    reply = Painted

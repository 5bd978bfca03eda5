"""The `paint` request: a list of the brush's actions on a live look, and what they changed."""

from dataclasses import field
from typing import Literal

from .message import Array, Message
from .messages import Asset, ModelContent, Request, StoredPainting


class Dab(Message):
    """On the grown layer's cells. The point lies on the triangle, of all the asset's meshes in their order.

    mode: "graft" a rule, "remove", "regrow", or "comb" along a direction.
    tip: as a layer stores it, in place of the falloff. normal, up: the tip's frame.
    """

    mode: str
    rule: int
    triangle: int
    point: tuple[float, ...]
    direction: tuple[float, ...]
    radius: float
    strength: float
    falloff: str
    tip: str = ""
    normal: tuple[float, ...] = ()
    up: tuple[float, ...] = ()
    do: Literal["dab"] = "dab"


class MaskDab(Message):
    """On the mask of the layer of this index. dab: as a layer holds it, but without its tip's place."""

    index: int
    dab: tuple[float, ...]
    tip: str = ""
    do: Literal["mask dab"] = "mask dab"


class UseModels(Message):
    models: list[ModelContent]
    do: Literal["models"] = "models"


class Confine(Message):
    """corners: (triangles, 3), where the brush may change cells."""

    corners: Array | None
    do: Literal["confine"] = "confine"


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
    """Finish growing, and send the rows that have changed. name: the one that the painting will have."""

    name: str
    do: Literal["commit"] = "commit"


class Restore(Message):
    """Go to another revision. look: its JSON, with other dabs. chunks: the rows that differ, by their numbers."""

    look: str
    chunks: dict[str, Array]
    do: Literal["restore"] = "restore"


class Animate(Message):
    """frames: the first, and the one after the last."""

    folder: str
    frames: tuple[int, int]
    steps: int
    from_seed: bool
    resolution: int
    do: Literal["animate"] = "animate"


Action = Dab | MaskDab | UseModels | Confine | Fill | Settle | Grow | Reset | Redraw | Commit | Restore | Animate


class Opening(Message):
    """grown: the index of the layer whose cells come to life, if any, and models: those that it grows.

    area: as in `Texture`. resolution: of the live pictures, or None if nobody looks at them.
    """

    asset: Asset
    area: float | None
    grown: int | None
    models: list[ModelContent]
    resolution: int | None


class Committed(Message):
    name: str
    chunks: dict[str, Array]


class Painted(Message):
    """The changed texels and their maps, or else `lost`: the backend does not have that look.

    rebuilt: after opening, the painting as it is on today's cells, if that is not the stored one.
    settings: after opening, see `StoredPainting`. files: an animation's first frame, by map.
    """

    lost: bool = False
    texels: Array | None = None
    maps: dict[str, Array] = field(default_factory=dict)
    growing: bool = False
    warnings: list[str] = field(default_factory=list)
    rebuilt: StoredPainting | None = None
    settings: str = ""
    commits: list[Committed] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)


class Paint(Request):
    """session: a number for the live look. draft: a coarser picture will do."""

    session: int
    actions: list[Action]
    open: Opening | None = None
    draft: bool | None = None
    type: Literal["paint"] = "paint"
    reply = Painted

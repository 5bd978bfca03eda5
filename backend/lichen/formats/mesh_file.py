"""What a reader makes of a mesh file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from lichen.base.errors import InputError
from lichen.base.limits import past_limit
from lichen.materials.colouring import Colouring, Slot
from lichen.surface.mesh import Mesh

if TYPE_CHECKING:
    from lichen.formats.gltf.scene import Scene

Wanted = Callable[[Slot], bool]
LOOSE = "lines and points"


class Statement(NamedTuple):
    """In OBJ's terms: an object `o` or a group `g` that begins at a polygon, or a line `l` or points `p` before it."""

    polygon: int
    keyword: str
    text: str


@dataclass(frozen=True)
class MeshFile:
    """mesh: every face where it stands, with each copy of an instance.

    colouring: reads the materials, and the colour images of those that are wanted.
    outline: its objects and groups, in order. scene: all of a glTF.
    contents: what it has besides faces, names and materials, in words for a warning.
    """

    mesh: Mesh
    colouring: Callable[[Wanted], Colouring]
    outline: Sequence[Statement] = ()
    scene: "Scene | None" = None
    contents: tuple[str, ...] = ()


def check_so_far(name: str, count: int, things: str, limit: int) -> None:
    """Stop reading a file as it passes a limit."""
    if count > limit:
        raise InputError(past_limit(name, f"at least {count:,} {things}", limit))

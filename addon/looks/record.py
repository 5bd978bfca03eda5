"""How a look is stored: as JSON on its material, to which each of its meshes links. See docs/formats.md."""

from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

import bpy

from ..bundle import LichenError, look
from ..scene.ownership import LOOK, is_ours

VERSION = 1


@dataclass(frozen=True)
class Settings:
    """All that shapes the result besides the look. metres: in one of the scene's units."""

    seed: int
    resolution: int
    output: str
    metres: float


@dataclass(frozen=True)
class Member:
    """A mesh's place in a look. matrix: its object's, as it was. digest: of the mesh. covered: of its faces."""

    number: int
    matrix: list[float]
    digest: str = ""
    uv: str = ""
    covered: str = ""


def material_of(obj: Any) -> Any:
    """The material that holds an object's look, or None. A mesh that a textured one was joined to only wears it."""
    if obj is None or obj.type != "MESH":
        return None
    linked: Any = obj.data[LOOK].get("material") if LOOK in obj.data else None
    return next((each for each in (linked, *obj.data.materials) if is_ours(each) and LOOK in each), None)


def wearers(material: Any) -> list[Any]:
    """An object for each mesh that has this look, in the order of their places in it."""
    objects = (obj for obj in bpy.data.objects if obj.library is None and obj.users and material_of(obj) == material)
    found = {obj.data: obj for obj in sorted(objects, key=lambda obj: obj.name, reverse=True)}
    return sorted(found.values(), key=lambda obj: (getattr(member_of(obj.data), "number", 1 << 30), obj.name))


def text_of(material: Any) -> str:
    if material[LOOK].get("version", 0) > VERSION:
        raise LichenError(f"{material.name} has a look from a newer Lichen. Update Lichen to change it.")
    return str(material[LOOK].get("look", ""))


def look_of(material: Any) -> look.Look:
    return _parsed(text_of(material))


def settings_of(material: Any) -> Settings:
    return Settings(**material[LOOK]["settings"].to_dict())


def underlay_of(material: Any) -> Any:
    """The earlier result that the look was painted over, if any."""
    return material[LOOK].get("underlay")


def is_baked(material: Any) -> bool:
    """Whether the images show the look as it is now, at its full resolution."""
    return bool(material[LOOK].get("baked") == text_of(material))


def member_of(mesh: Any) -> Member | None:
    if LOOK not in mesh:
        return None
    stored = mesh[LOOK]
    return Member(stored["number"], list(stored["matrix"]), stored["digest"], stored["uv"], stored["covered"])


def store(material: Any, shown: look.Look, settings: Settings, underlay: Any, baked: bool) -> None:
    text = look.to_json(shown)
    material[LOOK] = {"version": VERSION, "look": text, "settings": asdict(settings), "baked": text * baked}
    if underlay is not None:
        material[LOOK]["underlay"] = underlay


def store_member(mesh: Any, material: Any, member: Member) -> None:
    mesh[LOOK] = {"version": VERSION, "material": material, **asdict(member)}


def edit(material: Any, changed: look.Look) -> None:
    """The images follow later."""
    material[LOOK]["look"] = look.to_json(changed)
    show_rows(material)


def show_rows(material: Any) -> None:
    """Give each mesh a row of the panel's list for each layer. The top layer is first, as in a painting program."""
    count = len(look_of(material).layers)
    for layers in (obj.data.lichen_layers for obj in wearers(material)):
        if len(layers.rows) != count:
            layers.rows.clear()
            for row in range(count):
                layers.rows.add().index = count - 1 - row
            layers.active = min(layers.active, max(count - 1, 0))


def active_index(obj: Any) -> int:
    """Of the layer that is chosen in the panel, or -1."""
    count = len(look_of(material_of(obj)).layers)
    return count - 1 - min(obj.data.lichen_layers.active, count - 1) if count else -1


def activate(obj: Any, index: int) -> None:
    obj.data.lichen_layers.active = max(len(obj.data.lichen_layers.rows) - 1 - index, 0)


@lru_cache(8)
def _parsed(text: str) -> look.Look:
    return look.from_json(text, "The stored look")

"""A look: layers of materials, the lowest first. It is the same JSON in a file, in a .blend and on the pipe."""

import json
import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from . import limits
from .errors import InputError
from .files import read_file
from .schema import Choice, Front, Option, Options, option, table

FORMAT, VERSION = "lichen-look", 1
SUFFIX = ".json"
AUTO = "auto"  # in place of a look's name: have one designed
_MAX_BYTES = 32 << 20
_SPELLINGS = {"color": "colour"}
_MASKS = (
    Choice("none", help="It covers its faces"),
    Choice("edges", help="Where things knock against it: it is chipped into what lies below"),
    Choice("crevices", help="In corners, and where parts meet"),
    Choice("up", "Facing Up", "Where dust, moss and snow settle"),
    Choice("ground", "Near the Ground", "Where damp and mud rise"),
    Choice("blotches", help="Here and there"),
    Choice("painted", help="Only where the brush has been"),
)
_GRAINS = (
    Choice("along", "Along Each Part"),
    Choice("up"),
    *(Choice(axis, f"World {axis.upper()}") for axis in "xyz"),
)

Dab = tuple[float, ...]  # a point and a normal, in metres; the radius; and the strength, which is negative to erase


@dataclass(frozen=True, kw_only=True)
class Layer(Options):
    """See docs/looks.md. Without `on`, `parts`, `faces` or `slots`, it covers all that is opaque."""

    material: str = option("", "A preset, a model file or a texture set", unit="name or path")
    name: str = option("", "What the list of layers calls it")
    on: Sequence[str] = option((), "Patterns for the names of material slots or objects")
    parts: Sequence[int] = option((), "Numbers of parts, the largest first, with their copies")
    faces: str = option("", "The face attribute that holds its selection")
    slots: Sequence[str] = option((), "Exact names of material slots, outside which it covers nothing")
    group: str = option("", "A vertex group, whose weights mask it", label="Vertex Group")
    mask: str = option("none", "Where on its faces it lies", choices=_MASKS)
    amount: float = option(0.5, "How far the mask spreads", range=(0, 1), unit="share")
    width: float | None = option(None, "Of the mask, in metres; 0 suits the object", positive=True, soft=(0, 0.5))
    invert: bool = option(False, "Lie everywhere but in the mask")
    softness: float = option(
        0.0, "0 for a crisp border, 1 for one that thins out grain by grain", range=(0, 1), unit="share"
    )
    opacity: float = option(1.0, "Below 1, what lies below shows through", range=(0, 1), unit="share")
    thickness: float | None = option(None, "Of the step at its border, in metres; negative cuts in", range=(-1, 1))
    colour: str | None = option(None, "The material's mean becomes this, and its variation stays")
    roughness: float | None = option(None, "The material's mean becomes this", range=(0, 1), unit="share")
    metallic: float | None = option(None, "In place of the material's", range=(0, 1), unit="share")
    relief: float = option(1.0, "Scales its own bumps", range=(0, 10), soft=(0, 2))
    show_through: float = option(0.0, "How much of the bumps below stay, as under paint", range=(0, 1), unit="share")
    size: float | None = option(
        None, "The material's width in metres; 0 for its true size", positive=True, soft=(0, 10)
    )
    grain: str | None = option(
        None, "The way that the grain runs; by default along, and up for courses", choices=_GRAINS
    )
    seed: int = option(0, "Another seed cuts it from other places", range=(0, limits.MAX_SEED))
    hidden: bool = option(False, "Leave it out for now")
    locked: bool = option(False, "Keep it when the look is designed again")
    dabs: Sequence[Dab] = option((), "What the brush has done to its mask", fronts=Front(0))

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("on", "parts", "slots"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        object.__setattr__(self, "dabs", tuple(map(tuple, self.dabs)))
        if not self.material.strip():
            raise InputError("It names no material.")
        if self.colour is not None and not re.fullmatch(r"#([0-9a-fA-F]{3}){1,2}", self.colour):
            raise InputError(f"The colour must be written as #7a1f1f is, not {self.colour!r}.")

    @property
    def title(self) -> str:
        return self.name or Path(self.material).stem.replace("_", " ").title()

    @property
    def is_solid(self) -> bool:
        return self.opacity == 1 and not self.is_masked

    @property
    def is_mostly_solid(self) -> bool:
        """Paint that is chipped at the edges counts."""
        return self.opacity == 1 and (not self.is_masked or self.invert)

    @property
    def rgb(self) -> tuple[float, ...] | None:
        """sRGB, from 0 to 1."""
        if self.colour is None:
            return None
        digits = self.colour[1:] if len(self.colour) == 7 else "".join(2 * digit for digit in self.colour[1:])
        return tuple(byte / 255 for byte in bytes.fromhex(digits))

    @property
    def is_masked(self) -> bool:
        return self.mask != "none" or bool(self.group or self.dabs)


@dataclass(frozen=True)
class Look:
    """wear: scales every layer's amount, and at 0.5 leaves them as they are."""

    layers: list[Layer]
    wear: float = 0.5
    name: str = ""

    def __post_init__(self) -> None:
        if len(self.layers) > limits.MAX_LAYERS:
            raise InputError(f"A look may have {limits.MAX_LAYERS} layers, and this has {len(self.layers)}.")

    def label(self, index: int) -> str:
        """How a message names a layer."""
        return f"Layer {index + 1} ({self.layers[index].title})"

    def with_layer(self, index: int, **changes: Any) -> "Look":
        return replace(
            self, layers=[replace(each, **changes) if n == index else each for n, each in enumerate(self.layers)]
        )

    def with_materials(self, change: Callable[[str], str]) -> "Look":
        layers = []
        for index, layer in enumerate(self.layers):
            try:
                layers.append(replace(layer, material=change(layer.material)))
            except InputError as error:
                raise InputError(f"{self.label(index)}: {error}") from error
        return replace(self, layers=layers)


def is_auto(name: str | None) -> bool:
    return name is not None and name.lower() == AUTO


def is_path(material: str) -> bool:
    """Otherwise it is a name in the library, unless a look has a folder of that name beside it."""
    return bool(re.search(r"[./\\]", material))


def to_json(look: Look, folder: Path | None = None) -> str:
    """A line for each layer, with only what differs from the defaults. folder: paths become relative to it."""

    def relative(material: str) -> str:
        if folder is None or not is_path(material) or Path(material).drive != folder.absolute().drive:
            return material
        path = Path(os.path.relpath(material, folder)).as_posix()
        return path if is_path(path) else f"./{path}"

    defaults, lines = table(Layer), []
    for layer in look.with_materials(relative).layers:
        lines.append(json.dumps({key: value for key, value in vars(layer).items() if value != defaults[key].default}))
    head = json.dumps({"format": FORMAT, "version": VERSION, "name": look.name, "wear": look.wear})
    return head[:-1] + ', "layers": [\n  ' + ",\n  ".join(lines) + "\n]}\n"


def from_json(content: bytes | str, source: str) -> Look:
    """source: what a message calls it."""
    try:
        tree = _lowered(json.loads(content))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is damaged, or is not a look: {error}.") from error
    if tree is None or str(tree.get("format")).lower() != FORMAT or not isinstance(tree.get("layers"), list):
        raise InputError(f'{source} is not a look. It needs "format": "{FORMAT}" and a list of "layers".')
    version, wear, layers = tree.get("version", VERSION), tree.get("wear", 0.5), []
    if not _is_number(version) or not _is_number(wear) or not 0 <= wear <= 1:
        raise InputError(f"{source} is damaged: its version must be a number, and its wear between 0 and 1.")
    if version > VERSION:
        raise InputError(f"{source} was made by a newer Lichen (look format {version}). Update Lichen.")
    for number, given in enumerate(map(_lowered, tree["layers"][: limits.MAX_LAYERS + 1]), 1):
        try:
            layers.append(_layer(given))
        except InputError as error:
            named = f" ({given['material']})" if given and isinstance(given.get("material"), str) else ""
            raise InputError(f"{source}, layer {number}{named}: {error}") from error
    if len(tree["layers"]) > limits.MAX_LAYERS:
        raise InputError(f"{source} has {len(tree['layers'])} layers, and the limit is {limits.MAX_LAYERS}.")
    return Look(layers, float(wear), str(tree.get("name", "")))


def read_look(path: Path) -> Look:
    """With absolute paths."""

    def absolute(material: str) -> str:
        beside = path.absolute().parent / os.path.expanduser(material.replace("\\", "/"))
        return os.path.normpath(beside) if is_path(material) or beside.is_dir() else material

    if path.is_file() and path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path} is too large to be a look.")
    look = from_json(read_file(path), str(path))
    if not look.layers:
        raise InputError(f"{path} has no layers.")
    return replace(look.with_materials(absolute), name=look.name or path.stem.replace("_", " ").title())


def look_files(*folders: Path) -> dict[str, Path]:
    return {path.stem.lower(): path for folder in folders for path in sorted(folder.glob(f"*{SUFFIX}"))}


def find_look(name: str, *folders: Path) -> Path:
    """The file for a path, or for the name of a look in some folders."""
    known = look_files(*folders)
    if name.lower() not in known and not is_path(name) and not os.path.isfile(name):
        raise InputError(
            f"There is no look called {name!r}. Choose one of {', '.join([AUTO, *known])}, or a look's file."
        )
    return known.get(name.lower(), Path(name))


def guess_unit(file: str, extent: float) -> tuple[float, str]:
    """Metres in the unit of a file that states none, and a warning. Most things are about as large as furniture."""
    metres, name = (
        (1.0, "metres") if extent <= 12 else (0.01, "centimetres") if extent <= 450 else (0.001, "millimetres")
    )
    guess = f"{file} states no unit, so it was taken to be in {name}, and {extent * metres:.3g} m long."
    return metres, f"{guess} If it is not, give the unit."


def _lowered(tree: Any) -> dict[str, Any] | None:
    return (
        {_SPELLINGS.get(key.lower(), key.lower()): value for key, value in tree.items()}
        if isinstance(tree, dict)
        else None
    )


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e30 and math.isfinite(value)


def _layer(given: dict[str, Any] | None) -> Layer:
    if given is None:
        raise InputError('It must be an object, such as {"material": "oak"}.')
    known = table(Layer)
    values: dict[str, Any] = {}
    for key, value in given.items():
        if key not in known:
            raise InputError(f"There is no key called {key!r}. The keys are {', '.join(known)}.")
        if value is not None:
            items = value if isinstance(value, list) else [value]
            values[key] = (
                [_value(known[key], item) for item in items] if known[key].repeats else _value(known[key], value)
            )
    return Layer(**values)


def _value(key: Option, value: Any) -> Any:
    if key.kind is float and _is_number(value):
        return float(value)
    if key.kind is int and _is_number(value) and value == int(value):
        return int(value)
    if key.kind in (str, bool) and isinstance(value, key.kind) and "\0" not in str(value):
        return str(value).lower() if key.choices else value
    if key.name == "dabs" and isinstance(value, list) and len(value) == 8 and all(map(_is_number, value)):
        return value
    wanted = {float: "a number", int: "a whole number", str: "text", bool: "true or false"}.get(key.kind, "8 numbers")
    raise InputError(f"The {key.words} must be {wanted}, not {json.dumps(value)[:40]}.")

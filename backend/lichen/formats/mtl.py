"""The materials in an OBJ's libraries."""

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PureWindowsPath

import numpy as np

from lichen.base.files import read_file
from lichen.base.limits import MAX_MTL_BYTES
from lichen.base.text import decode
from lichen.compute.arrays import Array
from lichen.formats.companions import find_beside, image_reader, read_companion
from lichen.formats.mesh_file import Wanted
from lichen.formats.text import blocks
from lichen.materials.channels import linear_to_srgb
from lichen.materials.colouring import Slot
from lichen.materials.finish import Finish, lazy_map
from lichen.materials.normal_maps import as_shown

LINEAR_HEADER = "# Lichen MTL File, with linear colours"
# Blender 2.4, which called itself Blender3D, kept its colours as they were shown.
_LINEAR_WRITERS = re.compile(rb"^[ \t]*#[ \t]*(?:Blender (?:v?\d|MTL File)|Lichen MTL File)", re.M | re.I)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_OPTION = re.compile(rf"-(?:(?:imfchan|type)\s+\S+|\w+((?:\s+(?:on|off|{_NUMBER})(?=\s))+))\s+", re.I)
_MAPS = {"roughness": "map_pr", "metallic": "map_pm", "normal": "norm", "opacity": "map_d", "emission": "map_ke"}
_BLENDER_MAPS = {"roughness": "map_ns", "metallic": "map_refl", "normal": "map_bump"}
_UNMOVED = np.array([[1.0, 1.0], [0.0, 0.0]])


@dataclass(frozen=True)
class MtlSlot(Slot):
    """A slot with its own statements, as keywords and the rest. linear: its Kd is."""

    statements: list[tuple[str, str]] = field(default_factory=list)
    library: Path = Path()
    linear: bool = False


def has_linear_colours(start: bytes) -> bool:
    """Whether a file names a writer whose Kd is linear. The format does not say, and most others mean sRGB."""
    return _LINEAR_WRITERS.search(start[:4096]) is not None


def name_in(text: str) -> str:
    """Without its comment. The sign in `Material #25` begins none."""
    return " ".join(re.split(r"(?:^|\s)#(?:\s|$)", text, maxsplit=1)[0].split())


def split_options(text: str) -> tuple[list[re.Match[str]], str]:
    """A map's options, and its file."""
    options, end = [], 0
    while option := _OPTION.match(text, end):
        options.append(option)
        end = option.end()
    return options, text[end:]


def read_slots(
    path: Path, libraries: Sequence[str], names: Sequence[str], linear: bool, wanted: Wanted
) -> tuple[tuple[Slot, ...], dict[str, Array]]:
    """The named materials, and by kind of map the (names, 2, 2) scale and shift of its UVs.

    linear: the OBJ's writer keeps its colours so. Only the albedo is sure to be among the kinds.
    """
    defined: dict[str, MtlSlot] = {}
    lost = None
    for library in libraries:
        whole = find_beside(path, library)
        files = [whole] if whole else [file for word in library.split() if (file := find_beside(path, word))]
        if not files and (namesake := find_beside(path, f"{path.stem}.mtl")):
            files = [namesake]
        lost = lost if files else library
        for file in files:
            defined |= _read_library(file, linear)
    bare = {name.partition("#")[0].strip(): slot for name, slot in defined.items()}

    slots = []
    placements = []
    read = image_reader()
    for name in names:
        slot = (
            defined.get(name)
            or bare.get(name.partition("#")[0].strip())
            or MtlSlot(name, missing=lost if name else None)
        )
        own = {keyword.lower(): rest for keyword, rest in slot.statements}
        slot = replace(slot, name=name, finish=_finish(own, slot.library, slot.linear))
        if own.get("map_kd"):
            picture = split_options(own["map_kd"])[1]
            slot = replace(slot, picture=PureWindowsPath(picture).stem or "image")
            if found := find_beside(slot.library, picture):
                slot = replace(slot, colour=np.ones(3), image=read(found) if wanted(slot) else None)
            else:
                slot = replace(slot, missing=picture)
        elif (colour := colour_in(own.get("kd", ""))) is not None:
            slot = replace(slot, colour=linear_to_srgb(colour).round(6) if slot.linear else colour)
        slots.append(slot)
        keys = [("albedo", "map_kd"), *_keys_of_maps(slot.linear)]
        placements.append({kind: _placement(own[key]) for kind, key in keys if own.get(key)})
    mains = [next(iter(own.values()), _UNMOVED) for own in placements]
    by_kind = {
        kind: np.array([own.get(kind, main) for own, main in zip(placements, mains, strict=True)]).reshape(-1, 2, 2)
        for kind in ("albedo", *_MAPS)
    }
    return tuple(slots), {
        kind: each for kind, each in by_kind.items() if kind == "albedo" or (each != by_kind["albedo"]).any()
    }


def _keys_of_maps(blenders: bool) -> list[tuple[str, str]]:
    """Kinds with their statements. The last that a material has counts."""
    return [*(_BLENDER_MAPS.items() if blenders else ()), *_MAPS.items()]


def _numbers_after(flag: str, statement: str) -> list[float]:
    options = (each for each in split_options(statement)[0] if each[0].split()[0] == flag)
    return [float(word) for each in options for word in re.findall(_NUMBER, each[1] or "", re.I)]


def _placement(statement: str) -> Array:
    placement = _UNMOVED.copy()
    for row, flag in enumerate(("-s", "-o")):
        numbers = _numbers_after(flag, statement)[:2]
        placement[row, : len(numbers)] = numbers
    return placement


def _read_library(path: Path, linear: bool) -> dict[str, MtlSlot]:
    slots: dict[str, MtlSlot] = {}
    current = MtlSlot("")
    text = b"".join(blocks(str(path), io.BytesIO(read_companion(path, MAX_MTL_BYTES))))
    linear |= has_linear_colours(text)
    for line in text.split(b"\n"):  # each is decoded by itself, as the OBJ's names are
        keyword, rest = [*decode(line).split(None, 1), "", ""][:2]
        if keyword.lower() == "newmtl":
            current = slots.setdefault(name_in(rest), MtlSlot(name_in(rest), library=path, linear=linear))
        elif keyword and not keyword.startswith("#"):
            current.statements.append((keyword, rest.strip()))
    return slots


def _finish(own: dict[str, str], library: Path, blenders: bool) -> Finish:
    """blenders: it has Blender's meanings for the older statements."""

    def number(key: str, default: float) -> float:
        with suppress(ValueError, IndexError):
            return float(np.nan_to_num(float(own.get(key, "").partition("#")[0].split()[-1]), nan=default))
        return default

    def file_of(key: str) -> Path | None:
        picture = split_options(own.get(key, ""))[1]
        return find_beside(library, picture) if picture else None

    keys = _keys_of_maps(blenders)
    files = {kind: file for kind, key in keys if (file := file_of(key))}
    channels: dict[str, int | None] = {"normal": None, "emission": None}
    # A colour image's own alpha cuts it out, whether `map_d` names it or not.
    if (colours := file_of("map_kd")) and files.get("opacity", colours) == colours and colours.suffix.lower() == ".png":
        files["opacity"], channels["opacity"] = colours, 3
    maps = {kind: lazy_map(str(file), partial(read_file, file), channels.get(kind, 0)) for kind, file in files.items()}
    strengths = _numbers_after("-bm", own.get("norm") or own.get("map_bump", ""))
    if "normal" in files and strengths:
        read = partial(read_file, files["normal"])
        maps["normal"] = lazy_map(str(files["normal"]), read, None, change=partial(as_shown, strength=strengths[0]))
    roughness = number("pr", 1 if "roughness" in maps else 1 - min(max(number("ns", 250), 0) / 1000, 1) ** 0.5)
    numbers = [roughness, number("pm", "metallic" in maps), number("d", 1 - number("tr", 0))]
    finish = Finish(*np.clip([*numbers, number("tf", 0) * (blenders and "pr" in own)], 0, 1).tolist())
    glow = colour_in(own.get("ke", "1" if "emission" in maps else ""))
    emission = (0.0,) * 3 if glow is None else tuple(glow.tolist())
    return replace(finish, emission=emission, maps=maps, specular=number("ks", 0))


def colour_in(text: str) -> Array | None:
    try:
        numbers = np.nan_to_num(np.array(text.partition("#")[0].split()[:3], float))
    except ValueError:  # a spectral curve, or XYZ
        return None
    return np.resize(numbers, 3).clip(0, 1) if len(numbers) else None

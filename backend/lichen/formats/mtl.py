"""The materials in an OBJ's libraries."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath

import numpy as np

from lichen.base.files import read_file
from lichen.compute.arrays import Array
from lichen.formats.companions import find_beside, image_reader
from lichen.formats.text import decode
from lichen.materials.colouring import Slot
from lichen.materials.finish import Finish, lazy_map

_OPTION = re.compile(r"-(?:(?:imfchan|type)\s+\S+|\w+((?:\s+(?:on|off|[-+]?[\d.]+(?:e[-+]?\d+)?)(?=\s))+))\s+", re.I)

_MAPS = {"roughness": "map_Pr", "metallic": "map_Pm", "normal": "norm", "opacity": "map_d", "emission": "map_Ke"}


def read_slots(path: Path, libraries: Sequence[str], names: Sequence[str]) -> tuple[tuple[Slot, ...], Array]:
    """The named materials, and (names, 2, 2) the scale and shift of each one's UVs. Kd is taken to be sRGB."""
    statements: dict[str, dict[str, str]] = {}
    homes: dict[str, Path] = {}
    lost = None
    for library in libraries:
        whole = find_beside(path, library)
        files = [whole] if whole else [file for word in library.split() if (file := find_beside(path, word))]
        if not files and (namesake := find_beside(path, f"{path.stem}.mtl")):
            files = [namesake]
        lost = lost if files else library
        for file in files:
            current: dict[str, str] = {}
            for line in decode(read_file(file)).split("\n"):
                keyword, rest = [*line.split(None, 1), "", ""][:2]
                if keyword.lower() == "newmtl":
                    name = " ".join(rest.partition("#")[0].split())
                    current, homes[name] = statements.setdefault(name, {}), file
                current[keyword.lower()] = rest.strip()

    slots, placements, read = [], np.tile(np.array([[1.0, 1], [0, 0]]), (len(names), 1, 1)), image_reader()
    for name, placement in zip(names, placements, strict=True):
        own = statements.get(name, {})
        finish = _finish(own, homes.get(name, path))
        if picture := own.get("map_kd"):
            while option := _OPTION.match(picture):
                if (flag := picture.split()[0]) in ("-s", "-o"):
                    numbers = [float(word) for word in option[1].split()[:2]]
                    placement[int(flag == "-o"), : len(numbers)] = numbers
                picture = picture[option.end() :]
            found = find_beside(homes[name], picture)
            slot = Slot(name, np.ones(3), read(found)) if found else Slot(name, missing=picture)
            slots.append(replace(slot, finish=finish, picture=PureWindowsPath(picture).stem or "image"))
        else:
            slots.append(
                Slot(name, _colour(own.get("kd", "")), missing=None if own or not name else lost, finish=finish)
            )
    return tuple(slots), placements


def write_slot(slot: Slot, stem: str) -> tuple[list[str], dict[str, Array]]:
    """Its statements, and the images that they name."""
    finish, opacity = slot.finish, slot.finish.opacity * (1 - 0.8 * slot.finish.transmission)
    colours = {"Kd": (0.8,) * 3 if slot.colour is None else slot.colour, "Ke": finish.emission}
    lines = [f"{key} {' '.join(f'{value:.6g}' for value in colour)}" for key, colour in colours.items()]
    lines += [f"d {opacity:.6g}", f"Pr {finish.roughness:.6g}", f"Pm {finish.metallic:.6g}"]
    images = {_MAPS[kind]: read() for kind, read in finish.maps.items() if kind in _MAPS}
    images |= {} if slot.image is None else {"map_Kd": slot.image}
    files = {key: f"{stem}_{key.removeprefix('map_')}.png" for key in images}
    return lines + [f"{key} {file}" for key, file in files.items()], {files[key]: images[key] for key in images}


def _finish(own: dict[str, str], library: Path) -> Finish:
    def number(key: str, default: float) -> float:
        with suppress(ValueError, IndexError):
            return float(np.nan_to_num(float(own.get(key, "").partition("#")[0].split()[-1]), nan=default))
        return default

    def file_of(key: str) -> Path | None:
        picture = own.get(key.lower(), "")
        while option := _OPTION.match(picture):
            picture = picture[option.end() :]
        return find_beside(library, picture) if picture else None

    files = {kind: file for kind, key in _MAPS.items() if (file := file_of(key))}
    channels: dict[str, int | None] = {"normal": None, "emission": None}
    # A colour image's own alpha cuts it out, whether `map_d` names it or not.
    if (colours := file_of("map_Kd")) and files.get("opacity", colours) == colours and colours.suffix.lower() == ".png":
        files["opacity"], channels["opacity"] = colours, 3
    maps = {kind: lazy_map(str(file), partial(read_file, file), channels.get(kind, 0)) for kind, file in files.items()}
    roughness = number("pr", 1 if "roughness" in maps else 1 - min(max(number("ns", 250), 0) / 1000, 1) ** 0.5)
    numbers = np.clip([roughness, number("pm", "metallic" in maps), number("d", 1 - number("tr", 0))], 0, 1).tolist()
    glow = _colour(own.get("ke", "1" if "emission" in maps else ""))
    finish = replace(Finish(*numbers), specular=number("ks", 0))
    return replace(finish, emission=(0.0,) * 3 if glow is None else tuple(glow.tolist()), maps=maps)


def _colour(text: str) -> Array | None:
    try:
        return np.resize(np.array(text.partition("#")[0].split()[:3], float), 3).clip(0, 1) if text else None
    except ValueError:  # a spectral curve, or XYZ
        return None

"""The base colours in an OBJ's material libraries."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lichen.base.files import read_file
from lichen.compute.arrays import Array
from lichen.formats.companions import find_beside, image_reader
from lichen.formats.text import decode
from lichen.materials.colouring import Slot

_OPTION = re.compile(r"-(?:(?:imfchan|type)\s+\S+|\w+((?:\s+(?:on|off|[-+]?[\d.]+(?:e[-+]?\d+)?)(?=\s))+))\s+", re.I)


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
        if picture := own.get("map_kd"):
            while option := _OPTION.match(picture):
                if (flag := picture.split()[0]) in ("-s", "-o"):
                    numbers = [float(word) for word in option[1].split()[:2]]
                    placement[int(flag == "-o"), : len(numbers)] = numbers
                picture = picture[option.end() :]
            found = find_beside(homes[name], picture)
            slots.append(Slot(name, np.ones(3), read(found)) if found else Slot(name, missing=picture))
        else:
            slots.append(Slot(name, _colour(own.get("kd", "")), missing=None if own or not name else lost))
    return tuple(slots), placements


def _colour(text: str) -> Array | None:
    try:
        return np.resize(np.array(text.partition("#")[0].split()[:3], float), 3).clip(0, 1) if text else None
    except ValueError:  # a spectral curve, or XYZ
        return None

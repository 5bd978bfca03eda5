"""Wavefront OBJ."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from lichen.baking.baker import Baked
from lichen.baking.png import encode_pngs
from lichen.compute.arrays import Array, group_rows, row_hashes, starts_of
from lichen.formats.mtl import read_slots, write_slot
from lichen.formats.polygons import from_polygons, polygon_sizes
from lichen.formats.text import decode
from lichen.materials.colouring import Colouring, Labels
from lichen.surface.mesh import Mesh

_STATEMENTS = {
    "albedo": "map_Kd",
    "roughness": "map_Pr",
    "normal": "map_Bump",
    "height": "disp",
    "occlusion": "map_ao",
    "metallic": "map_Pm",
    "opacity": "map_d",
}


def read_obj(path: Path, content: bytes) -> tuple[Mesh, Callable[[], Colouring]]:
    """Raises ValueError, naming the line, if the file is malformed."""
    # Only geometry continues on the next line: a comment or a name may well end in a Windows path's backslash.
    lines = decode(content).split("\n")
    tables: dict[str, list[tuple[float, ...]]] = {"v": [], "vt": [], "vn": []}
    corners: list[int] = []  # vertex, UV and normal, counted from 1, with 0 for none
    sizes: list[int] = []
    held: list[str] = []
    tints: dict[int, list[str]] = {}  # by vertex
    libraries: list[str] = []
    switches = {0: ""}  # the material from each polygon on
    objects = {0: ""}  # and the object
    for number, line in enumerate(lines, 1):
        words = held + line.partition("#")[0].split()
        held = []
        if words and words[0] == "usemtl":
            switches[len(sizes)] = " ".join(words[1:])
        elif words and words[0] in ("o", "g"):
            objects[len(sizes)] = (words[0] == "g" and objects.get(len(sizes))) or " ".join(words[1:])
        elif words and words[0] == "mtllib":
            libraries.append(line.strip()[6:].strip())
        if not words or (words[0] not in tables and words[0] != "f"):
            continue
        if words[-1].endswith("\\") and number < len(lines):
            held = " ".join(words)[:-1].split()
            continue
        try:
            if words[0] == "vt":
                tables["vt"].append((float(words[1]), float(words[2]) if len(words) > 2 else 0.0))
            elif words[0] != "f":
                tables[words[0]].append((float(words[1]), float(words[2]), float(words[3])))
                if len(words) > 6 and words[0] == "v":
                    tints[len(tables["v"]) - 1] = words[4:7]
            elif number == len(lines) and _is_cut_short(words):
                raise ValueError
            elif len(words) > 3:
                sizes.append(len(words) - 1)
                for word in words[1:]:
                    for field, table in zip(f"{word}//".split("/"), tables.values(), strict=False):
                        index = int(field or 0)
                        corners.append(index if index >= 0 else len(table) + 1 + index)
        except (ValueError, IndexError):
            raise ValueError(f"line {number} is not complete, or not numbers ({line.strip()[:40]!r})") from None

    indices = np.array(corners, np.int64).reshape(-1, 3) - 1
    vertices = np.array(tables["v"], np.float64).reshape(-1, 3)
    uv, normals = _per_corner(tables["vt"], indices[:, 1]), _per_corner(tables["vn"], indices[:, 2])
    mesh = from_polygons(str(path), vertices, indices[:, 0], np.array(sizes, np.int64), normals, uv)
    return mesh, lambda: replace(_colouring(path, mesh, libraries, switches, tints), objects=_labels(mesh, objects))


def _labels(mesh: Mesh, switches: dict[int, str]) -> Labels:
    names, numbers = np.unique(list(switches.values()), return_inverse=True)
    return Labels(tuple(names.tolist()), numbers[np.searchsorted(list(switches), mesh.polygons, "right") - 1])


def _colouring(
    path: Path, mesh: Mesh, libraries: list[str], switches: dict[int, str], tints: dict[int, list[str]]
) -> Colouring:
    labels = _labels(mesh, switches)
    slot_of, (slots, placements) = labels.of, read_slots(path, libraries, labels.names)
    uv = None if mesh.uv is None else mesh.uv[mesh.triangles] * placements[slot_of, :1] + placements[slot_of, 1:]
    if not tints:
        return Colouring(slots, slot_of, uv)
    colours = np.ones((len(mesh.vertices), 3), np.float32)
    colours[list(tints)] = np.array(list(tints.values()), np.float32)
    return Colouring(slots, slot_of, uv, (colours / 255 if colours.max() > 2 else colours.clip(0, 1))[mesh.faces])


def _is_cut_short(face: list[str]) -> bool:
    return len(face) < 4 or face[-1].count("/") != face[1].count("/") or face[-1].endswith("/") != face[1].endswith("/")


def _per_corner(table: list[tuple[float, ...]], indices: Array) -> Array | None:
    """A table's rows at each corner, with zeros at corners that have none."""
    present = (indices >= 0) & (indices < len(table))
    if not present.any():
        return None
    return np.where(present[:, None], np.array(table, np.float32)[indices * present], np.float32(0))


def encode_obj(
    path: Path, mesh: Mesh, baked: Baked, own: Colouring | None = None, covered: Array | None = None
) -> dict[Path, bytes]:
    """The OBJ, its MTL and its maps, by path. Triangles that are not `covered` keep their `own` materials."""
    stem = re.sub(r"[\x00-\x1f#\\]|^[-\s]", "_", path.stem)  # these would end or change a statement
    maps = {name: path.with_name(f"{stem}_{name}.png") for name in baked.maps}
    material = ["newmtl Lichen", "Kd 1 1 1", "Ks 0.5 0.5 0.5", f"Pm {int('metallic' in maps)}"]
    material += [f"{_STATEMENTS[name]} {file.name}" for name, file in maps.items()]

    images, uv = {maps[name]: pixels for name, pixels in baked.maps.items()}, baked.uv.copy()
    names, worn = {-1: "Lichen"}, np.full(len(polygon_sizes(mesh)), -1)
    if own is not None and covered is not None:
        worn[mesh.polygons[~covered]] = own.slot_of[~covered]
        uv[mesh.triangles[~covered]] = 0 if own.uv is None else own.uv[~covered]
        for index in np.unique(own.slot_of[~covered]):
            name = " ".join(own.slots[index].name.replace("#", "_").split()) or "Material"
            names[index] = name + f".{index:03}" * (name in names.values())
            statements, its_images = write_slot(own.slots[index], f"{stem}_{index}")
            material += [f"newmtl {names[index]}", *statements]
            images |= {path.with_name(file): pixels for file, pixels in its_images.items()}
    lines = [f"mtllib {stem}.mtl", "s 1"]
    lines += [f"v {x!r} {y!r} {z!r}" for x, y, z in mesh.vertices.tolist()]
    columns = [mesh.corner_vertices]
    for keyword, values in (("vt", uv), ("vn", baked.normals)):
        first, groups = group_rows(row_hashes(mesh.corner_vertices[:, None], values))
        lines += [" ".join([keyword, *(f"{value:.7f}" for value in row)]) for row in values[first].tolist()]
        columns.append(groups)
    words = [f"{v}/{vt}/{vn}" for v, vt, vn in (np.stack(columns, axis=1) + 1).tolist()]
    starts = starts_of(polygon_sizes(mesh)).tolist()
    switches = {polygon: f"usemtl {names[worn[polygon]]}\n" for polygon in np.flatnonzero(np.diff(worn, prepend=-2))}
    lines += [f"{switches.get(n, '')}f {' '.join(words[a:b])}" for n, (a, b) in enumerate(pairwise(starts))]
    files = {Path(file): png for file, png in encode_pngs({str(file): each for file, each in images.items()}).items()}
    for file, text in ((path.with_name(f"{stem}.mtl"), material), (path, lines)):
        files[file] = "\n".join([*text, ""]).encode(errors="surrogateescape")
    return files

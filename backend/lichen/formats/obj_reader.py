"""Reading Wavefront OBJ."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from lichen.base.limits import MAX_STATEMENTS, MAX_TRIANGLES, MAX_VERTICES
from lichen.base.text import decode
from lichen.compute.arrays import Array, starts_of
from lichen.formats.mesh_file import LOOSE, MeshFile, Statement, Wanted, check_so_far
from lichen.formats.mtl import has_linear_colours, name_in, read_slots
from lichen.formats.polygons import from_polygons
from lichen.formats.text import Lines, blocks, check_line, is_whole, word_starts
from lichen.materials.colouring import Colouring, Labels
from lichen.surface.mesh import Mesh, check_triangle_count

_COUNTED_FROM = 6 * MAX_TRIANGLES  # bytes; a smaller file is soon read, and hardly ever past the limit
_TABLES = {b"v": "vertices", b"vt": "UVs", b"vn": "normals"}
# Only geometry continues on the next line: a comment or a name may well end in a Windows path's backslash.
_CONTINUED = re.compile(rb"^[ \t]*+(?:v[tn]?|[flp])(?=[ \t\\])(?:[^\n#\\]*+\\[ \t]*+(?:#.*)?\n)++.*", re.M)
_UNDEFINED = re.compile(rb"-?1\.#(?:IND|QNAN|INF)\d*")  # as Microsoft's C library prints them


def read_obj(path: Path, file: BinaryIO) -> MeshFile:
    """Raises ValueError, naming the line, if the file is malformed."""
    _refuse_if_too_large(str(path), file)
    content = _Content(str(path))
    number = 1
    for block in _joined(blocks(str(path), file), str(path)):
        content.linear |= number == 1 and has_linear_colours(block)
        content.add(Lines(block, number), ends_whole=block.endswith(b"\n"))
        number += block.count(b"\n")
    mesh = content.mesh()
    outline = [each for each in content.statements if each.keyword not in ("usemtl", "mtllib")]
    loose = any(each.keyword in ("l", "p") for each in outline)
    contents = (LOOSE,) * loose + ("curves",) * content.has_curves
    return MeshFile(mesh, partial(_colouring, path, mesh, content), outline, contents=contents)


def _refuse_if_too_large(name: str, file: BinaryIO) -> None:
    """Count a large file's triangles first, which takes a twentieth of the time that reading them does."""
    if not file.seekable() or os.fstat(file.fileno()).st_size < _COUNTED_FROM:
        return
    triangles = 0
    vertices = 0
    for block in blocks(name, file):
        vertices += block.count(b"\nv ")
        check_so_far(name, vertices, "vertices", MAX_VERTICES)
        if b"f" in block:
            triangles += _count_triangles(block)
            check_so_far(name, triangles, "triangles", MAX_TRIANGLES)
    file.seek(0)


def _count_triangles(block: bytes) -> int:
    """Never too many: a face that is indented, or goes on in the next line, is counted short."""
    if b"#" in block or b"\\" in block:
        block = re.sub(rb"#.*|\\", b"", block)
    codes = np.frombuffer(block + b"\n\n", np.uint8)
    is_blank = codes <= ord(" ")
    starts = np.append(0, np.flatnonzero(codes[:-2] == ord("\n")) + 1)
    words = np.add.reduceat((is_blank[1:] > is_blank[:-1]).view(np.uint8), starts, dtype=np.int32)
    is_face = (codes[starts] == ord("f")) & is_blank[starts + 1]
    return int((words[is_face] - 3).clip(0).sum())


def _joined(texts: Iterator[bytes], name: str) -> Iterator[bytes]:
    """With each continued line made one, and blank lines after it so that the others keep their numbers."""

    def join(match: re.Match[bytes]) -> bytes:
        return re.sub(rb"#.*|[\\\n]", b" ", match[0]) + b"\n" * match[0].count(b"\n")

    held = b""
    for text in texts:
        text, held = held + text, b""
        if b"\\" in text[text.rfind(b"\n", 0, -1) + 1 :]:
            check_line(name, len(held := text))
        else:
            yield _CONTINUED.sub(join, text) if b"\\" in text else text
    if held:
        yield _CONTINUED.sub(join, held)


class _Content:
    """What has been read so far. tints: the numbers of some vertices, and their colours."""

    def __init__(self, name: str) -> None:
        self.statements: list[Statement] = []
        self.tints: list[tuple[Array, Array]] = []
        self.linear = self.has_curves = False
        self._name, self._polygons, self._triangles = name, 0, 0
        self._tables: dict[bytes, list[Array]] = {keyword: [] for keyword in _TABLES}
        self._counts = dict.fromkeys(_TABLES, 0)
        self._corners: list[Array] = []  # (corners, 3): vertex, UV and normal, with -1 for none
        self._sizes: list[Array] = []

    def add(self, lines: Lines, ends_whole: bool) -> None:
        rows, face_lines = {keyword: lines.starting(keyword) for keyword in _TABLES}, lines.starting(b"f")

        def known(places: Array) -> Array:
            """(places, 3): the vertices, UVs and normals before some lines, which negative indices count back from."""
            return np.stack([self._counts[key] + np.searchsorted(own, places) for key, own in rows.items()], axis=1)

        faces = _geometry(lines, face_lines)
        if not ends_whole and len(faces) and face_lines[-1] == len(lines) - 1 and _is_cut_short(faces):
            raise faces.fault(len(faces) - 1)
        sizes = faces.counts - 1
        self._triangles += int((sizes[sizes > 2] - 2).sum())
        check_so_far(self._name, self._triangles, "triangles", MAX_TRIANGLES)
        self._corners.append(_indices(faces, known(face_lines))[np.repeat(sizes > 2, sizes)])
        self._sizes.append(sizes[sizes > 2].astype(np.int32))

        others = {}
        for keyword in ("o", "g", "usemtl", "mtllib"):
            for index in lines.starting(keyword.encode()).tolist():
                text = decode(lines.line(index))[len(keyword) :].strip()
                others[index] = keyword, text if keyword == "mtllib" else name_in(text)
        for keyword in ("l", "p"):
            loose = _geometry(lines, places := lines.starting(keyword.encode()))
            with suppress(ValueError):  # they are only passed on, and no reason to refuse the faces
                words = list(map(str, (_indices(loose, known(places))[:, 0] + 1).tolist()))
                for index, first, count in zip(places, starts_of(loose.counts - 1), loose.counts - 1, strict=False):
                    others[index] = keyword, " ".join(words[first : first + count])
        order = sorted(others)
        polygons = self._polygons + np.searchsorted(face_lines[sizes > 2], order)
        self.statements += [Statement(n, *others[index]) for n, index in zip(polygons.tolist(), order, strict=True)]
        check_so_far(self._name, len(self.statements), "objects, groups, materials and lines", MAX_STATEMENTS)
        self.has_curves |= any(len(lines.starting(keyword)) for keyword in (b"curv", b"surf"))
        self._polygons += len(self._sizes[-1])

        for key, own in rows.items():
            check_so_far(self._name, self._counts[key] + len(own), _TABLES[key], MAX_VERTICES)
            self._tables[key].append(self._rows(key, _geometry(lines, own)))
            self._counts[key] += len(own)

    def _rows(self, keyword: bytes, lines: Lines) -> Array:
        every = np.arange(len(lines))
        if keyword == b"vt":
            uv = np.zeros((len(lines), 2), np.float32)
            uv[:, :1], uv[lines.counts > 2, 1:] = (
                lines.columns(every, 1, 1),
                lines.columns(every[lines.counts > 2], 2, 1),
            )
            return uv
        if keyword == b"v" and len(tinted := every[lines.counts > 6]):
            with suppress(ValueError):  # words after a position need not be a colour
                self.tints.append((self._counts[b"v"] + tinted, lines.columns(tinted, 4, 3).astype(np.float32)))
        return lines.columns(every, 1, 3).astype(np.float64 if keyword == b"v" else np.float32)

    def mesh(self) -> Mesh:
        """Lets go of each table as it is used."""
        check_triangle_count(self._name, self._triangles)
        uv, normals = (self._per_corner(keyword, column) for column, keyword in ((1, b"vt"), (2, b"vn")))
        corners = np.concatenate([each[:, 0] for each in self._corners])
        self._corners.clear()
        vertices = np.concatenate(self._tables.pop(b"v"))
        return from_polygons(self._name, vertices, corners, np.concatenate(self._sizes), normals, uv)

    def _per_corner(self, keyword: bytes, column: int) -> Array | None:
        """A table's rows at each corner, with zeros at corners that have none."""
        table = np.concatenate(self._tables.pop(keyword))
        indices = np.concatenate([each[:, column] for each in self._corners])
        absent = (indices < 0) | (indices >= len(table))
        if absent.all():
            return None
        values = table.take(indices, axis=0, mode="clip")
        values[absent] = 0
        return values


def _geometry(lines: Lines, chosen: Array) -> Lines:
    """Some lines of numbers, without their comments."""
    text = lines.only(chosen)
    if b"#" in text:
        text = re.sub(rb"#.*", b"", _UNDEFINED.sub(b"nan", text))
    return Lines(text.replace(b"\xc2\xa0", b" "), lines.numbers[chosen])


def _indices(lines: Lines, known: Array) -> Array:
    """(corners, 3) from 0, for the words v/vt/vn after each line's keyword. known: (lines, 3)."""
    text, slashes = lines.text.replace(b"/", b" "), np.flatnonzero(lines.codes == ord("/"))
    fields = Lines(text, lines.numbers) if len(slashes) else lines
    starts = word_starts(fields.codes)
    words = np.searchsorted(lines.word_starts, starts, "right") - 1
    columns = np.searchsorted(slashes, starts) - np.searchsorted(slashes, lines.word_starts)[words]
    is_corner, line_of = np.ones(len(lines.word_starts), bool), np.repeat(np.arange(len(lines)), lines.counts)
    is_corner[lines.firsts] = False
    places = np.flatnonzero(is_corner[words] & (columns < 3))
    values, words, columns = fields.values(places), words[places], columns[places]
    lines.require(is_whole(values), line_of[words])
    table = np.full((len(is_corner), 3), -1, np.int32)
    table[words, columns] = np.where(values < 0, known[line_of[words], columns] + values, values - 1).clip(
        -1, 2**31 - 2
    )
    return table[is_corner]


def _is_cut_short(faces: Lines) -> bool:
    face = faces.line(len(faces) - 1).split()
    if len(face) < 4:
        return True
    return face[-1].count(b"/") != face[1].count(b"/") or face[-1].endswith(b"/") != face[1].endswith(b"/")


def _labels(mesh: Mesh, switches: dict[int, str]) -> Labels:
    """switches: the name from each polygon on."""
    ranks = {name: rank for rank, name in enumerate(sorted(set(switches.values())))}
    numbers = np.array([ranks[name] for name in switches.values()])
    return Labels(tuple(ranks), numbers[np.searchsorted(list(switches), mesh.polygons, "right") - 1])


def _colouring(path: Path, mesh: Mesh, content: _Content, wanted: Wanted) -> Colouring:
    materials, objects = {0: ""}, {0: ""}
    for polygon, keyword, text in content.statements:
        if keyword == "usemtl":
            materials[polygon] = text
        elif keyword in ("o", "g"):
            objects[polygon] = (keyword == "g" and objects.get(polygon)) or text
    labels = _labels(mesh, materials)
    libraries = list(dict.fromkeys(each.text for each in content.statements if each.keyword == "mtllib"))
    slots, placements = read_slots(path, libraries, labels.names, content.linear, wanted)
    uvs = {}
    if mesh.uv is not None:
        unmoved = mesh.uv[mesh.triangles]
        for kind, each in placements.items():
            uvs[kind] = (
                unmoved * each[labels.of, :1] + each[labels.of, 1:] if (each != [[1, 1], [0, 0]]).any() else unmoved
            )
    uv = uvs.pop("albedo", None)
    tints = None
    if content.tints:
        colours = np.ones((len(mesh.vertices), 3), np.float32)
        for vertices, values in content.tints:
            colours[vertices] = np.nan_to_num(values, nan=1, posinf=1)
        tints = (colours / 255 if colours.max() > 2 else colours).clip(0, 1)[mesh.faces]
    return Colouring(slots, labels.of, uv, tints, _labels(mesh, objects), uvs)

"""A PLY's header, and its rows a block at a time.

plyfile interprets the header. Its own rows cost an array for each face, and cannot be stopped at a limit.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from plyfile import PlyData, PlyListProperty, PlyParseError

from lichen.base.text import decode
from lichen.compute import new
from lichen.compute.arrays import Array, starts_of
from lichen.compute.kernels import kernel
from lichen.formats import text
from lichen.formats.text import Lines, blocks, check_line, is_whole

_HEADER_BYTES = 1 << 20
_END = r"(?:^|(?<=[\r\n]))[ \t]*end_header[ \t]*(?:\r\n|\n|\r|$)"


@dataclass(frozen=True)
class Property:
    """counter: the type of a list's length."""

    name: str
    kind: np.dtype[Any]
    counter: np.dtype[Any] | None


@dataclass(frozen=True)
class Element:
    name: str
    count: int
    properties: list[Property]


@dataclass(frozen=True)
class Header:
    """start: of the rows in a binary file, or None. images: those that its comments name."""

    elements: list[Element]
    start: int | None
    images: list[str]


@dataclass(frozen=True)
class Rows:
    """values: by property; a list's are end to end. sizes: (rows,), of each list."""

    element: str
    values: dict[str, Array]
    sizes: dict[str, Array]


def read_header(file: BinaryIO) -> Header:
    """Passes over lines that are not PLY's, which old exporters write without `comment`."""
    start = file.read(_HEADER_BYTES)
    end = re.search(_END.encode(), start, re.I)
    content = decode(start[: end.end()] if end else start)  # as UTF-16, it is found only now
    if not content.lstrip().lower().startswith("ply") or not (found := re.search(_END, content, re.I)):
        raise ValueError("it has no header, from `ply` to `end_header`")
    kept, counts, images = ["ply"], [], []
    for line in content[: found.start()].split("\n"):
        keyword, *words = line.lower().split() or [""]
        if keyword == "format" and words and words[0].startswith(("ascii", "binary")):
            kept.insert(1, f"format {words[0]} 1.0")
        elif keyword == "element":
            count = float(words[1]) if len(words) > 1 else -1.0
            if count < 0 or not count.is_integer():
                raise ValueError(f"its header has no count in {line.strip()[:40]!r}")
            kept.append(f"element {words[0]} 0")
            counts.append(int(count))
        elif keyword == "property":
            kept.append(" ".join([keyword, *words[: 4 if words[:1] == ["list"] else 2]]))
        elif named := re.match(r"\s*comment\s+TextureFile\s+(.+)", line, re.I):
            images.append(named[1].strip())
    try:
        data = PlyData.read(io.BytesIO("\n".join([*kept, "end_header\n"]).encode("ascii", errors="replace")))
    except PlyParseError as error:
        raise ValueError(f"its header is not valid ({error.message})") from error

    def described(each: Any) -> Property:
        if isinstance(each, PlyListProperty):
            counter, kind = map(np.dtype, each.list_dtype(data.byte_order))
            return Property(each.name, kind, counter)
        return Property(each.name, np.dtype(each.dtype(data.byte_order)), None)

    elements = [
        Element(each.name, n, list(map(described, each.properties))) for each, n in zip(data, counts, strict=True)
    ]
    return Header(elements, end.end() if end and not data.text else None, images)


def read_rows(name: str, file: BinaryIO, header: Header) -> Iterator[Rows]:
    elements = [each for each in header.elements if each.properties]
    file.seek(header.start or 0)
    if header.start is None:
        return _text_rows(blocks(name, file), elements)
    return (rows for element in elements for rows in _binary_rows(name, file, element))


def _truncated(element: Element, done: int) -> ValueError:
    return ValueError(f"it ends after {done:,} of its {element.count:,} {element.name} rows")


def _text_rows(texts: Iterator[bytes], elements: list[Element]) -> Iterator[Rows]:
    def after_header() -> Iterator[tuple[Lines, Array]]:
        number, begun = 1, False
        for block in texts:
            lines = Lines(block.lower(), number)
            rows, number = np.arange(len(lines)), number + block.count(b"\n")
            if not begun:
                ends = lines.starting(b"end_header")
                rows, begun = (rows[ends[0] + 1 :], True) if len(ends) else (rows[:0], False)
            yield lines, rows[~np.isin(rows, np.append(lines.starting(b"comment"), lines.starting(b"obj_info")))]

    pending, lines, rows = after_header(), Lines(b""), np.arange(0)
    for element in elements:
        done = 0
        while done < element.count:
            if len(rows) == 0:
                if (following := next(pending, None)) is None:
                    raise _truncated(element, done)
                lines, rows = following
            own, rows = np.split(rows, [min(element.count - done, len(rows))])
            done += len(own)
            yield _parsed(lines, own, element)


def _parsed(lines: Lines, rows: Array, element: Element) -> Rows:
    places, values, sizes = lines.firsts[rows], {}, {}
    ends = places + lines.counts[rows]
    for each in element.properties:
        lines.require(places < ends, rows)
        numbers, places, owners = lines.values(places), places + 1, rows
        if each.counter is not None:
            lines.require(is_whole(numbers) & (numbers >= 0) & (places + numbers <= ends), rows)
            counts = sizes[each.name] = numbers.astype(np.int64)
            numbers, places, owners = lines.values(_runs(places, counts, 1)), places + counts, rows.repeat(counts)
        if each.kind.kind != "f":
            bounds = np.iinfo(each.kind)
            lines.require(is_whole(numbers) & (numbers >= bounds.min) & (numbers <= bounds.max), owners)
        values[each.name] = numbers.astype(each.kind)
    lines.require(places == ends, rows)
    return Rows(element.name, values, sizes)


def _binary_rows(name: str, file: BinaryIO, element: Element) -> Iterator[Rows]:
    counters = [each.counter for each in element.properties if each.counter is not None]
    if any(counter.kind == "f" for counter in counters):
        raise ValueError("its header counts a list in fractions")
    layout = np.array([(p.kind.itemsize, p.counter.itemsize if p.counter else 0) for p in element.properties])
    big_endian, done, wanted = any(each.str[0] == ">" for each in counters), 0, text.BLOCK_BYTES
    while done < element.count:
        block = file.read(wanted)
        most = min(element.count - done, len(block) // int(np.where(layout[:, 1], layout[:, 1], layout[:, 0]).sum()))
        starts = _row_starts(np.frombuffer(block, np.uint8), layout, big_endian, most)
        file.seek(int(starts[-1]) - len(block), io.SEEK_CUR)
        if len(starts) == 1:  # a strip can be longer than a block
            if len(block) < wanted:
                raise _truncated(element, done)
            check_line(name, wanted)
            wanted *= 2
            continue
        places, values, sizes = starts[:-1], {}, {}
        for each in element.properties:
            if each.counter is None:
                values[each.name], places = _at(block, each.kind, places), places + each.kind.itemsize
                continue
            counts = _at(block, np.dtype(each.counter.str.replace("i", "u")), places).astype(np.int64)
            sizes[each.name], places = counts, places + each.counter.itemsize
            values[each.name] = _at(block, each.kind, _runs(places, counts, each.kind.itemsize))
            places = places + counts * each.kind.itemsize
        done += len(places)
        yield Rows(element.name, values, sizes)


def _at(block: bytes, kind: np.dtype[Any], places: Array) -> Array:
    """The numbers that begin at some bytes."""
    everywhere: Array = np.ndarray(max(len(block) - kind.itemsize + 1, 0), kind, block, strides=(1,))
    return everywhere[places].astype(kind.newbyteorder("="), copy=False)


def _runs(firsts: Array, counts: Array, step: int) -> Array:
    """Evenly spaced places from each first on, end to end."""
    starts = starts_of(counts)
    return np.repeat(firsts - step * starts[:-1], counts) + step * np.arange(starts[-1])


@kernel
def _row_starts(codes: Array, layout: Array, big_endian: bool, most: int) -> Array:
    """Where each whole row begins, and the last ends. layout: (properties, 2), the bytes of a value and of a count."""
    starts, place = new.zeros(most + 1, np.int64), 0
    for row in range(most):
        for index in range(len(layout)):
            width = layout[index, 1]
            if place + width > len(codes):
                return starts[: row + 1]
            count = 0 if width else 1
            for byte in range(width):
                count = 256 * count + codes[place + (byte if big_endian else width - 1 - byte)]
            place += width + count * layout[index, 0]
        if place > len(codes):
            return starts[: row + 1]
        starts[row + 1] = place
    return starts

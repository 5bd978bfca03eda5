"""Reading mesh files that are text, a block of lines at a time."""

import codecs
from collections.abc import Iterator
from functools import cached_property
from typing import BinaryIO

import numpy as np

from lichen.base.errors import InputError
from lichen.base.limits import MAX_LINE_BYTES, past_limit
from lichen.base.text import wide_encoding
from lichen.compute.arrays import Array

BLOCK_BYTES = 1 << 22


def blocks(name: str, file: BinaryIO) -> Iterator[bytes]:
    """Whole lines that end in \\n, but for a last one that the file does not end. UTF-16 becomes UTF-8."""
    chunk, held = file.read(max(BLOCK_BYTES, 4)), b""
    decoder = codecs.getincrementaldecoder(wide)() if (wide := wide_encoding(chunk)) else None
    chunk = chunk.removeprefix(codecs.BOM_UTF8)
    while chunk:
        following = file.read(BLOCK_BYTES)
        text = held + (chunk if decoder is None else decoder.decode(chunk).encode())
        if following:  # a \r at the very end may be half of a \r\n
            end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
            text, held = text[:end], text[end:]
            check_line(name, len(held))
        else:
            text = text.rstrip(b"\x1a\0")
        if text:
            yield text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
        chunk = following


def check_line(name: str, size: int) -> None:
    if size > MAX_LINE_BYTES:
        raise InputError(past_limit(name, f"a line of at least {size:,} bytes", MAX_LINE_BYTES, "Export it again"))


class Lines:
    """The lines of some text that are not blank, and their words.

    numbers: each one's number in the file. counts: of its words. firsts: its first word, among all the words.
    """

    def __init__(self, text: bytes, numbers: Array | int = 1) -> None:
        """numbers: of all the lines, or of the first."""
        self.text = text if text.endswith(b"\n") else text + b"\n"
        self.codes = np.frombuffer(self.text, np.uint8)
        self.word_starts = word_starts(self.codes)
        ends = np.flatnonzero(self.codes == ord("\n")) + 1
        lasts = np.searchsorted(self.word_starts, ends)
        counts = np.diff(lasts, prepend=0)
        used = np.flatnonzero(counts)
        self.numbers = used + numbers if isinstance(numbers, int) else numbers[used]
        self.counts, self.firsts = counts[used], (lasts - counts)[used]
        self._starts, self._ends = self.word_starts[self.firsts], ends[used]

    def __len__(self) -> int:
        return len(self.counts)

    def line(self, index: int) -> bytes:
        return self.text[self._starts[index] : self._ends[index]].strip()

    def starting(self, keyword: bytes) -> Array:
        """The lines whose first word is this one."""
        found = np.arange(len(self))
        for place, code in enumerate(keyword):
            found = found[self.codes[self._starts[found] + place] == code]
        return found[_is_blank(self.codes[self._starts[found] + len(keyword)])]

    def only(self, lines: Array) -> bytes:
        """The text of some lines, which are in order."""
        edges = np.stack([self._starts[lines], self._ends[lines]], axis=1).reshape(-1)
        spans = np.diff(edges, prepend=0, append=len(self.codes))
        return self.codes[np.repeat(np.arange(len(spans)) % 2 == 1, spans)].tobytes()

    def columns(self, lines: Array, first: int, count: int) -> Array:
        """(lines, count) numbers, from each line's word `first` on."""
        self.require(self.counts[lines] >= first + count, lines)
        places = self.firsts[lines, None] + np.arange(first, first + count)
        return self.values(places.reshape(-1)).reshape(-1, count)

    def values(self, places: Array) -> Array:
        """Some of the words, as numbers."""
        words = self._words[places]
        try:
            return words.astype(np.float64)
        except ValueError:
            place = next(place for place, word in zip(places, words, strict=True) if not _is_number(word))
            raise self.fault(int(np.searchsorted(self.firsts, place, "right")) - 1) from None

    def require(self, good: Array, lines: Array) -> None:
        """Name the first of some lines that is not good."""
        if not good.all():
            raise self.fault(lines[good.argmin()])

    def fault(self, index: int) -> ValueError:
        shown = self.line(index)[:40].decode(errors="replace")
        return ValueError(f"line {self.numbers[index]} is not complete, or not numbers ({shown!r})")

    @cached_property
    def _words(self) -> Array:
        words = np.empty(len(self.word_starts), object)
        words[:] = self.text.split()
        return words


def word_starts(codes: Array) -> Array:
    """Where each word begins, as `bytes.split` finds them."""
    blank = _is_blank(codes)
    return np.flatnonzero(~blank & np.append(True, blank[:-1]))


def is_whole(values: Array) -> Array:
    """Whether each is an integer, however it was written."""
    return np.isfinite(values) & (values == np.rint(values))


def _is_blank(codes: Array) -> Array:
    return (codes == ord(" ")) | (codes - np.uint8(ord("\t")) < 5)  # tab to carriage return


def _is_number(word: bytes) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True

"""The order of a line that mixes left-to-right and right-to-left writing.

This is the implicit part of the Unicode Bidirectional Algorithm (UAX #9), whose rules the comments name. Explicit
embeddings are passed over.
"""

import unicodedata
from collections.abc import Sequence
from itertools import groupby

_STRONG = ("L", "R", "AL")
_NUMBERS = ("EN", "AN")
_CLOSING = {"(": ")", "[": "]", "{": "}"}


def levels_of(line: str) -> list[int]:
    """Give each character its embedding level, which is odd where the writing runs from right to left."""
    kinds = [unicodedata.bidirectional(letter) or "L" for letter in line]
    base = "L" if next((kind for kind in kinds if kind in _STRONG), "L") == "L" else "R"  # P2, P3
    kinds = _with_brackets_resolved(line, _with_weak_resolved(kinds, base), base)
    kinds = _with_neutrals_resolved(kinds, base)
    levels = {"L": 0 if base == "L" else 2, "R": 1, "EN": 2, "AN": 2}  # I1, I2
    return [levels[kind] for kind in kinds]


def visual_order(levels: Sequence[int]) -> list[int]:
    """List the runs that have these levels, from left to right (L2)."""
    order = list(range(len(levels)))
    for level in range(max(levels, default=0), 0, -1):
        is_turned = [levels[run] >= level for run in order]
        stretches = [
            (turned, [run for run, _ in runs])
            for turned, runs in groupby(zip(order, is_turned, strict=True), lambda pair: pair[1])
        ]
        order = [run for turned, runs in stretches for run in (runs[::-1] if turned else runs)]
    return order


def _with_weak_resolved(given: Sequence[str], base: str) -> list[str]:
    kinds: list[str] = []
    strong = base
    for kind in given:
        if kind in ("NSM", "BN"):  # W1
            kind = kinds[-1] if kinds else base
        elif kind in _STRONG:
            strong = kind
        elif kind == "EN" and strong == "AL":  # W2
            kind = "AN"
        kinds.append("R" if kind == "AL" else kind)  # W3
    for start, end, before, after in _stretches(kinds, base):
        kind = kinds[start]
        joins_numbers = (kind == "CS" and before in _NUMBERS) or (kind == "ES" and before == "EN")
        if joins_numbers and before == after and end - start == 1:  # W4
            kinds[start] = before
        elif kind == "ET" and "EN" in (before, after):  # W5
            kinds[start:end] = ["EN"] * (end - start)
    strong = base
    for place, kind in enumerate(kinds):
        if kind in _STRONG:
            strong = kind
        elif kind == "EN" and strong == "L":  # W7
            kinds[place] = "L"
    return [kind if kind in (*_STRONG, *_NUMBERS) else "ON" for kind in kinds]  # W6


def _with_brackets_resolved(line: str, given: Sequence[str], base: str) -> list[str]:
    """Both brackets of a pair take one direction: the line's, unless all inside and just before them is not (N0)."""
    kinds = list(given)
    pairs = []
    opened: list[int] = []
    for place, letter in enumerate(line):
        if letter in _CLOSING:
            opened.append(place)
        elif opened and letter == _CLOSING[line[opened[-1]]]:
            pairs.append((opened.pop(), place))
    for start, end in sorted(pairs):
        inside = {_side_of(kind) for kind in kinds[start:end] if kind != "ON"}
        before = next((_side_of(kind) for kind in reversed(kinds[:start]) if kind != "ON"), base)
        if inside:
            kinds[start] = kinds[end] = base if base in inside else before
    return kinds


def _side_of(kind: str) -> str:
    """Numbers count as right-to-left for their neighbours."""
    return "L" if kind == "L" else "R"


def _with_neutrals_resolved(given: Sequence[str], base: str) -> list[str]:
    """A space or a sign takes the direction of both its neighbours, or else the line's (N1, N2)."""
    kinds = list(given)
    for start, end, before, after in _stretches(given, base):
        sides = {_side_of(before), _side_of(after)}
        if given[start] == "ON":
            kinds[start:end] = [sides.pop() if len(sides) == 1 else base] * (end - start)
    return kinds


def _stretches(kinds: Sequence[str], base: str) -> list[tuple[int, int, str, str]]:
    """List the start and the end of each stretch of one kind, with the kinds before and after it."""
    padded = [base, *kinds, base]
    stretches = []
    start = 0
    for _, same in groupby(kinds):
        end = start + len(list(same))
        stretches.append((start, end, padded[start], padded[end + 1]))
        start = end
    return stretches

"""Reading the data files of this folder."""

from collections.abc import Iterator
from pathlib import Path

_VERSION = 1


def rows_of(name: str) -> Iterator[tuple[str, str]]:
    """Yield each row of a table with the heading that it stands under."""
    first, *lines = Path(__file__).with_name(f"{name}.txt").read_text(encoding="utf-8").splitlines()
    assert first == f"lichen-{name} {_VERSION}"
    heading = ""
    for line in lines:
        if line.startswith("["):
            heading = line.strip("[]")
        elif line and not line.startswith("#"):
            yield heading, line


def names_in(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


def in_words(name: str) -> str:
    return name.replace("_", " ")

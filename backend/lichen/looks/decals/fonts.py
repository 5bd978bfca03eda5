"""The fonts that a text is drawn in: the layer's own, then the bundled ones, and then those of the computer."""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import uharfbuzz

from lichen.base.errors import InputError
from lichen.base.files import read_file
from lichen.base.look import FONTS, is_path
from lichen.library.catalogue import models_folder

EM = 1000  # every font is scaled to this many units
_SUFFIXES = (".ttf", ".otf", ".ttc", ".otc")
_OUTLINES = {"glyf", "CFF ", "CFF2"}


@dataclass(frozen=True, eq=False)
class Font:
    """shaper: HarfBuzz's font. is_installed: it is the computer's, and another computer may lack it."""

    name: str
    shaper: Any
    is_installed: bool = False

    def has(self, letters: str) -> bool:
        return all(self.shaper.get_nominal_glyph(ord(letter)) for letter in letters)


def font_file(name: str) -> Path:
    """Find the file for a bundled font's name, or for a path. Without a name, it is the default font's."""
    if is_path(name):
        return Path(name)
    if name and name.lower() not in FONTS:
        raise InputError(f"There is no font called {name!r}. Choose one of {', '.join(FONTS)}, or a font's file.")
    return models_folder() / "fonts" / FONTS[name.lower() or next(iter(FONTS))]


def load_font(name: str) -> Font:
    path = font_file(name)
    content = read_file(path)
    if content.startswith((b"wOFF", b"wOF2")):
        raise InputError(f"{path} is a web font. Choose its TrueType or OpenType file, which ends in .ttf or .otf.")
    font = _font_of(path, uharfbuzz.Blob(content))
    if font is None:
        raise InputError(f"{path} is damaged, or is not a TrueType or OpenType font with outlines.")
    return font


def fallback_fonts() -> Iterator[Font]:
    """Yield the fonts to try for a letter that the layer's own lacks. The computer's are opened last."""
    yield from _bundled()
    yield from _installed()


@cache
def _bundled() -> list[Font]:
    paths = sorted(path for path in (models_folder() / "fonts").iterdir() if path.suffix in _SUFFIXES)
    return [load_font(str(path)) for path in paths]


@cache
def _installed() -> list[Font]:
    """Those with "bold" in their names come first, as they match the bundled ones."""
    found = (Path(parent, name) for folder in _font_folders() for parent, _, names in os.walk(folder) for name in names)
    paths = [path for path in found if path.suffix.lower() in _SUFFIXES and "lastresort" not in path.name.lower()]
    fonts = []
    for path in sorted(paths, key=lambda path: (not path.stem.lower().endswith("bold"), path.name)):
        try:
            fonts.append(_font_of(path, uharfbuzz.Blob.from_file_path(str(path)), is_installed=True))
        except uharfbuzz.HarfBuzzError:  # a file that cannot be read is only one font fewer
            continue
    return [font for font in fonts if font is not None]


def _font_folders() -> list[str]:
    if sys.platform == "win32":
        folders = [r"%WINDIR%\Fonts", r"%LOCALAPPDATA%\Microsoft\Windows\Fonts"]
    elif sys.platform == "darwin":
        folders = ["/System/Library/Fonts", "/Library/Fonts", "~/Library/Fonts"]
    else:
        folders = ["/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts"]
    return [os.path.expanduser(os.path.expandvars(folder)) for folder in folders]


def _font_of(path: Path, blob: Any, is_installed: bool = False) -> Font | None:
    face = uharfbuzz.Face(blob)
    if not face.glyph_count or _OUTLINES.isdisjoint(face.table_tags):
        return None
    shaper = uharfbuzz.Font(face)
    shaper.scale = EM, EM
    return Font(path.name, shaper, is_installed)

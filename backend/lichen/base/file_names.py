"""Names for the files that are named after an object, a material or another file."""

import re
import unicodedata
import zlib

_DEVICES = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)\d")  # names that Windows keeps for itself
_JOINERS = "\u200c\u200d"  # invisible, but part of the spelling of Persian and Indian words
_LONGEST_STEM = 200  # bytes; a file's name holds 255, and the rest is for a map's kind, its tile and its suffix
_SHORTENED_STEM = 100  # bytes


def file_stem(name: str) -> str:
    """Keeps the letters, marks and digits of any script, and hyphens. An underscore replaces each run of others."""
    kept = (each if unicodedata.category(each)[0] in "LMN" or each in f"-_{_JOINERS}" else " " for each in name)
    stem = re.sub(" +", "_", "".join(kept)).strip("_-") or "Lichen"
    return f"{stem}_" if _DEVICES.fullmatch(stem) else shortened(stem)


def shortened(stem: str) -> str:
    """Cuts a stem that leaves no room for an ending. A checksum keeps it apart from others that begin alike."""
    encoded = stem.encode(errors="replace")
    if len(encoded) <= _LONGEST_STEM:
        return stem
    return f"{encoded[:_SHORTENED_STEM].decode(errors='ignore')}-{zlib.crc32(encoded):08x}"


def mask_file(engine: str, stem: str, kind: str, tile: int | None = None) -> str:
    """Names the file of an asset's curvature, say, as its other maps are named. tile: a UDIM number."""
    return f"{'T_' if engine == 'unreal' else ''}{stem}_{kind}{'' if tile is None else f'.{tile}'}.png"


def distinct_stem(stem: str, taken: set[str]) -> str:
    """Numbers a stem if a disk that ignores case and Unicode forms would confuse it with a taken one, and takes it."""
    name, number = stem, 1
    while _comparable(name) in taken:
        number += 1
        name = f"{stem}_{number}"
    taken.add(_comparable(name))
    return name


def _comparable(stem: str) -> str:
    return unicodedata.normalize("NFC", stem).lower()

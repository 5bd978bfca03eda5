"""What a vendor's JSON beside a texture set says of it: Poly Haven's `info.json`, or the one of Megascans."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_MAX_BYTES = 1 << 20
_AREA = re.compile(r"\s*(\d+(?:[.,]\d+)?)\s*[a-z]*\s*[x×]\s*[\d.,]+\s*(mm|cm|m)\s*", re.IGNORECASE)
_METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0}


@dataclass(frozen=True)
class VendorFacts:
    """size: the set's true width in metres. tags: with its categories, which come first."""

    size: float | None = None
    tags: tuple[str, ...] = ()


def vendor_facts(colour_map: Path) -> VendorFacts:
    """A file that cannot be read says nothing, as the set is whole without it."""
    folder = colour_map.parent
    with suppress(OSError):
        for place in (folder, folder.parent)[: 1 + (folder.name.lower() == "textures")]:
            for file in (place / f"{stem}.json" for stem in (colour_map.stem.split("_")[0], "info")):
                with suppress(ValueError, TypeError, LookupError, AttributeError, RecursionError):
                    if file.is_file() and file.stat().st_size <= _MAX_BYTES:
                        return _facts(json.loads(file.read_bytes()))
    return VendorFacts()


def _facts(given: dict[str, Any]) -> VendorFacts:
    tags = [word for key in ("categories", "tags") for word in given.get(key) or () if isinstance(word, str)]
    areas = (_AREA.fullmatch(str(each["value"])) for each in given.get("meta") or () if each["key"] == "scanArea")
    size = 0.0
    if given.get("dimensions"):
        size = float(given["dimensions"][0]) / 1000
    elif area := next(areas, None):
        size = float(area[1].replace(",", ".")) * _METRES[area[2].lower()]
    return VendorFacts(size if 1e-4 < size < 1e4 else None, tuple(tags))

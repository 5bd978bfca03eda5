"""The names and the sizes of SigLIP's two towers, and where their files may be."""

import os
from pathlib import Path

FOLDER_VARIABLE = "LICHEN_TOWERS"
DOWNLOAD_SIZES = {"image": "372 MB", "text": "1.1 GB"}
CHECKPOINT = "model.safetensors"


def file_name(tower: str) -> str:
    """tower: "image" or "text"."""
    return f"siglip2-{tower}.safetensors"


def is_turned_off() -> bool:
    return os.environ.get(FOLDER_VARIABLE, "").lower() == "off"


def tower_file(tower: str, models: Path, cache: Path) -> Path | None:
    """Look in the user's folder, which may hold the published checkpoint; among the models; and in the cache."""
    if is_turned_off():
        return None
    named = os.environ.get(FOLDER_VARIABLE)
    candidates = [Path(named, file_name(tower)), Path(named, CHECKPOINT)] if named else []
    candidates += [folder / "towers" / file_name(tower) for folder in (models, cache)]
    return next((path for path in candidates if path.is_file()), None)

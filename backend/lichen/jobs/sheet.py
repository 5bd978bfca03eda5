"""A model's sheet: written out as a texture set, or taken as one by patch synthesis."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from lichen.baking.png import encode_pngs
from lichen.base.errors import InputError
from lichen.base.files import check_writable, write_files
from lichen.base.options import SheetOptions, is_bare_name
from lichen.base.schema import Front, given_to, takes
from lichen.library.catalogue import SUFFIX, find_model, list_names
from lichen.library.model_file import read_model
from lichen.looks.model_sheets import sheet_of
from lichen.materials.texture_set import TextureSet, load_texture_set


@dataclass(frozen=True)
class SheetSummary:
    """size: the sheet's width in metres, if the model has an estimate."""

    output: str
    files: list[str]
    model: str
    maps: list[str]
    size: float | None


@takes(Front.COMMAND, SheetOptions)
def sheet(model: str | PathLike[str], output: str | PathLike[str], **options: Any) -> SheetSummary:
    """Write a preset or a model file into a folder, as maps that tile: albedo.png, normal.png (OpenGL) and so on.

    options: resolution and seed.
    """
    chosen = given_to(Front.COMMAND, SheetOptions, options)
    folder = Path(output)
    path = find_model(str(model))
    file = read_model(path)
    check_writable(folder / "albedo.png")
    grown = sheet_of(file, path.stem, chosen.resolution, chosen.seed)
    pngs = encode_pngs({kind: pixels.squeeze() for kind, pixels in grown.maps.items()})
    files = {folder / f"{kind}.png": png for kind, png in pngs.items()}
    write_files(files)
    return SheetSummary(str(folder), list(map(str, files)), str(model), list(pngs), grown.size)


def load_material(material: str | PathLike[str]) -> TextureSet:
    """A texture set on disk, or the sheet of a preset or of a model file."""
    named = isinstance(material, str) and is_bare_name(material)
    if named and str(material).lower() not in list_names():
        raise InputError(f"{material} does not exist, and is no preset. Choose a texture set, or see `lichen models`.")
    if named or Path(material).suffix.lower() == SUFFIX:
        path = find_model(str(material))
        return sheet_of(read_model(path), path.stem)
    return load_texture_set(Path(material))

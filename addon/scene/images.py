"""Lichen's packed images, and the files in any image."""

import itertools
import re
import struct
import tempfile
import unicodedata
import zlib
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..bundle import LichenError
from . import colour_spaces
from .geometry import Array
from .ownership import KEY, facts_of, is_newer, is_ours, mark

UDIM = "<UDIM>"
_PNG = b"\x89PNG"


def packed_image(name: str, content: bytes, is_data: bool) -> Any:
    """content: a PNG or JPEG file."""
    image = bpy.data.images.new(name, 1, 1, is_data=is_data)
    mark(image, stem=_plain(name))
    pack(image, content)
    image.source = "FILE"
    colour_spaces.tag(image, is_data)
    return image


def tiled_image(name: str, pngs: dict[int, bytes], is_data: bool) -> Any:
    """pngs: by UDIM number. Blender packs tiles only from files."""
    with tempfile.TemporaryDirectory() as folder:
        image = load_tiles(Path(folder, "tile"), pngs, is_data)
        image.pack()
    mark(image, stem=_plain(name))
    _name_tiles(image)
    return image


def load_tiles(stem: Path, pngs: dict[int, bytes], is_data: bool) -> Any:
    """Write PNGs as `stem.1001.png` and so on, and load them as one image."""
    for number, png in pngs.items():
        Path(f"{stem}.{number}.png").write_bytes(png)
    image = bpy.data.images.load(f"{stem}.{min(pngs)}.png")
    image.source = "TILED"
    colour_spaces.tag(image, is_data)
    image.reload()
    return image


def pack(image: Any, content: bytes) -> None:
    """Put a file into an image of ours, under a name and a path that depend on the content.

    Unpacking keeps a file that is already there, and exporters name their files after the image or its path.
    """
    _name(image, zlib.crc32(content))
    image.filepath_raw = f"//textures/{image.name}.{'png' if content.startswith(_PNG) else 'jpg'}"
    image.pack(data=content, data_len=len(content))


def clean_names() -> None:
    """Rename the packed images that a clash has given a suffix, and those of version 1."""
    for image in [each for each in bpy.data.images if each.library is None and is_ours(each) and not is_newer(each)]:
        named = image.name == image[KEY]["name"] and "stem" in image[KEY]
        if named or not image.packed_file or image.is_dirty:
            continue
        if image.source == "TILED":
            _name_tiles(image)
        elif image.source == "FILE":
            pack(image, image.packed_file.data)


def _name_tiles(image: Any) -> None:
    _name(image, zlib.crc32(b"".join(each.packed_file.data for each in image.packed_files)))
    image.filepath_raw = f"//textures/{image.name}.{UDIM}.png"
    for each in image.packed_files:
        each.filepath = f"//textures/{image.name}.{each.tile_number}.png"


def _name(image: Any, checksum: int) -> None:
    stem = facts_of(image).get("stem") or _plain(facts_of(image)["name"])
    names = (f"{stem}_{(checksum + step) % (1 << 32):08x}" for step in itertools.count())
    image.name = next(name for name in names if bpy.data.images.get(name, image) == image)
    mark(image, stem=stem, name=image.name)


def _plain(name: str) -> str:
    """ASCII letters, digits and underscores, which every format takes. The last word, the map's kind, always stays."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    *words, last = re.findall(r"[A-Za-z0-9]+", letters) or ["map"]
    return f"{'_'.join(words)[:36].strip('_') or 'Lichen'}_{last[:12]}"


def tiles_of(image: Any) -> dict[int, Array]:
    """The bytes of a UDIM image's files, by number."""
    if image.is_dirty:
        raise LichenError(f"The tiles of {image.name} have changes that are not saved. Save or pack the image.")
    if image.packed_files:
        return {each.tile_number: np.frombuffer(each.packed_file.data, np.uint8) for each in image.packed_files}

    def path(number: int) -> str:
        row, column = divmod(number - 1001, 10)
        return str(image.filepath).replace(UDIM, str(number)).replace("<UVTILE>", f"u{column + 1}_v{row + 1}")

    return {tile.number: _read(path(tile.number), image) for tile in image.tiles}


def _read(filepath: str, image: Any) -> Array:
    path = Path(bpy.path.abspath(filepath, library=image.library))
    try:
        return np.frombuffer(path.read_bytes(), np.uint8)
    except OSError as error:
        raise LichenError(f"Cannot read the image {path}: {error.strerror}. Try Find Missing Files.") from error


def content_of(image: Any, is_colour: bool) -> Array:
    """The bytes of an image's file, or of a TGA if it has been generated or painted on."""
    if image.source == "FILE" and not image.is_dirty:
        packed = image.packed_file
        return _read(image.filepath, image) if packed is None else np.frombuffer(packed.data, np.uint8)
    width, height = image.size
    if not 0 < max(width, height) < 65536:
        raise LichenError(f"The image {image.name} has no pixels that can be read. Save it as a file.")
    pixels = np.empty((height * width, image.channels), np.float32)
    image.pixels.foreach_get(pixels.reshape(-1))
    pixels = pixels[:, [0, 1, 2, 3] if image.channels == 4 else [0, 0, 0, 0]]
    if is_colour and image.is_float:
        linear = colour_spaces.from_working(pixels[:, :3]).clip(0, 1)
        pixels[:, :3] = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    header = np.frombuffer(struct.pack("<2xB9xHHBB", 2, width, height, 32, 8), np.uint8)
    return np.concatenate([header, (255 * pixels[:, [2, 1, 0, 3]].clip(0, 1).reshape(-1) + 0.5).astype(np.uint8)])

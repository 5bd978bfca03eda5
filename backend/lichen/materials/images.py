"""Decoding and resampling the images of a material."""

import io
import warnings
from dataclasses import dataclass

import numpy as np
import OpenEXR
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from lichen.base.errors import InputError
from lichen.base.limits import MAX_IMAGE_PIXELS
from lichen.compute.arrays import Array
from lichen.materials.channels import linear_to_srgb

SUFFIXES = {".png", ".jpg", ".jpeg", ".webp", ".tif", ".tiff", ".tga", ".bmp", ".exr"}
_EXR_MAGIC = b"\x76\x2f\x31\x01"


@dataclass(frozen=True)
class Decoded:
    """pixels: (rows, columns, 1, 3 or 4) of uint8 or uint16, top row first.

    plain: the file is a JPEG or PNG that any program shows as these pixels.
    """

    pixels: Array
    plain: bool = False


def decode(name: str, content: bytes, kind: str) -> Decoded:
    """Read a map of some kind, which says what floating-point values mean and whether 16 bits matter."""
    try:
        if content.startswith(_EXR_MAGIC):
            return Decoded(_from_floats(_read_exr(name, content), kind))
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(content)) as image:
            _check_size(name, *image.size)
            if kind == "height" and image.format == "PNG" and image.tile[0][3] in ("RGB;16B", "RGBA;16B"):
                return Decoded(_deep_png(content))
            upright = image.getexif().get(ExifTags.Base.Orientation, 1) == 1
            plain = upright and image.format in ("JPEG", "PNG") and image.mode in ("L", "RGB")
            ImageOps.exif_transpose(image, in_place=True)
            if image.mode == "F":
                return Decoded(_from_floats(np.asarray(image)[..., None], kind))
            if image.mode.startswith("I"):
                return Decoded(np.asarray(image).clip(0, 65535).astype(np.uint16)[..., None])
            mode = "L" if image.mode in ("1", "L") else "RGBA" if image.has_transparency_data else "RGB"
            return Decoded(np.atleast_3d(np.asarray(image if image.mode == mode else image.convert(mode))), plain)
    except Image.DecompressionBombError as error:
        raise InputError(f"The image {name} is too large. {_SHRINK}") from error
    except UnidentifiedImageError as error:
        raise InputError(f"Cannot read the image {name}. Save it again as PNG, JPEG or EXR.") from error
    except (OSError, ValueError, SyntaxError, RuntimeError, IndexError, EOFError) as error:
        raise InputError(f"Cannot read the image {name}: {error}. Download or save it again.") from error


def to_floats(pixels: Array) -> Array:
    """Integer pixels as float32 between 0 and 1."""
    return pixels.astype(np.float32) / np.iinfo(pixels.dtype).max


def resize(pixels: Array, rows: int, columns: int) -> Array:
    """Resample (rows, columns, channels) integer pixels with a Lanczos filter, to floats of about 0 to 1."""
    planes = (Image.fromarray(to_floats(plane)) for plane in np.moveaxis(pixels, 2, 0))
    return np.stack([np.asarray(plane.resize((columns, rows), Image.Resampling.LANCZOS)) for plane in planes], axis=2)


_SHRINK = f"The limit is {MAX_IMAGE_PIXELS // 10**6} million pixels, so use the 8K version or scale it down."


def _check_size(name: str, columns: int, rows: int) -> None:
    if columns * rows > MAX_IMAGE_PIXELS:
        raise InputError(f"The image {name} is too large, at {columns} × {rows}. {_SHRINK}")


def _deep_png(content: bytes) -> Array:
    """Pillow keeps one byte of a 16-bit colour PNG. Read with the other byte order, it keeps the other."""
    with Image.open(io.BytesIO(content)) as high, Image.open(io.BytesIO(content)) as low:
        low.tile = [tile._replace(args=str(tile.args).replace("16B", "16L")) for tile in low.tile]
        return np.asarray(high).astype(np.uint16) << 8 | np.asarray(low)


def _read_exr(name: str, content: bytes) -> Array:
    low, high = OpenEXR.File(io.BytesIO(content), header_only=True).header()["dataWindow"]
    _check_size(name, *(int(b) - int(a) + 1 for a, b in zip(low, high, strict=True)))
    file = OpenEXR.File(io.BytesIO(content), separate_channels=True)
    planes = {label.rpartition(".")[2].upper(): channel.pixels for label, channel in file.channels().items()}
    if {"R", "G", "B"} <= set(planes):
        return np.stack([planes[label] for label in "RGBA" if label in planes], axis=2)
    return planes[min(planes, key=lambda label: label == "A")][..., None]


def _from_floats(values: Array, kind: str) -> Array:
    """Colours are linear, normals may be signed, and heights may be in any unit."""
    values = np.nan_to_num(values, nan=0, posinf=1, neginf=0)
    low, high = float(values[..., :3].min()), float(values[..., :3].max())
    pixels = np.empty(values.shape, np.uint16)
    for first in range(0, len(values), 256):  # a band at a time, as a whole 8K image in floats is a gigabyte
        band = values[first : first + 256].astype(np.float32)
        if kind == "albedo":
            band = linear_to_srgb(band)
        elif kind == "normal" and low < -0.05:
            band = 0.5 + 0.5 * band
        elif kind == "height" and (low < -0.01 or high > 1.01):
            band = (band - low) / (high - low or 1)
        pixels[first : first + 256] = band.clip(0, 1) * 65535 + 0.5
    return pixels

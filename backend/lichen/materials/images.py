"""Decoding and resampling the images of a material."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image

from lichen.compute.arrays import Array
from lichen.materials.channels import COLOURS
from lichen.materials.colour_spaces import LINEAR, SRGB, Profile, Space
from lichen.materials.image_files import Stored, read_image

HEIC_SUFFIXES = {".heic", ".heif", ".hif"}
SUFFIXES = {".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".webp", ".avif", ".tif", ".tiff", ".tga", ".bmp", ".exr", ".dds"}
SUFFIXES |= HEIC_SUFFIXES


@dataclass(frozen=True)
class Decoded:
    """pixels: (rows, columns, 1, 3 or 4) of uint8 or uint16, top row first.

    plain: the file is a JPEG or PNG that any program shows as these pixels. fault: why its profile was not applied.
    """

    pixels: Array
    plain: bool = False
    fault: str | None = None


def decode(name: str, content: bytes, kind: str, upright: bool = True) -> Decoded:
    """Read a map of some kind, which says what floating-point values mean and whether 16 bits matter.

    Profiles are passed over, as Blender and glTF do in a mesh's own textures.
    upright: turn it as its EXIF data says. An image that is mapped to a mesh must not be, as no renderer turns it.
    """
    stored = read_image(name, content, kind == "height")
    if not upright:
        stored = stored.unturned()
    if stored.values.dtype.kind != "f":
        return Decoded(stored.values, stored.plain)
    if kind in COLOURS:
        return Decoded(_converted(stored, LINEAR))
    values = np.nan_to_num(stored.values, nan=0, posinf=1, neginf=0)
    low, high = float(values[..., :3].min()), float(values[..., :3].max())
    if kind == "normal" and low < -0.05:
        low, high = -1, 1
    elif kind != "height" or (low >= -0.01 and high <= 1.01):  # heights may be in any unit
        low, high = 0, 1

    def scale(band: Array) -> None:
        band[..., :3] = band[..., :3] / (high - low or 1) - low / (high - low or 1)

    return Decoded(_by_bands(values, scale))


def decode_colour(name: str, content: bytes, named: Space | None = None) -> Decoded:
    """Read a photo or a colour map as sRGB. named: the space in its name, which counts if the file states none."""
    stored, fault = read_image(name, content, named not in (None, SRGB)), None
    if stored.profile:
        try:
            if (decoded := _through_profile(stored, Profile(stored.profile))) is not None:
                return decoded
        except ValueError as error:
            fault = str(error)
    is_float = stored.values.dtype.kind == "f"
    space = stored.space or named or (LINEAR if is_float else SRGB)
    return replace(_in_space(stored, space), fault=fault)


def to_floats(pixels: Array) -> Array:
    """Integer pixels as float32 between 0 and 1."""
    return pixels.astype(np.float32) / np.iinfo(pixels.dtype).max


def to_bytes(pixels: Array) -> Array:
    """Integer pixels as uint8."""
    return pixels if pixels.dtype == np.uint8 else ((pixels.astype(np.uint32) + 128) // 257).astype(np.uint8)


def resize(pixels: Array, rows: int, columns: int, kernel: Image.Resampling = Image.Resampling.LANCZOS) -> Array:
    """Resample (rows, columns, channels) integer pixels, to floats of about 0 to 1."""
    planes = (Image.fromarray(to_floats(plane)) for plane in np.moveaxis(pixels, 2, 0))
    return np.stack([np.asarray(plane.resize((columns, rows), kernel)) for plane in planes], axis=2)


def _through_profile(stored: Stored, profile: Profile) -> Decoded | None:
    """None if the profile is for another kind of image, which editors leave behind when they convert one."""
    values = stored.values
    if (profile.mode == "CMYK") != (stored.inks is not None):
        return None
    if stored.inks is not None:
        return Decoded(profile.to_srgb(stored.inks))
    if profile.mode == "L" and not (values[..., :3] == values[..., :1]).all():
        return None
    if profile.is_srgb():
        return _in_space(stored, SRGB)
    if values.dtype != np.uint8 and (space := profile.as_space()) is not None:
        return _in_space(stored, space)
    values = to_bytes(_in_space(stored, SRGB).pixels)
    colours = profile.to_srgb(np.broadcast_to(values[..., : len(profile.mode)], (*values.shape[:2], len(profile.mode))))
    return Decoded(np.dstack([colours, values[..., 3:]]))


def _in_space(stored: Stored, space: Space) -> Decoded:
    multiplied = stored.premultiplied and stored.values.shape[2] == 4
    if space is SRGB and stored.values.dtype.kind != "f" and not multiplied:
        return Decoded(stored.values, stored.plain)
    return Decoded(_converted(stored, space))


def _converted(stored: Stored, space: Space) -> Array:
    def convert(band: Array) -> None:
        colours, alpha = band[..., :3].clip(-1e4, 1e4), band[..., 3:]
        if stored.premultiplied and alpha.size:
            colours /= np.where(alpha > 1e-3, alpha, 1)
        band[..., :3] = space.to_srgb(colours)

    return _by_bands(stored.values, convert)


def _by_bands(values: Array, change: Callable[[Array], None]) -> Array:
    """uint16, after a change in place to the values as floats. A whole 8K image in floats would be a gigabyte."""
    pixels = np.empty(values.shape, np.uint16)
    for first in range(0, len(values), 256):
        band = values[first : first + 256]
        band = band.astype(np.float32) if band.dtype.kind == "f" else to_floats(band)
        with np.errstate(all="ignore"):
            change(np.nan_to_num(band, copy=False, nan=0, posinf=1, neginf=0))
            pixels[first : first + 256] = band.clip(0, 1) * 65535 + 0.5
    return pixels

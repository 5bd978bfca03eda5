"""Reading image files: their values as stored, the right way up, with what they say of their colours."""

import io
import struct
import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import OpenEXR
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError
from PIL.ExifTags import Base as Tag

from lichen.base.errors import InputError
from lichen.base.limits import MAX_IMAGE_PIXELS
from lichen.compute.arrays import Array
from lichen.materials import deep_tiff
from lichen.materials.colour_spaces import NAMED, Space, from_codes, linear_with

_EXR_MAGIC = b"\x76\x2f\x31\x01"
_HEIC_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx")
_SHRINK = f"The limit is {MAX_IMAGE_PIXELS // 10**6} million pixels, so use the 8K version or scale it down."
# What the libraries raise for a damaged file, some of it by accident.
_DAMAGE = (
    OSError,
    ValueError,
    SyntaxError,
    RuntimeError,
    LookupError,
    EOFError,
    TypeError,
    ArithmeticError,
    struct.error,
)


@dataclass(frozen=True)
class Stored:
    """values: (rows, columns, 1, 3 or 4) of uint8, uint16 or floats, top row first.

    plain: the file is a JPEG or PNG that any program shows as these values.
    profile: ICC. space: stated in another way. inks: the (rows, columns, 4) bytes of a CMYK file.
    premultiplied: its colours have been multiplied by its alpha. orientation: the EXIF turn that was applied.
    """

    values: Array
    plain: bool = False
    profile: bytes | None = None
    space: Space | None = None
    inks: Array | None = None
    premultiplied: bool = False
    orientation: int = 1

    def unturned(self) -> "Stored":
        """With its pixels in the order of the file."""
        turned_back = {6: 8, 8: 6}.get(self.orientation, self.orientation)  # every other turn undoes itself
        return replace(self, values=_upright(self.values, turned_back), orientation=1)


def read_image(name: str, content: bytes, deep: bool) -> Stored:
    """deep: all the bits of a colour PNG are worth reading it twice."""
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            if content.startswith(_EXR_MAGIC):
                return _read_exr(name, content)
            if content.startswith(deep_tiff.MAGIC) and deep_tiff.is_deep(tags := deep_tiff.read_tags(content)):
                return replace(_read_deep_tiff(name, content, tags), orientation=tags.get(Tag.Orientation, 1))
            if _is_heic(content):
                return _read_heic(name, content)
            with Image.open(io.BytesIO(content)) as image:
                _check_size(name, *image.size)
                is_deep_png = image.format == "PNG" and image.tile[0][3] in ("RGB;16B", "RGBA;16B")
                orientation = image.getexif().get(Tag.Orientation, 1)  # which loads a PNG, and empties its tiles
                return replace(_read_with_pillow(content, image, deep, is_deep_png), orientation=orientation)
    except Image.DecompressionBombError as error:
        raise InputError(f"The image {name} is too large. {_SHRINK}") from error
    except UnidentifiedImageError as error:
        raise InputError(f"Cannot read the image {name}. Save it again as PNG, JPEG or EXR.") from error
    except _DAMAGE as error:
        cause = "it is damaged" if isinstance(error, (LookupError, TypeError)) else str(error).strip().rstrip(".")
        raise InputError(f"Cannot read the image {name}: {cause}. Download or save it again.") from error


def _check_size(name: str, columns: int, rows: int) -> None:
    if columns * rows > MAX_IMAGE_PIXELS:
        raise InputError(f"The image {name} is too large, at {columns} × {rows}. {_SHRINK}")


def _read_with_pillow(content: bytes, image: Any, deep: bool, is_deep_png: bool) -> Stored:
    profile, space = image.info.get("icc_profile"), _stated_space(content, image)
    orientation = image.getexif().get(Tag.Orientation, 1)
    if is_deep_png and (deep or profile or space):
        return Stored(_upright(_deep_png(content), orientation), False, profile, space)
    plain = orientation == 1 and image.format in ("JPEG", "PNG") and image.mode in ("L", "RGB")
    ImageOps.exif_transpose(image, in_place=True)
    if image.mode == "F":
        return Stored(np.asarray(image)[..., None])
    if image.mode.startswith("I"):
        return Stored(np.asarray(image).clip(0, 65535).astype(np.uint16)[..., None], False, profile, space)
    mode = "RGBA" if image.has_transparency_data else "L" if image.mode in ("1", "L") else "RGB"
    values = np.atleast_3d(np.asarray(image if image.mode == mode else image.convert(mode)))
    return Stored(values, plain and mode != "RGBA", profile, space, np.asarray(image) if image.mode == "CMYK" else None)


def _stated_space(content: bytes, image: Any) -> Space | None:
    """Pillow passes over these."""
    if image.format == "AVIF" and (codes := _after(content, b"colrnclx", b"mdat", 4)):
        return from_codes(*struct.unpack(">HH", codes))
    if image.format == "PNG" and (codes := _after(content, b"\0\0\0\4cICP", b"IDAT", 2)):
        return from_codes(*codes)
    # A camera that is set to Adobe RGB embeds no profile.
    if image.format in ("JPEG", "MPO") and ExifTags.IFD.Interop in (exif := image.getexif()).get_ifd(ExifTags.IFD.Exif):
        return (
            NAMED["adobe"] if exif.get_ifd(ExifTags.IFD.Interop).get(ExifTags.Interop.InteropIndex) == "R03" else None
        )
    return None


def _after(content: bytes, mark: bytes, end: bytes, count: int) -> bytes:
    """The bytes that follow a mark, if that comes before the end of the header."""
    at = content.find(mark, 0, max(content.find(end), 0))
    return b"" if at < 0 else content[at + len(mark) : at + len(mark) + count]


def _deep_png(content: bytes) -> Array:
    """Pillow keeps one byte of a 16-bit colour PNG. Read with the other byte order, it keeps the other."""
    with Image.open(io.BytesIO(content)) as high, Image.open(io.BytesIO(content)) as low:
        low.tile = [tile._replace(args=str(tile.args).replace("16B", "16L")) for tile in low.tile]
        return np.asarray(high).astype(np.uint16) << 8 | np.asarray(low)


def _upright(values: Array, orientation: int) -> Array:
    """orientation: as EXIF numbers them."""
    values = values.swapaxes(0, 1) if orientation in (5, 6, 7, 8) else values
    return values[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def _with_alpha(colours: Array, alpha: Array | None) -> Array:
    return colours if alpha is None else np.dstack([np.broadcast_to(colours, (*alpha.shape, 3)), alpha])


def _read_deep_tiff(name: str, content: bytes, tags: Any) -> Stored:
    values = _upright(deep_tiff.read_pixels(content, tags, partial(_check_size, name)), tags.get(Tag.Orientation, 1))
    count = 3 if values.shape[2] >= 3 and tags.get(Tag.PhotometricInterpretation) == 2 else 1
    extra = tags.get(Tag.ExtraSamples, (2,))[0]  # 0 is of no stated meaning, and 1 is premultiplied alpha
    alpha = values[..., count] if values.shape[2] > count and extra else None
    return Stored(
        _with_alpha(values[..., :count], alpha), False, tags.get(Tag.InterColorProfile), premultiplied=extra == 1
    )


def _read_exr(name: str, content: bytes) -> Stored:
    header = (described := OpenEXR.File(io.BytesIO(content), header_only=True)).header()
    for low, high in (part.header["dataWindow"] for part in described.parts):
        _check_size(name, *(int(b) - int(a) + 1 for a, b in zip(low, high, strict=True)))
    space = linear_with(header["chromaticities"]) if "chromaticities" in header else None
    file = OpenEXR.File(io.BytesIO(content), separate_channels=True)
    planes = {label.rpartition(".")[2].upper(): channel.pixels for label, channel in file.channels().items()}
    labels = "RGB" if {"R", "G", "B"} <= set(planes) else [min(planes, key=lambda label: label == "A")]
    colours = np.stack([planes[label] for label in labels], axis=2)
    values = _with_alpha(colours, None if "A" in labels else planes.get("A"))
    return Stored(values if values.dtype.kind == "f" else values.astype(np.float32), space=space, premultiplied=True)


def _is_heic(content: bytes) -> bool:
    brands = content[8 : min(int.from_bytes(content[:4]), 256)] if content[4:8] == b"ftyp" else b""
    return any(brand in brands for brand in _HEIC_BRANDS) and b"avif" not in brands


def _read_heic(name: str, content: bytes) -> Stored:
    try:
        import pillow_heif
    except ImportError as error:
        raise InputError(
            f"{name} is a HEIC photo, which needs the pillow-heif package. Export the photo as JPEG or PNG, "
            "or for the lichen command, install lichen-texture with its [heic] extra."
        ) from error
    file = pillow_heif.open_heif(io.BytesIO(content), convert_hdr_to_8bit=False)
    _check_size(name, *file.size)
    values, codes = np.atleast_3d(np.array(file)), file.info.get("nclx_profile")
    values = _with_alpha(values[..., :1], values[..., 1]) if values.shape[2] == 2 else values
    space = codes and from_codes(codes["color_primaries"], codes["transfer_characteristics"])
    return Stored(values, False, file.info.get("icc_profile"), space, premultiplied=file.premultiplied_alpha)

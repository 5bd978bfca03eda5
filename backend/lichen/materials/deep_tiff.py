"""TIFF files of floats, or of several 16-bit channels. Pillow refuses the first, and halves the bits of the second.

It does read their tags, and it decompresses anything. So it is shown the same strips or tiles as an image of bytes.
"""

import io
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from PIL import Image, TiffImagePlugin, TiffTags
from PIL.ExifTags import Base as Tag

from lichen.compute.arrays import Array

MAGIC = (b"II*\0", b"MM\0*", b"II+\0")
_FLOAT, _DIFFERENCES, _FLOAT_DIFFERENCES, _PLANAR = 3, 2, 3, 2
_MOST_CHANNELS = 8
_MOST_BYTES = 1 << 26  # asked of Pillow at a time, which takes more than 179 million for an attack


def read_tags(content: bytes) -> TiffImagePlugin.ImageFileDirectory_v2:
    tags = TiffImagePlugin.ImageFileDirectory_v2(content[: 16 if content[2:3] == b"+" else 8])
    file = io.BytesIO(content)
    file.seek(tags.next)
    tags.load(file)
    return tags


def is_deep(tags: Mapping[int, Any]) -> bool:
    bits, kind = tags.get(Tag.BitsPerSample, (1,))[0], tags.get(Tag.SampleFormat, (1,))[0]
    deep = kind == _FLOAT or (kind == 1 and bits == 16 and tags.get(Tag.SamplesPerPixel, 1) > 1)
    return deep and tags.get(Tag.PhotometricInterpretation, 1) in (1, 2)


def read_pixels(content: bytes, tags: Mapping[int, Any], check_size: Callable[[int, int], None]) -> Array:
    """(rows, columns, channels) floats or uint16, as they are stored. check_size: refuses some columns and rows."""
    columns, rows, channels = tags[Tag.ImageWidth], tags[Tag.ImageLength], tags.get(Tag.SamplesPerPixel, 1)
    bits, is_float = tags[Tag.BitsPerSample][0], tags.get(Tag.SampleFormat, (1,))[0] == _FLOAT
    tiled = Tag.TileOffsets in tags
    width = tags[Tag.TileWidth] if tiled else columns
    height = tags[Tag.TileLength] if tiled else min(tags.get(Tag.RowsPerStrip, rows), rows)
    if bits not in (16, 32, 64) or channels > _MOST_CHANNELS or min(columns, rows, channels, width, height) < 1:
        raise ValueError(f"it has {columns} × {rows} pixels of {channels} channels with {bits} bits")
    across, down = math.ceil(columns / width), math.ceil(rows / height)
    check_size(across * width, down * height if tiled else rows)
    planes = channels if tags.get(Tag.PlanarConfiguration) == _PLANAR else 1
    places = (Tag.TileOffsets, Tag.TileByteCounts) if tiled else (Tag.StripOffsets, Tag.StripByteCounts)
    pieces = [content[start : start + size] for start, size in zip(*(tags[each] for each in places), strict=True)]
    if len(pieces) != planes * down * across or sum(map(len, pieces)) < sum(tags[places[1]]):
        raise ValueError("some of its pixels are missing")

    stored = np.dtype(f"{'<' if content.startswith(b'II') else '>'}{'f' if is_float else 'u'}{bits // 8}")
    pixels = np.empty((rows, columns, channels), np.float32 if is_float else np.uint16)
    line = width * channels // planes * stored.itemsize
    together = max(_MOST_BYTES // (line * height), 1)
    # A column of tiles is decompressed like an image in strips.
    for plane, column, first in np.ndindex(planes, across, math.ceil(down / together)):
        own = pieces[plane * down * across + column :: across][:down][first * together :][:together]
        top = first * together * height
        count = len(own) * height if tiled else min(len(own) * height, rows - top)
        lines = _decompressed(own, tags.get(Tag.Compression, 1), line, count, height)
        values = _samples(lines, stored, channels // planes, tags.get(Tag.Predictor, 1))
        part = pixels[top : top + count, column * width : (column + 1) * width, plane::planes]
        part[:] = values[: part.shape[0], : part.shape[1]]
    return pixels


def _decompressed(strips: list[bytes], compression: int, line: int, rows: int, rows_a_strip: int) -> Array:
    """(rows, line) bytes."""
    sizes = [len(strip) for strip in strips]
    if compression == 1:
        return np.frombuffer(b"".join(strip[: line * rows_a_strip] for strip in strips), np.uint8, rows * line).reshape(
            rows, line
        )
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    for tag, value in {
        Tag.ImageWidth: line,
        Tag.ImageLength: rows,
        Tag.BitsPerSample: 8,
        Tag.Compression: compression,
        Tag.PhotometricInterpretation: 1,
        Tag.RowsPerStrip: rows_a_strip,
        Tag.StripOffsets: tuple(np.cumsum([0, *sizes[:-1]]).tolist()),  # Pillow counts them from the tags' end
        Tag.StripByteCounts: tuple(sizes),
    }.items():
        tags.tagtype[tag], tags[tag] = TiffTags.LONG, value
    tags.save(file := io.BytesIO())
    file.writelines(strips)
    file.seek(0)
    # Not by `Image.open`, whose limit on pixels would count bytes. The true size has been checked.
    with TiffImagePlugin.TiffImageFile(file) as image:
        image.im = Image.new("L", image.size).im
        return np.asarray(image)


def _samples(lines: Array, stored: np.dtype[Any], channels: int, predictor: int) -> Array:
    """(rows, columns, channels), with the predictor undone."""
    rows = len(lines)
    if predictor == _FLOAT_DIFFERENCES:  # a line has all its highest bytes first, and differences between bytes
        summed = lines.reshape(rows, -1, channels).cumsum(axis=1, dtype=np.uint8).reshape(rows, stored.itemsize, -1)
        return np.ascontiguousarray(summed.swapaxes(1, 2)).view(stored.newbyteorder(">")).reshape(rows, -1, channels)
    if predictor == _DIFFERENCES:
        whole = lines.view(stored.str.replace("f", "u")).reshape(rows, -1, channels)
        return whole.cumsum(axis=1, dtype=whole.dtype.newbyteorder("=")).view(stored.newbyteorder("="))
    return lines.view(stored).reshape(rows, -1, channels)

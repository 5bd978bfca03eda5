"""Writing PNG files quickly.

Pillow tries every filter on every row, and then zlib takes longer than the bake. One filter and ISA-L's deflate give
files that are a little larger.
"""

import struct

import numpy as np
from isal import isal_zlib

from lichen.compute.arrays import Array
from lichen.compute.kernels import in_parallel

_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # by the number of channels
_UP = 2  # the filter that subtracts the row above


def encode_png(pixels: Array) -> bytes:
    """pixels: (rows, columns[, channels]) of uint8 or uint16, top row first."""
    rows, columns, channels = np.atleast_3d(pixels).shape
    lines = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">")).reshape(rows, -1).view(np.uint8)
    filtered = np.empty((rows, 1 + lines.shape[1]), np.uint8)
    filtered[:, 0] = _UP
    filtered[0, 1:] = lines[0]
    np.subtract(lines[1:], lines[:-1], out=filtered[1:, 1:])
    header = struct.pack(">IIBB3x", columns, rows, 8 * pixels.itemsize, _COLOUR_TYPES[channels])
    chunks = (b"IHDR", header), (b"IDAT", isal_zlib.compress(filtered.data, 1)), (b"IEND", b"")
    parts = [b"\x89PNG\r\n\x1a\n"]
    for name, content in chunks:
        parts += [
            struct.pack(">I", len(content)),
            name,
            content,
            struct.pack(">I", isal_zlib.crc32(content, isal_zlib.crc32(name))),
        ]
    return b"".join(parts)


def encode_pngs(maps: dict[str, Array]) -> dict[str, bytes]:
    images = list(maps.values())
    return dict(zip(maps, in_parallel(lambda index, _: encode_png(images[index]), len(images), 1), strict=True))

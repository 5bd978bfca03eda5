"""The images that show a live look."""

import struct
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..bundle import paint_messages
from ..scene import colour_spaces
from ..scene.geometry import Array
from ..scene.images import pack
from ..scene.materials import images_in

_BLANK = {
    "albedo": (128,) * 3,
    "normal": (128, 128, 255),
    "occlusion": (255,),
    "roughness": (128,),
    "height": (128,),
    "metallic": (0,),
    "opacity": (255,),
    "emission": (0,) * 3,
    "transmission": (0,),
}
_AT_ONCE = 1 << 15  # texels, which stay in the processor's cache
_SRGB = np.arange(256, dtype=np.float32) / 255
_LINEAR = np.where(_SRGB <= 0.04045, _SRGB / 12.92, ((_SRGB + 0.055) / 1.055) ** 2.4)


class LiveImages:
    """Blender can only replace a whole image, which takes much of the time that a dab has. So the colour goes first,
    and the other maps wait, in `stale`, until the brush rests. The colour's file has 16 bits, as Blender then keeps
    it as linear floats, which it replaces in half the time.
    """

    def __init__(self, side: int, channels: Iterable[str]) -> None:
        self.side = side
        self.stale: set[str] = set()
        self._bytes = {channel: _filled(np.array(_BLANK[channel], np.uint8), side**2) for channel in channels}
        self._colours = _filled(np.array([_LINEAR[128]] * 3 + [1], np.float32), side**2)

    @property
    def channels(self) -> set[str]:
        return set(self._bytes)

    def take(self, reply: paint_messages.Painted) -> None:
        texels = reply.texels
        maps = {channel: values for channel, values in reply.maps.items() if channel in self._bytes}
        if texels is None or len(texels) == 0:
            return
        texels = texels.astype(np.intp)
        for channel, values in maps.items():
            _rows(self._bytes[channel])[texels] = _rows(values.reshape(len(texels), -1))
        for first in range(0, len(texels), _AT_ONCE):
            some = slice(first, first + _AT_ONCE)
            _rows(self._colours)[texels[some]] = _rows(_opaque(_LINEAR, maps["albedo"][some]))
        self.stale |= set(maps)

    def install(self, material: Any) -> None:
        """Give a material's images these pixels and this size. The files are not compressed, as a stroke is waiting."""
        for channel, image in images_in(material).items():
            pack(image, self._png(channel))
            image.buffers_free()  # reload() would look for a file on disk
            image.update_tag()
        self.stale.clear()

    def show(self, material: Any, channel: str) -> None:
        self.stale.discard(channel)
        image = images_in(material).get(channel)
        if image is None or tuple(image.size) != (self.side, self.side):
            return
        pixels = self._colours
        if channel == "albedo" and not colour_spaces.is_rec709():
            pixels = pixels.copy()
            pixels[:, :3] = colour_spaces.to_working(pixels[:, :3])
        elif channel != "albedo":
            pixels = _opaque(_SRGB, self._bytes[channel])
        image.pixels.foreach_set(pixels.reshape(-1))
        image.update()
        image.update_tag()

    def _png(self, channel: str) -> bytes:
        values = self._bytes[channel].reshape(self.side, -1)[::-1]
        return png_of(values, len(_BLANK[channel]), depth=2 if channel == "albedo" else 1)


def png_of(values: Array, channels: int, depth: int = 1, level: int = 0) -> bytes:
    """values: (rows, columns × channels) bytes, top row first. depth: bytes for each in the file. level: zlib's."""
    rows = np.zeros((len(values), 1 + depth * values.shape[1]), np.uint8)
    np.multiply(values, 257 if depth == 2 else 1, out=rows[:, 1:].view(f"u{depth}"), dtype=f"u{depth}")
    header = struct.pack(">IIBB3x", values.shape[1] // channels, len(values), 8 * depth, channels - 1)
    parts = [b"\x89PNG\r\n\x1a\n"]
    for name, content in (b"IHDR", header), (b"IDAT", zlib.compress(rows.data, level)), (b"IEND", b""):
        checksum = zlib.crc32(content, zlib.crc32(name))
        parts += [struct.pack(">I", len(content)), name, content, struct.pack(">I", checksum)]
    return b"".join(parts)


def _filled(row: Array, count: int) -> Array:
    return np.tile(np.tile(row, 64), -(-count // 64)).reshape(-1, len(row))[:count]


def _opaque(table: Array, values: Array) -> Array:
    """(n, 4) floats from (n, 1 or 3) bytes."""
    if values.shape[1] == 1:
        return np.column_stack([table, table, table, np.ones_like(table)]).take(values[:, 0], 0)
    pixels = np.empty((len(values), 4), np.float32)
    for first in range(0, len(values), _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        padded = np.full((len(pixels[some]), 4), 255, np.uint8)
        for column in range(3):
            padded[:, column] = values[some, column]
        table.take(padded, out=pixels[some], mode="wrap")
    return pixels


def _rows(values: Array) -> Array:
    """Each row as one item, which numpy scatters several times faster."""
    return values.view(f"V{values.shape[1] * values.itemsize}")[:, 0]

"""Photos of a known colour, in other colour spaces and formats. The matrices are those that the standards print."""

import struct

import numpy as np
import OpenEXR
import pytest
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from lichen.materials.channels import linear_to_srgb, srgb_to_linear
from support.materials import as_bytes, noise

BRICK = np.array([180, 70, 45])
PHOTO = BRICK / 255 + 0.12 * (noise(32)[..., None] - 0.5)
LIGHT = srgb_to_linear(PHOTO)
# From linear sRGB.
ACESCG = np.array([[0.6131, 0.3395, 0.0474], [0.0702, 0.9164, 0.0134], [0.0206, 0.1096, 0.8698]])
REC2020 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.088, 0.8956]])
# To XYZ under D50.
COLORANTS = {
    "srgb": np.array([[0.43607, 0.38515, 0.14307], [0.22249, 0.71687, 0.06061], [0.01392, 0.09708, 0.7141]]),
    "p3": np.array([[0.5151, 0.292, 0.1571], [0.2412, 0.6922, 0.0666], [-0.0011, 0.0419, 0.7841]]),
    "adobe": np.array([[0.6097, 0.2053, 0.1492], [0.3111, 0.6257, 0.0632], [0.0195, 0.0609, 0.7446]]),
    "prophoto": np.array([[0.7977, 0.1352, 0.0313], [0.288, 0.7119, 0.0001], [0, 0, 0.8249]]),
}


def in_space(primaries, gamma=None):
    """The photo's values. gamma: None for sRGB's curve."""
    light = LIGHT @ np.linalg.solve(COLORANTS[primaries], COLORANTS["srgb"]).T
    return linear_to_srgb(light) if gamma is None else light ** (1 / gamma)


def _fixed(*numbers):
    return struct.pack(f">{len(numbers)}i", *(round(65536 * each) for each in numbers))


def profile(primaries, gamma=None):
    """An ICC profile. primaries: None for a grey one."""
    numbers = (2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045) if gamma is None else (gamma,)
    curve, white = b"para" + struct.pack(">4xH2x", 3 * (gamma is None)) + _fixed(*numbers), _fixed(0.9642, 1, 0.8249)
    tags = {b"wtpt": b"XYZ \0\0\0\0" + white} | ({} if primaries else {b"kTRC": curve})
    for letter, column in zip((b"r", b"g", b"b"), COLORANTS[primaries].T, strict=True) if primaries else ():
        tags |= {letter + b"XYZ": b"XYZ \0\0\0\0" + _fixed(*column), letter + b"TRC": curve}
    table, data = struct.pack(">I", len(tags)), b""
    for name, content in tags.items():
        table += name + struct.pack(">II", 132 + 12 * len(tags) + len(data), len(content))
        data += content
    kind = b"RGB " if primaries else b"GRAY"
    header = struct.pack(">I4xI4s4s4s12x4s28x", 128 + len(table + data), 0x04300000, b"mntr", kind, b"XYZ ", b"acsp")
    return (header + white).ljust(128, b"\0") + table + data


def write_exr(path, values, **header):
    path.parent.mkdir(parents=True, exist_ok=True)
    OpenEXR.File(header, {"RGBA"[: values.shape[2]]: np.ascontiguousarray(values, np.float32)}).write(str(path))
    return path


def write_tiff(path, values, icc=b"", orientation=1):
    """Uncompressed RGB of any type, which Pillow cannot write."""
    rows, columns, channels = values.shape
    tags = {256: columns, 257: rows, 258: 8 * values.itemsize, 259: 1, 262: 2, 273: 8, 274: orientation, 277: channels}
    tags |= {278: rows, 279: values.nbytes, 339: 3 if values.dtype.kind == "f" else 1}
    entries = [struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items()]
    entries += [struct.pack("<HHII", 34675, 7, len(icc), 8 + values.nbytes)] * bool(icc)
    start = struct.pack("<2sHI", b"II", 42, 8 + values.nbytes + len(icc))
    path.write_bytes(start + values.tobytes() + icc + struct.pack("<H", len(entries)) + b"".join(entries) + bytes(4))
    return path


def _saved(values, **options):
    return lambda path: Image.fromarray(as_bytes(values)).save(path, **{"quality": 98} | options)


def _heic(values, **options):
    def save(path):
        pillow_heif = pytest.importorskip("pillow_heif")
        pillow_heif.from_pillow(Image.fromarray(as_bytes(values))).save(path, quality=95, **options)

    return save


def _coded_avif(path):
    """Its primaries are a number in its header."""
    _saved(in_space("p3"))(path)
    at = (content := path.read_bytes()).index(b"colrnclx") + 8
    path.write_bytes(content[:at] + struct.pack(">HH", 12, 13) + content[at + 4 :])


def _coded_png(values, primaries, transfer):
    (chunks := PngInfo()).add(b"cICP", bytes([primaries, transfer, 0, 1]))
    return _saved(values, pnginfo=chunks)


def _from_a_camera(path):
    exif = Image.Exif()
    exif[0x8769] = {0xA001: 0xFFFF, 0xA005: {1: "R03"}}
    _saved(in_space("adobe", 2.2), exif=exif)(path)


def _pq(light):
    power = (light * 203 / 10000) ** (2610 / 16384)
    return ((3424 / 4096 + 2413 / 128 * power) / (1 + 2392 / 128 * power)) ** (2523 / 32)


_LEFT = np.indices((32, 32))[1, ..., None] < 16
_AP1 = (0.713, 0.293, 0.165, 0.83, 0.128, 0.044, 0.32168, 0.33767)
# Each writes a file that shows PHOTO.
PHOTOS = {
    "display-p3.jpg": _saved(in_space("p3"), icc_profile=profile("p3")),
    "display-p3.png": _saved(in_space("p3"), icc_profile=profile("p3")),
    "adobe.webp": _saved(in_space("adobe", 2.2), icc_profile=profile("adobe", 2.2), lossless=True),
    "DSC_0001.JPG": _from_a_camera,
    "prophoto16.tif": lambda path: write_tiff(
        path, np.uint16(65535 * in_space("prophoto", 1.8)), profile("prophoto", 1.8)
    ),
    "rgbfloat.tif": lambda path: write_tiff(path, np.float32(LIGHT)),
    "half.tiff": lambda path: write_tiff(path, np.float16(np.rot90(LIGHT)), orientation=6),
    "wide float.tif": lambda path: write_tiff(path, np.float32(in_space("prophoto", 1)), profile("prophoto", 1)),
    "encoded float.tif": lambda path: write_tiff(path, np.float32(PHOTO), profile("srgb")),
    "aces.exr": lambda path: write_exr(path, LIGHT @ ACESCG.T, chromaticities=_AP1),
    "photo.avif": _saved(PHOTO),
    "profiled.avif": _saved(in_space("p3"), icc_profile=profile("p3")),
    "coded.avif": _coded_avif,
    "hdr.png": _coded_png(_pq(LIGHT @ REC2020.T), 9, 16),
    "download.jfif": _saved(PHOTO),
    "IMG_0001.HEIC": _heic(PHOTO),
    "IMG_0002.heic": _heic(in_space("p3"), icc_profile=profile("p3")),
    "cutout.png": _saved(np.dstack([PHOTO, 1 + 0 * _LEFT]) * ~_LEFT),
}


def mutated(content, random):
    """Mostly near the ends, where headers and tables are."""
    content = bytearray(content)
    for _ in range(random.integers(1, 4)):
        near = int(random.integers(min(len(content), 400)))
        at = (near, len(content) - 1 - near // 2, int(random.integers(len(content))))[random.integers(3)]
        content[at : at + 1] = (b"\0", b"\xff", b"\x7f", random.bytes(1), random.bytes(1), b"")[random.integers(6)]
    return bytes(content[: random.integers(len(content))] if random.random() < 0.1 else content)

"""Bringing colours to sRGB: from an ICC profile, or from primaries and a curve that a file states or is named after."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageCms

from lichen.compute.arrays import Array
from lichen.materials.channels import linear_to_srgb, srgb_to_linear

# The chromaticities x and y of red, green, blue and white.
_D65, _ACES_WHITE = (0.3127, 0.329), (0.32168, 0.33767)
_REC709 = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, *_D65)
_P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, *_D65)
_REC2020 = (0.708, 0.292, 0.17, 0.797, 0.131, 0.046, *_D65)
_ADOBE = (0.64, 0.33, 0.21, 0.71, 0.15, 0.06, *_D65)
_AP0 = (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, *_ACES_WHITE)
_AP1 = (0.713, 0.293, 0.165, 0.83, 0.128, 0.044, *_ACES_WHITE)
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
_PROFILE_MODES = {"RGB ": "RGB", "GRAY": "L", "CMYK": "CMYK"}


@dataclass(frozen=True, eq=False)
class Space:
    """curve: from stored values to linear light. matrix: takes rows of that to sRGB's primaries, if they differ."""

    curve: Callable[[Array], Array]
    matrix: Array | None = None

    def to_srgb(self, values: Array) -> Array:
        """values: (..., 1 or 3) floats. What sRGB cannot show is clipped."""
        light = self.curve(values)
        if self.matrix is not None and light.shape[-1] == 3:
            light = light @ self.matrix.astype(np.float32)
        return linear_to_srgb(light.clip(0, 1))


def _to_cones(chromaticities: Sequence[float]) -> Array:
    """From linear RGB to Bradford's cone responses, in units of the white's."""
    x, y = np.reshape(chromaticities, (4, 2)).T
    points = _BRADFORD @ np.stack([x, y, 1 - x - y])
    return points[:, :3] * np.linalg.solve(points[:, :3], points[:, 3]) / points[:, 3:]


def _from_primaries(chromaticities: Sequence[float]) -> Array:
    return np.linalg.solve(_to_cones(_REC709), _to_cones(chromaticities)).T


def _linear(values: Array) -> Array:
    return values


def _pq(values: Array) -> Array:
    """SMPTE ST 2084, with white at 203 nits."""
    root = values.clip(0, 1) ** (1 / 78.84375)
    return (10000 / 203) * (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578125)


def _hlg(values: Array) -> Array:
    """Hybrid log-gamma, with white at a signal of 0.75."""
    return np.where(values < 0.5, values**2 / 3, (np.exp((values - 0.55991073) / 0.17883277) + 0.28466892) / 12) / 0.265


SRGB, LINEAR = Space(srgb_to_linear), Space(_linear)
NAMED = {
    "srgb": SRGB,
    "linear": LINEAR,
    "acescg": Space(_linear, _from_primaries(_AP1)),
    "aces2065": Space(_linear, _from_primaries(_AP0)),
    "linear rec2020": Space(_linear, _from_primaries(_REC2020)),
    "linear adobe": Space(_linear, _from_primaries(_ADOBE)),
    "linear p3": Space(_linear, _from_primaries(_P3)),
    "adobe": Space(lambda values: values.clip(0) ** (563 / 256), _from_primaries(_ADOBE)),
    "p3": Space(srgb_to_linear, _from_primaries(_P3)),
}


def linear_with(chromaticities: Sequence[float]) -> Space | None:
    """None if they span no colour space."""
    try:
        with np.errstate(all="ignore"):
            matrix = _from_primaries(chromaticities)
    except ValueError:
        return None
    return Space(_linear, matrix) if np.abs(matrix).max() < 100 else None


def from_codes(primaries: int, transfer: int) -> Space | None:
    """By the numbers of ITU-T H.273, which AVIF, HEIC and PNG use. None for what is shown as sRGB."""
    wide, curve = {9: _REC2020, 12: _P3}.get(primaries), {8: _linear, 16: _pq, 18: _hlg}.get(transfer)
    if wide is None and curve is None:
        return None
    return Space(curve or srgb_to_linear, None if wide is None else _from_primaries(wide))


class Profile:
    """An ICC profile, which Little CMS applies. mode: Pillow's, of the images that it describes.

    Raises `ValueError` if it is damaged.
    """

    def __init__(self, content: bytes) -> None:
        try:
            self._own = ImageCms.ImageCmsProfile(io.BytesIO(content))
            self._srgb = ImageCms.createProfile("sRGB")
            self.mode = _PROFILE_MODES[self._own.profile.xcolor_space]
            intent, flags = ImageCms.Intent.RELATIVE_COLORIMETRIC, ImageCms.Flags.BLACKPOINTCOMPENSATION
            flags |= ImageCms.Flags.NOOPTIMIZE if self.mode == "L" else 0  # its short cut is coarse in dark greys
            self._transform = ImageCms.buildTransform(self._own, self._srgb, self.mode, "RGB", intent, flags=flags)
        except (OSError, KeyError, TypeError, ImageCms.PyCMSError) as error:
            raise ValueError("its colour profile is damaged") from error

    def to_srgb(self, pixels: Array) -> Array:
        """pixels: (rows, columns, channels) bytes in its mode. Returns (rows, columns, 3)."""
        image = Image.frombytes(self.mode, (pixels.shape[1], pixels.shape[0]), pixels.tobytes())
        return np.asarray(self._transform.apply(image))

    def is_srgb(self) -> bool:
        """There are many profiles of sRGB, which differ by a step of rounding."""
        if self.mode == "CMYK":
            return False
        cube = np.indices((16,) * len(self.mode), np.uint8).reshape(len(self.mode), 1, -1).T * 17
        return bool(np.abs(self.to_srgb(cube).astype(int) - cube).max() <= 1)

    def as_space(self) -> Space | None:
        """For more than 8 bits, which Pillow cannot give to Little CMS. None unless it is a curve and a matrix."""
        if self.mode == "CMYK" or (self.mode == "RGB" and not self._own.profile.is_matrix_shaper):
            return None
        steps = np.arange(256, dtype=np.uint8)
        light = srgb_to_linear(self.to_srgb(np.repeat(steps[None, :, None], len(self.mode), 2))[0, :, 1] / 255)
        is_linear = np.abs(light - steps / 255).max() < 0.01
        curve = _linear if is_linear else lambda values: np.interp(values, steps / 255, light)
        if self.mode == "L":
            return Space(curve)
        own, srgb = (
            np.array([getattr(each, f"{name}_colorant")[0] for name in ("red", "green", "blue")])
            for each in (self._own.profile, self._srgb)
        )
        return Space(curve, own @ np.linalg.inv(srgb))

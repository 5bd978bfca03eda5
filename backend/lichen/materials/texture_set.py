"""Reading a PBR texture set from a folder, or a single colour image."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from lichen.arrays import Array
from lichen.errors import InputError

_SUFFIXES = {".png", ".jpg", ".jpeg", ".webp", ".tif", ".tiff", ".tga", ".bmp"}
_WORDS = {
    "albedo": ("albedo", "basecolor", "color", "colour", "col", "diffuse", "diff"),
    "normal": ("normal", "normalgl", "normaldx", "nor", "norm", "nrm"),
    "height": ("height", "displacement", "disp", "bump"),
    "roughness": ("roughness", "rough"),
    "occlusion": ("ambientocclusion", "occlusion", "occ", "ao"),
    "packed": ("arm", "orm"),
}


@dataclass(frozen=True)
class TextureSet:
    """Maps as (rows, columns, channels) floats between 0 and 1, top row first. Normals are OpenGL's: green is up."""

    name: str
    albedo: Array
    normal: Array | None = None
    height: Array | None = None
    roughness: Array | None = None
    occlusion: Array | None = None


def load_texture_set(path: Path) -> TextureSet:
    """Load the maps in a folder, recognised by their names. A file is taken as a colour map alone."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if not path.is_dir():
        return TextureSet(path.stem, _read_image(path))
    images = sorted(file for file in path.iterdir() if file.suffix.lower() in _SUFFIXES and file.name[0] != ".")
    files = {kind: [file for file in images if _kind_of(file) == kind] for kind in _WORDS}
    colours = files.pop("albedo") or (images if len(images) == 1 else [])
    if not colours:
        raise InputError(f"{path} has no colour map. Name one of its images albedo, color or diffuse.")
    if len({file.stem for file in colours}) > 1:
        raise InputError(
            f"{path} has several colour maps, {colours[0].name} and {colours[1].name}. Keep one set a folder."
        )

    chosen = {kind: min(found, key=_is_directx) for kind, found in files.items() if found}
    maps = {kind: _read_image(file) for kind, file in chosen.items()}
    if (packed := maps.pop("packed", None)) is not None:
        maps = {"occlusion": packed[..., :1], "roughness": packed[..., 1:2]} | maps
    maps = {kind: image if kind == "normal" else image[..., :1] for kind, image in maps.items()}
    loaded = TextureSet(path.resolve().name, _read_image(colours[0]), **maps)
    if loaded.normal is not None and _green_is_down(loaded.normal, loaded.height, _is_directx(chosen["normal"])):
        loaded = replace(
            loaded, normal=loaded.normal * np.array([1, -1, 1], np.float32) + np.array([0, 1, 0], np.float32)
        )
    return loaded


def resize(image: Array, rows: int, columns: int) -> Array:
    """Resample a (rows, columns, channels) map with a Lanczos filter."""
    planes = (Image.fromarray(np.ascontiguousarray(plane, np.float32)) for plane in np.moveaxis(image, 2, 0))
    return np.stack([np.asarray(plane.resize((columns, rows), Image.Resampling.LANCZOS)) for plane in planes], axis=2)


def _words(file: Path) -> list[str]:
    return re.findall(r"[a-z]+", file.stem.lower())


def _kind_of(file: Path) -> str | None:
    """The last word that names a map decides, so that rough_wood_diff is a colour map."""
    kinds = [kind for word in _words(file) for kind, names in _WORDS.items() if word in names]
    return kinds[-1] if kinds else None


def _is_directx(file: Path) -> bool:
    return bool({"dx", "normaldx", "directx"} & set(_words(file)))


def _green_is_down(normal: Array, height: Array | None, named_so: bool) -> bool:
    """Ask the height map, where there is one that agrees or disagrees clearly; otherwise trust the name."""
    if height is None or min(normal.shape[:2]) < 3:
        return named_so
    downhill = np.gradient(resize(height, *normal.shape[:2])[..., 0], axis=0)
    green = normal[..., 1] - normal[..., 1].mean()
    correlation = float((downhill * green).mean() / (downhill.std() * green.std() + 1e-12))
    return correlation < 0 if abs(correlation) > 0.2 else named_so


def _read_image(path: Path) -> Array:
    try:
        with Image.open(path) as opened:
            image = ImageOps.exif_transpose(opened)
            if image.mode.startswith("I") or image.mode == "F":
                grey = np.asarray(image, np.float32) / (1 if image.mode == "F" else 65535)
                return np.repeat(grey[..., None], 3, axis=2)
            return np.asarray(image.convert("RGB"), np.float32) / 255
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"Cannot read the image {path}: {error}.") from error

"""What a decal shows: an image, a texture set or a text, always as a texture set whose opacity is its outline."""

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from lichen.base.errors import InputError
from lichen.base.files import digest_of, noting_reads, read_file
from lichen.base.look import Layer, Look, is_path
from lichen.compute.arrays import Array
from lichen.looks.decals.fonts import font_file, load_font
from lichen.looks.decals.lettering import draw_text
from lichen.materials.finding import find_maps
from lichen.materials.images import SUFFIXES, decode_colour, to_bytes, to_floats
from lichen.materials.map_words import ALPHA, MapContent
from lichen.materials.recognising import is_grey
from lichen.materials.texture_set import TextureSet, assemble

_TEXT_COLOUR = 32  # of 255, unless the layer has a colour
_KEPT = 12  # artworks, so that moving a decal reads nothing again


@dataclass(frozen=True, eq=False)
class Artwork:
    """files: the digest of each file that it was read from, by path."""

    maps: TextureSet
    files: dict[str, str]
    warnings: tuple[str, ...] = ()

    @property
    def aspect(self) -> float:
        """Its height over its width."""
        rows, columns = (self.maps.albedo if self.maps.opacity is None else self.maps.opacity).shape[:2]
        return rows / columns

    @property
    def is_print(self) -> bool:
        """Whether it has no bumps of its own, and so lies on those below like ink."""
        return self.maps.normal is None and self.maps.height is None

    @cached_property
    def as_stencil(self) -> "Artwork":
        """An image without alpha is cut where it differs from its border, so black on white works as white on black."""
        if self.maps.opacity is not None:
            return self
        tones = to_floats(self.maps.albedo).mean(axis=2)
        ground = np.median(np.concatenate([tones[0], tones[-1], tones[:, 0], tones[:, -1]]))
        contrast = np.abs(tones - ground)
        if contrast.max() < 0.1:
            return self
        opacity = (255 * (1.2 * contrast / contrast.max() - 0.1).clip(0, 1)).astype(np.uint8)
        ink = np.full((1, 1, 3), _TEXT_COLOUR, np.uint8)
        return replace(self, maps=TextureSet(self.maps.name, ink, opacity=opacity[..., None]))

    @cached_property
    def is_grey(self) -> bool:
        return self.is_print and is_grey(self.maps.albedo)


def artwork_of(layer: Layer) -> Artwork:
    """Read or draw a decal's artwork. Refuses a file that is missing, and letters that no font has."""
    if layer.text:
        return _lettered(layer.text, layer.font, digest_of(font_file(layer.font)))
    return _read(layer.decal, _stamp_of(Path(layer.decal)))


def files_of(look: Look) -> dict[str, list[str]]:
    """List the files that each decal and each font of the artist's is read from, by the path that its layer gives."""
    files = {}
    for layer in (as_decal_if_logo(entry.layer) for entry in look.entries):
        if layer.decal:
            with suppress(InputError):  # it is hidden, or the look would have been refused
                files[layer.decal] = list(artwork_of(layer).files)
        if is_path(layer.font):
            files[layer.font] = [layer.font]
    return files


def logos_in(look: Look) -> list[int]:
    """List the indices of the layers whose material is taken for a decal."""
    return [index for index, entry in enumerate(look.entries) if as_decal_if_logo(entry.layer) is not entry.layer]


def checksums_for_files(look: Look) -> Look:
    """Put a hash of each decal and font in place of its path. Refuses a decal that is shown and cannot be drawn."""
    for entry in (each for each in look.entries if each.is_shown and each.layer.is_decal):
        try:
            artwork_of(entry.layer)
        except InputError as error:
            raise look.blaming(entry, error) from error
    files = files_of(look)
    return look.with_decal_files(
        lambda path: hashlib.sha256(repr([digest_of(Path(each)) for each in files.get(path, ())]).encode()).hexdigest()
    )


def as_decal_if_logo(layer: Layer) -> Layer:
    """A figure on a clear ground is stuck on once, and not tiled, unless the layer says how or where to lay it."""
    is_laid = layer.placement != "auto" or layer.is_masked or layer.cut_out or layer.is_decal
    return layer.as_decal() if not is_laid and has_logo(layer) else layer


def has_logo(layer: Layer) -> bool:
    """Tell whether a layer's material is one image of a figure on a clear ground."""
    path = Path(layer.material)
    is_image = not layer.from_blender and path.suffix.lower() in SUFFIXES and os.path.isfile(path)
    return is_image and _is_logo(path, _stamp_of(path))


@lru_cache(_KEPT)
def _is_logo(path: Path, _stamp: object) -> bool:
    """A colour map that is named as one, or that has other maps, is a material with holes."""
    with suppress(InputError), find_maps(path) as found:
        if any(each.cuts_out for each in found.maps):
            return False
        pixels = decode_colour(str(path), read_file(path)).pixels
        if pixels.shape[2] > ALPHA:
            alpha = to_floats(pixels[..., ALPHA])
            border = np.concatenate([alpha[0], alpha[-1], alpha[:, 0], alpha[:, -1]])
            return bool((border < 0.5).mean() > 0.5 and (alpha < 0.1).mean() > 0.1 and alpha.max() > 0.5)
    return False


def _stamp_of(path: Path) -> object:
    """Changes when a file does, or when one of the maps that may lie beside it does."""
    with suppress(OSError):
        beside = path.iterdir() if path.is_dir() else path.parent.glob("*")
        files = [path, *(each for each in beside if each.suffix.lower() in SUFFIXES and each.is_file())]
        return tuple(sorted((file.name, file.stat().st_mtime_ns, file.stat().st_size) for file in files))
    return None


@lru_cache(_KEPT)
def _lettered(text: str, font: str, _digest: str) -> Artwork:
    ink, warnings = draw_text(text, load_font(font))
    return Artwork(TextureSet(text, np.full((1, 1, 3), _TEXT_COLOUR, np.uint8), opacity=ink[..., None]), {}, warnings)


@lru_cache(_KEPT)
def _read(name: str, _stamp: object) -> Artwork:
    path = Path(name)
    with noting_reads() as reads:
        maps = _texture_set(path) or _image(path)
    if path.suffix.lower() == ".zip":
        reads[name] = digest_of(path)
    return Artwork(maps, reads, maps.notes)


def _texture_set(path: Path) -> TextureSet | None:
    """None for an image that has no other maps, whatever its name suggests."""
    is_image = path.is_file() and path.suffix.lower() != ".zip"
    try:
        with find_maps(path) as found:
            colour = found.maps[0]
            if is_image and (Path(colour.name) != path or all(each.name == colour.name for each in found.maps)):
                return None
            alpha = replace(colour, content=MapContent("opacity", ALPHA))  # if there is no opacity map
            return assemble(replace(found, maps=[*found.maps, alpha]))
    except InputError:
        if is_image:
            return None
        raise


def _image(path: Path) -> TextureSet:
    pixels = to_bytes(decode_colour(str(path), read_file(path)).pixels)
    alpha: Array | None = pixels[..., ALPHA:] if pixels.shape[2] > ALPHA else None
    if alpha is not None and not alpha.any():
        raise InputError(f"{path} is transparent all over, so there is nothing to stick on.")
    colours = np.broadcast_to(pixels[..., :3], (*pixels.shape[:2], 3))
    return TextureSet(path.stem, colours, opacity=None if alpha is None or alpha.min() == 255 else alpha)

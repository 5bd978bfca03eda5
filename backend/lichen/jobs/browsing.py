"""The artist's own folders of texture sets: listing them, and making their thumbnails."""

import hashlib
import io
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from lichen.baking.thumbnail import thumbnail
from lichen.base import messages
from lichen.base.errors import InputError
from lichen.base.files import write_files
from lichen.base.kinds import kind_of
from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.materials.finding import Found, find_maps, sets_below
from lichen.materials.images import to_bytes
from lichen.materials.texture_set import assemble
from lichen.materials.vendor_facts import vendor_facts

_SIDE = 256


def list_sets(request: messages.ListSets, progress: Progress) -> messages.FoundSets:
    """No image is opened."""
    found: dict[str, messages.FoundSet] = {}
    problems: list[str] = []

    def unreadable(error: OSError) -> None:
        problems.append(f"Cannot read the folder {error.filename}: {error.strerror}. It was passed over.")

    for folder in dict.fromkeys(request.folders):
        for name, path in sets_below(Path(folder), unreadable):
            progress(0.0)
            with suppress(OSError):  # it has gone just now
                facts = vendor_facts(path)
                state = path.stat()
                stamp = hashlib.sha256(ascii((path, state.st_mtime_ns, state.st_size)).encode()).hexdigest()[:24]
                kind = kind_of(name, *facts.tags, path.parent.parent.name)
                picture = str(Path(request.thumbnails, f"{stamp}.png"))
                found[str(path)] = messages.FoundSet(name, str(path), kind, list(facts.tags), facts.size, picture)
    return messages.FoundSets(sorted(found.values(), key=lambda each: each.name.lower()), problems)


def picture_set(request: messages.PictureSet, _: Progress) -> messages.Warnings:
    """Writes the thumbnail, or refuses a set whose colour map cannot be read."""
    with find_maps(Path(request.found.path)) as found:
        albedo = _small(found) / np.float32(255)
    plain = np.ones_like(albedo[..., :1])
    picture = thumbnail({"albedo": albedo, "tilt": 0 * albedo, "roughness": 0.7 * plain, "occlusion": plain})
    try:
        write_files({Path(request.found.thumbnail): picture})
    except InputError as error:  # no fault of the set's
        return messages.Warnings([str(error)])
    return messages.Warnings([])


def _small(found: Found) -> Array:
    colours = [each for each in found.maps if each.content.kind == "albedo"]
    if len(colours) == 1 and colours[0].space is None:
        with (
            suppress(OSError, ValueError, Image.DecompressionBombError),
            Image.open(io.BytesIO(colours[0].read())) as image,
        ):
            if image.format == "JPEG" and "icc_profile" not in image.info:  # it can be decoded at an eighth of its size
                image.draft("RGB", (_SIDE, _SIDE))
                return np.asarray(image.convert("RGB").resize((_SIDE, _SIDE)))
    albedo = np.ascontiguousarray(to_bytes(assemble(replace(found, maps=colours)).albedo))
    return np.asarray(Image.fromarray(albedo).resize((_SIDE, _SIDE), reducing_gap=2))

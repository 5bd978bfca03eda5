"""A PBR texture set, brought to one convention."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.materials.channels import COLOURS
from lichen.materials.colour_spaces import NAMED
from lichen.materials.finding import Found, MapFile, find_maps
from lichen.materials.images import Decoded, decode, decode_colour, resize, to_bytes, to_floats
from lichen.materials.map_words import ALPHA, MapContent
from lichen.materials.normal_maps import green_is_down, with_blue
from lichen.materials.recognising import is_coverage, is_grey
from lichen.materials.transparency import bled, solid_part
from lichen.materials.vendor_facts import vendor_facts

_MOST_LISTED = 20
_CLEAR, _SOLID = 5, 250  # of 255, with room for a JPEG's noise


@dataclass(frozen=True)
class TextureSet:
    """Maps as (rows, columns, channels) uint8 or uint16, top row first, each at its own size.

    The albedo and the emission are sRGB. Normals are OpenGL's: green is up.
    files: the JPEG or PNG files of those maps that needed no conversion. size: its true width in metres.
    unused: the images that came with it and were not used. notes: sentences on anything else that was left out.
    """

    name: str
    albedo: Array
    normal: Array | None = None
    height: Array | None = None
    roughness: Array | None = None
    occlusion: Array | None = None
    metallic: Array | None = None
    opacity: Array | None = None
    emission: Array | None = None
    files: dict[str, bytes] = field(default_factory=dict, repr=False)
    size: float | None = None
    unused: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def maps(self) -> dict[str, Array]:
        """Those that it has."""
        return {kind: pixels for kind, pixels in vars(self).items() if isinstance(pixels, np.ndarray)}

    @property
    def warnings(self) -> tuple[str, ...]:
        """One for all that was left out, or none."""
        count, sentences = len(self.unused), list(self.notes)
        if count:
            listed = ", ".join(self.unused[:_MOST_LISTED]) + f" and {count - _MOST_LISTED:,} more" * (
                count > _MOST_LISTED
            )
            images = "One image" if count == 1 else f"{count:,} images"
            sentences.insert(0, f"{images} of {self.name} {'was' if count == 1 else 'were'} not used: {listed}.")
        return (" ".join(sentences),) if sentences else ()

    def with_maps(self, maps: dict[str, Array]) -> "TextureSet":
        """With some of its maps changed."""
        files = {kind: file for kind, file in self.files.items() if kind not in maps}
        return TextureSet(
            self.name, **self.maps | maps, files=files, size=self.size, unused=self.unused, notes=self.notes
        )

    def without_hidden_colours(self) -> "TextureSet":
        """For filtering and blending, which would bring out the colour under its holes."""
        if self.opacity is None:
            return self
        rows, columns = self.albedo.shape[:2]
        shown = resize(self.opacity, rows, columns)[..., 0] > 2 * _CLEAR / 255
        return self.with_maps({"albedo": bled(self.albedo, shown)})


def load_texture_set(path: Path) -> TextureSet:
    """Load the set in a folder or a zip, or the one that a file is part of."""
    with find_maps(path) as found:
        return replace(assemble(found), size=vendor_facts(Path(found.maps[0].name)).size)


def assemble(found: Found) -> TextureSet:
    taken, notes = _take(found), list[str]()
    if "albedo" not in taken:
        if not (tried := [each.name for each in found.maps if each.content.kind == "albedo"]):
            raise InputError(f"{found.name} has no colour map. Give it a base colour image.")
        raise InputError(f"{tried[0]} is a normal map, not a colour map. Choose the colour map, and name it albedo.")
    colour = taken["albedo"]
    maps = {kind: each.pixels for kind, each in taken.items()}
    if colour.whole.pixels.shape[2] > ALPHA and not any(
        each.source.name == colour.source.name and each.source.content.channel == ALPHA for each in taken.values()
    ):
        maps, notes = _with_colours_alpha(maps, colour, found.images.get(colour.source.name, colour.source.name))
    if "normal" in maps:
        source, maps["normal"] = taken["normal"].source, with_blue(maps["normal"])
        if green_is_down(maps["normal"], maps.get("height"), source.directx, source.unreal):
            maps["normal"] = maps["normal"] ^ np.array([0, 1, 0], maps["normal"].dtype) * ~maps["normal"].dtype.type(0)
    if "emission" in taken and taken["emission"].source.content.channel is not None:  # a mask: the colour glows there
        rows, columns = maps["emission"].shape[:2]
        glowing = resize(maps["albedo"], rows, columns).clip(0, 1) * to_floats(maps["emission"])
        maps["emission"] = (255 * glowing + 0.5).astype(np.uint8)
    if "opacity" in maps and to_bytes(maps["opacity"].max()) <= _CLEAR:
        del maps["opacity"]
        notes.append(f"The opacity of {found.name} is black all over, so it was not used.")
    maps = {kind: pixels for kind, pixels in maps.items() if not _is_blank(kind, pixels)}
    files = {kind: each.file for kind, each in taken.items() if each.file and maps.get(kind) is each.pixels}
    used = {each.source.name for each in taken.values()}
    notes += [
        f"{found.images.get(each.source.name, each.source.name)} was taken as sRGB: {each.whole.fault}."
        for each in taken.values()
        if each.whole.fault and each.source.content.kind in COLOURS
    ]
    unused = tuple(sorted(told for name, told in found.images.items() if name not in used))
    return TextureSet(found.name, **maps, files=files, size=None, unused=unused, notes=tuple(notes))


@dataclass(frozen=True)
class _Taken:
    """pixels: the map, out of the `whole` image. file: that image, if any program would show it as this map."""

    source: MapFile
    whole: Decoded
    pixels: Array
    file: bytes | None


def _take(found: Found) -> dict[str, _Taken]:
    """Of each kind, the first map that is what it should be. Only the files that this needs are read."""
    taken: dict[str, _Taken] = {}
    images: dict[tuple[str, str], tuple[bytes, Decoded]] = {}
    sources = list(found.maps)
    for source in sources:
        content, kind = source.content, source.content.kind
        is_taken = any(
            each.source.name == source.name and each.source.content.channel is None for each in taken.values()
        )
        if kind in taken or (is_taken and content.channel is None and content.only_if):
            continue
        role = "albedo" if kind in COLOURS and content.channel is None else kind if kind in ("normal", "height") else ""
        if (source.name, role) not in images:
            file, space = source.read(), NAMED.get(source.space or "")
            whole = decode_colour(source.name, file, space) if role == "albedo" else decode(source.name, file, role)
            images[source.name, role] = file, whole
        file, whole = images[source.name, role]
        if (pixels := _part(whole.pixels, content)) is None:
            continue
        if kind == "normal" and is_grey(pixels) and np.ptp(pixels[::4, ::4]) > 0:  # a bump map by another name
            sources.append(replace(source, content=MapContent("height")))
        elif content.only_if is None or content.only_if(whole.pixels):
            is_same = whole.plain and not content.inverted and (pixels.shape[2] == 3 or is_grey(whole.pixels))
            taken[kind] = _Taken(source, whole, ~pixels if content.inverted else pixels, file if is_same else None)
    return taken


def _part(pixels: Array, content: MapContent) -> Array | None:
    """The channels that hold a map. None if the image lacks them."""
    alpha = pixels[..., ALPHA:]
    if content.channel is None and content.kind in (*COLOURS, "normal"):
        colours = np.broadcast_to(pixels[..., :3], (*pixels.shape[:2], 3))
        if content.kind == "emission" and alpha.size and is_coverage(alpha):
            return (colours * to_floats(alpha) + 0.5).astype(pixels.dtype)
        return colours
    if content.channel == ALPHA:  # where it is only a guess, an alpha that is all white is one that nobody painted
        return np.ascontiguousarray(alpha) if alpha.size and (content.rank < 3 or (~alpha).any()) else None
    if content.kind == "opacity" and content.channel is None and alpha.size and np.ptp(alpha):
        return np.ascontiguousarray(alpha)
    return np.ascontiguousarray(pixels[..., min(content.channel or 0, pixels.shape[2] - 1), None])


def _with_colours_alpha(maps: dict[str, Array], colour: _Taken, name: str) -> tuple[dict[str, Array], list[str]]:
    """The maps, and any note. A colour map's alpha makes holes, and a photo's says where the photo is."""
    alpha = np.ascontiguousarray(colour.whole.pixels[..., ALPHA:])
    levels = to_bytes(alpha[..., 0])
    if levels.min() >= _SOLID or levels.max() == 0 or "opacity" in maps:  # some programs leave an idle alpha black
        return maps, []
    if colour.source.cuts_out and (is_coverage(alpha) or not np.ptp(levels)):
        return maps | {"albedo": bled(maps["albedo"], levels > _CLEAR), "opacity": alpha}, []
    if len(maps) > 1 or not is_coverage(alpha):
        note = f"The alpha channel of {name} was not used. If it makes holes, give it as an opacity map."
        return maps | {"albedo": bled(maps["albedo"], levels > 0)}, [note]
    note = f"The transparent parts of {name} were left out. If they are holes, give them as an opacity map."
    return {"albedo": solid_part(maps["albedo"], levels >= 0.9 * levels.max())}, [note]


def _is_blank(kind: str, pixels: Array) -> bool:
    """Exports and packed images have every map whatever the material, and JPEG fills the idle ones with noise."""
    if kind == "metallic":
        return bool(np.quantile(to_floats(pixels[::4, ::4]), 0.999) < 0.15)
    if kind == "opacity":
        return bool(to_bytes(pixels.min()) >= _SOLID)
    return kind == "emission" and bool(to_bytes(pixels.max()) <= _CLEAR)

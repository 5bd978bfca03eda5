"""What a file's name says about it: which set it is part of, and which map it is."""

import re
from dataclasses import dataclass
from pathlib import PurePath

_KINDS = {
    "albedo": "albedo basecolor basecolour basemap albedotransparency color colour col diffuse diffusecolor diff dif",
    "normal": "normal normals normalgl normaldx normalopengl normaldirectx normalmap nor norm nrm",
    "height": "height heightmap displacement displace disp",
    "bump": "bump",
    "roughness": "roughness rough",
    "gloss": "gloss glossiness smoothness",
    "occlusion": "ambientocclusion mixedao occlusion occ ao",
    "metallic": "metallic metalness metal",
    "packed": "arm orm occlusionroughnessmetallic",
    "metallic and gloss": "metallicsmoothness",
    "unused": "opacity alpha alphamasked emission emissive refl reflection spec specular specularlevel roughao idmap "
    "sss translucency transmission curvature cavity fuzz mask maskmap",
    "preview": "preview thumb thumbnail sphere",
}
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in words.split()}
_QUALIFIERS = {"gl", "opengl", "ogl", "dx", "directx", "var", "map", "bit", "srgb", "raw", "copy"}
_PACKAGING = re.compile(r"(?<![a-z0-9])(\d\d?k|hires|png|jpe?g|exr|tiff?|webp)(?![a-z0-9])")
_WORKFLOW = re.compile(r"(?<=\dk)[_-](metalness|specular)$")  # Poliigon ends every map of a set with one of these


@dataclass(frozen=True)
class Name:
    """words: all of them. family: those that name the set. kind: None if no word names a map."""

    words: tuple[str, ...]
    family: tuple[str, ...]
    kind: str | None
    directx: bool | None = None


def read_name(file: str) -> Name:
    """The last word that names a map decides, so that rough_wood_diff is a colour map."""
    stem = _PACKAGING.sub("", _WORKFLOW.sub("", PurePath(file).stem.lower()))
    words = tuple(re.findall(r"[^\W\d_]+|\d+", stem))
    for end in range(len(words), 0, -1):
        for start in range(max(end - 3, 0), end):  # the longest first: "base color" before "color"
            if (kind := _KIND_OF.get("".join(words[start:end]))) is None:
                continue
            rest = tuple(word for word in words[end:] if not word.isdigit() and word not in _QUALIFIERS)
            told = " ".join(words[start:])
            directx = True if re.search("dx|directx", told) else False if re.search(r"gl\b", told) else None
            return Name(words, words[:start] + rest, kind, directx)
    return Name(words, words, None)

"""What a photo asks of a design: the colours and the materials of what it shows, without its background."""

from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.cluster.vq import kmeans2

from lichen.base.errors import InputError
from lichen.base.files import read_file
from lichen.base.vocabulary.finishes import KnownFinish, finishes
from lichen.base.vocabulary.tables import in_words
from lichen.base.vocabulary.wishes import Wish, WishedPalette, Wishes
from lichen.compute.arrays import Array, unit
from lichen.materials.images import decode_colour, to_bytes
from lichen.vision.image_tower import ImageTower
from lichen.vision.phrases import bundled_codes

_SIDE = 224
_RIM = 5  # pixels
_LIKE_BACKGROUND = 0.085  # in the space of `_perceived`
_CLUSTERS = 6
_LEAST_SHARE = 0.07
_ONE_MATERIAL = 0.15  # clusters that are closer than this are the lit and the shaded side of one material
_SHARPNESS = 90.0


def read_photo(path: str) -> Array:
    """Returns (side, side, 4) floats: sRGB and alpha."""
    if not Path(path).is_file():
        raise InputError(f"The reference photo {path} does not exist. Check the path.")
    pixels = to_bytes(decode_colour(path, read_file(Path(path))).pixels)
    channels = {1: [0, 0, 0], 2: [0, 0, 0, 1], 3: [0, 1, 2], 4: [0, 1, 2, 3]}[pixels.shape[2]]
    picture = Image.fromarray(np.ascontiguousarray(pixels[..., channels])).convert("RGBA")
    photo = np.asarray(picture.resize((_SIDE, _SIDE), Image.Resampling.BILINEAR)) / 255
    if not (photo[..., 3] > 0.5).any():
        raise InputError(f"The reference photo {path} is wholly transparent. Choose another.")
    return photo


def wishes_of_photo(photo: Array, tower: ImageTower | None) -> Wishes:
    """Without the image tower, a photo gives only its colours."""
    materials = _materials_in(photo[..., :3], foreground_of(photo))
    colours = tuple(tuple(colour.tolist()) for colour, _ in materials)
    if tower is None:
        return Wishes(clauses=tuple(Wish(colour=colour) for colour in colours))
    on_white = photo[..., :3] * photo[..., 3:] + 1 - photo[..., 3:]
    side = (tower.image_size,) * 2
    image = np.asarray(Image.fromarray((255 * on_white).astype(np.uint8)).resize(side, Image.Resampling.BILINEAR))
    patches = tower.encode(image[None]).patches[0]
    found = [_finish_of(colour, _code_under(mask, patches, tower)) for colour, mask in materials]
    clauses = tuple(Wish(finish, colour) for finish, colour in zip(found, colours, strict=True))
    return Wishes(palette=WishedPalette(clauses, colours))


def foreground_of(photo: Array) -> Array:
    """The background is what is clear, or else what has the colours of the photo's rim and is joined to it.

    A photo whose middle is like its rim shows a material and no object, and so has no background.
    """
    if (photo[..., 3] < 0.5).mean() > 0.02:
        return photo[..., 3] > 0.5
    colours = _perceived(ndimage.median_filter(photo[..., :3], (3, 3, 1)))
    is_rim = np.ones(colours.shape[:2], bool)
    is_rim[_RIM:-_RIM, _RIM:-_RIM] = False
    centres, counts = _clusters(colours[is_rim], _CLUSTERS)[:2]
    centres = centres[counts > 0.06 * counts.sum()]  # the object may touch the rim
    is_like = np.linalg.norm(colours[:, :, None] - centres, axis=3).min(axis=2) < _LIKE_BACKGROUND
    pieces = ndimage.label(is_like)[0]
    sizes = np.bincount(pieces.ravel())
    is_behind = np.isin(pieces, pieces[is_rim]) | (sizes[pieces] > 0.01 * pieces.size)  # as between a chair's legs
    foreground = ndimage.binary_opening(~(is_like & is_behind), iterations=1)
    inner = ndimage.binary_erosion(foreground)  # its outline is mixed with the background
    return inner if inner.mean() > 0.02 else np.ones_like(foreground)


def _perceived(colours: Array) -> Array:
    """Lightness counts for less than hue, as it varies with the light."""
    red, green, blue = np.moveaxis(colours, -1, 0)
    scale = 1 / (0.5 + 0.5 * colours.max(axis=-1))
    return np.stack(
        [0.55 * colours.mean(axis=-1), 0.7 * scale * (red - green), 0.4 * scale * (red + green - 2 * blue)], -1
    )


def _clusters(rows: Array, count: int) -> tuple[Array, Array, Array]:
    """The centres that are in use, their sizes, and each row's place among them."""
    jittered = rows + np.random.default_rng(0).normal(0, 1e-3, rows.shape)  # a flat colour has too few distinct rows
    centres, labels = kmeans2(jittered, min(count, len(rows)), 8, minit="++", seed=0)
    used, labels = np.unique(labels, return_inverse=True)
    return centres[used], np.bincount(labels), labels


def _materials_in(colours: Array, foreground: Array) -> list[tuple[Array, Array]]:
    """Each main colour, as it is in the light, with the mask of its pixels. The commonest comes first."""
    centres, counts, labels = _clusters(_perceived(colours[foreground]), _CLUSTERS)
    owners = np.arange(len(centres))
    order = np.argsort(-counts)
    for rank, cluster in enumerate(order):
        gaps = np.linalg.norm((centres[order[:rank]] - centres[cluster]) * (0.7, 1, 1), axis=1)
        if rank and gaps.min() < _ONE_MATERIAL:
            owners[cluster] = owners[order[gaps.argmin()]]
    shares = np.bincount(owners[labels]) / len(labels)
    materials = []
    for owner in np.argsort(-shares)[: (shares >= _LEAST_SHARE).sum()]:
        mask = foreground.copy()
        mask[foreground] = owners[labels] == owner
        own = colours[mask]
        low, high = np.quantile(own.sum(axis=1), [0.4, 0.85])
        materials.append((own[(own.sum(axis=1) >= low) & (own.sum(axis=1) <= high)].mean(axis=0), mask))
    return materials


def _code_under(mask: Array, patches: Array, tower: ImageTower) -> Array:
    across = len(patches)
    shares = np.asarray(Image.fromarray(mask.astype(np.float32)).resize((across, across), Image.Resampling.BOX))
    return tower.pool(patches[shares >= 0.6 * shares.max()])


def _finish_of(colour: Array, code: Array) -> KnownFinish:
    """The finish whose name is nearest to the code, among those that can have the colour."""
    candidates = [each for each in finishes().values() if each.colours and each.name not in ("mirror", "screen")]
    names = np.array([bundled_codes()[in_words(each.name)] for each in candidates])
    scores = _SHARPNESS * unit(names - 0.5 * names.mean(axis=0)) @ code
    for place, finish in enumerate(candidates):
        gap = np.linalg.norm(_perceived(np.array(finish.colours)) - _perceived(colour), axis=1).min()
        scores[place] -= min(gap / 0.1, 1.3 if finish.is_coat else 10) ** 2 + 1.5 * (not finish.is_plain)
    return candidates[int(scores.argmax())]

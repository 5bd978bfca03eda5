"""Photos come out in their true colours, and a damaged file is refused with its cause."""

import io
import sys
import zipfile

import numpy as np
import pytest
from PIL import Image

from lichen.base.errors import InputError
from lichen.materials.channels import linear_to_srgb
from lichen.materials.colouring import colour_image
from lichen.materials.images import to_floats
from lichen.materials.map_words import MEANINGS
from lichen.materials.texture_set import load_texture_set
from support.materials import as_bytes, noise
from support.photos import BRICK, LIGHT, PHOTO, PHOTOS, in_space, mutated, profile, write_exr, write_tiff
from support.vendors import COLOUR, HEIGHT, ROUGH, SETS, SOLID, write, write_set


@pytest.mark.parametrize("name", PHOTOS)
def test_a_photo_is_found_in_a_folder_and_read_as_srgb(tmp_path, name):
    PHOTOS[name](tmp_path / name)
    loaded = load_texture_set(tmp_path)
    assert list(loaded.maps) == ["albedo"]
    albedo = to_floats(loaded.albedo)
    assert 255 * albedo.mean(axis=(0, 1)) == pytest.approx(BRICK, abs=1.5)
    assert np.corrcoef(albedo[..., 0].ravel(), PHOTO[:, -albedo.shape[1] :, 0].ravel())[0, 1] > 0.9
    assert bool(loaded.files) == (name == "download.jfif")  # Blender would show the others in other colours


def test_heic_without_its_package_names_the_remedy_and_a_jpeg_beside_it_serves(tmp_path, monkeypatch):
    PHOTOS["IMG_0001.HEIC"](tmp_path / "IMG_0001.HEIC")
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(InputError, match=r"IMG_0001\.HEIC is a HEIC photo.*as JPEG.*\[heic\] extra"):
        load_texture_set(tmp_path)
    write(tmp_path / "IMG_0001.JPG", PHOTO)
    assert load_texture_set(tmp_path).unused == ("IMG_0001.HEIC",)


def test_a_format_that_is_not_read_is_named(tmp_path):
    (tmp_path / "wall.CR3").write_bytes(b"raw")
    with pytest.raises(InputError, match=r"Save wall\.CR3 as PNG"):
        load_texture_set(tmp_path)


def test_a_profile_changes_the_colour_maps_of_a_set_and_nothing_else(tmp_path):
    grey = write(tmp_path / "color.png", ROUGH, icc_profile=profile(None, 1))
    write(tmp_path / "roughness.png", ROUGH, icc_profile=profile(None, 1))
    write(tmp_path / "emission.png", in_space("p3"), icc_profile=profile("p3"))
    loaded = load_texture_set(tmp_path)
    assert to_floats(loaded.albedo)[..., 1] == pytest.approx(linear_to_srgb(ROUGH), abs=0.008)
    assert to_floats(loaded.emission) == pytest.approx(PHOTO, abs=0.012)
    assert np.array_equal(loaded.roughness, as_bytes(ROUGH))
    assert np.array_equal(colour_image("", grey.read_bytes())[..., :1], as_bytes(ROUGH))  # glTF forbids applying it


@pytest.mark.parametrize(("icc", "told"), [(profile("srgb"), False), (profile(None, 1), False), (b"damaged", True)])
def test_a_profile_that_is_srgb_or_cannot_apply_leaves_the_file_as_it_is(tmp_path, icc, told):
    loaded = load_texture_set(write(tmp_path / "photo.png", COLOUR, icc_profile=icc))
    assert np.array_equal(loaded.albedo, as_bytes(COLOUR))
    assert loaded.warnings == ("photo.png was taken as sRGB: its colour profile is damaged.",) * told


def test_a_height_in_a_colour_tiff_keeps_its_16_bits(tmp_path):
    write(tmp_path / "color.png", COLOUR)
    write_tiff(tmp_path / "height.tif", np.uint16(65535 * HEIGHT + 0.5)[..., None].repeat(3, 2))
    assert to_floats(load_texture_set(tmp_path).height)[..., 0] == pytest.approx(HEIGHT, abs=2e-5)


Y, X = np.indices((300, 300)) - 150
SHAPES = {
    "disc": np.hypot(X, Y) < 130,
    "ring": np.abs(np.hypot(X, Y) - 110) < 25,
    "pinhole": np.hypot(X, Y) > 12,
    "net": (X % 20 < 8) | (Y % 20 < 8),
    "stripe": np.abs(X - Y) < 30,
}


@pytest.mark.parametrize("shape", SHAPES)
def test_what_is_left_of_a_cut_out_photo_has_its_colour_and_its_grain(tmp_path, shape):
    grain, shown = noise(300), SHAPES[shape]
    photo = np.where(shown[..., None], np.dstack([grain, 0.5 * grain, 0 * grain, shown]), (0, 1, 1, 0))
    loaded = load_texture_set(write(tmp_path / "photo.png", photo))
    assert (list(loaded.maps), loaded.albedo[..., 2].max()) == (["albedo"], 0)
    assert "transparent parts of photo.png were left out" in loaded.warnings[0]
    assert loaded.albedo[..., 0].size > shown.sum() / 3
    for axis in range(2):
        steps = (np.median(np.abs(np.diff(each, axis=axis))) for each in (to_floats(loaded.albedo[..., 0]), grain))
        assert next(steps) == pytest.approx(next(steps), rel=0.25)


def test_a_colour_maps_alpha_makes_holes_and_leaves_no_dark_fringe(tmp_path):
    alpha = (0.5 + 0.5 * SOLID[:32, :32, None]) * (np.indices((32, 32))[1, ..., None] > 8)
    write_exr(tmp_path / "a" / "leaf_albedo.exr", np.dstack([LIGHT * alpha, alpha]))  # EXR is premultiplied
    write(tmp_path / "b" / "leaf_albedo.png", np.dstack([PHOTO * (alpha > 0), alpha]))
    palette = Image.fromarray(as_bytes(np.dstack([PHOTO * (alpha > 0), alpha > 0]))).quantize()
    palette.save(tmp_path / "leaf_albedo.png")
    for name, expected in (("a", alpha), ("b", alpha), ("leaf_albedo.png", 1.0 * (alpha > 0))):
        loaded = load_texture_set(tmp_path / name)
        assert to_floats(loaded.opacity) == pytest.approx(expected, abs=0.003)
        assert np.abs(255 * to_floats(loaded.albedo) - BRICK).max() < 20


def outcome(path):
    try:
        loaded = load_texture_set(path)
    except InputError as error:
        assert path.stem in str(error)  # noqa: PT017
        return "refused"
    for kind, pixels in loaded.maps.items():
        assert pixels.dtype in (np.uint8, np.uint16)
        assert pixels.size > 0
        assert pixels.shape[2] == (3 if kind in ("albedo", "normal", "emission") else 1)
    return "read"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*PHOTOS, "set.zip"])
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    path, random, outcomes = tmp_path / name, np.random.default_rng(list(name.encode())), set()
    if name in PHOTOS:
        PHOTOS[name](path)
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in write_set(tmp_path / "set", SETS["Unreal"]):
                archive.write(file, file.name)
    whole = path.read_bytes()
    for _ in range(30):
        path.write_bytes(mutated(whole, random))
        outcomes.add(outcome(path))
    assert "refused" in outcomes


def test_whatever_the_names_each_image_is_used_or_listed(tmp_path):
    random, words = (
        np.random.default_rng(0),
        [*MEANINGS, *"abcdehmnor" * 8, *["color", "2K", "1001", "dx", "²", "é"] * 12],
    )
    Image.fromarray(as_bytes(COLOUR[:8, :8])).save(png := io.BytesIO(), "PNG")
    read = 0
    for number in range(80):
        (folder := tmp_path / f"set{number}").mkdir()
        for _ in range(random.integers(1, 5)):
            name = random.choice(["oak_", "oak_", "T_oak_", ""]) + "_".join(random.choice(words, random.integers(1, 3)))
            (folder / f"{name}.png").write_bytes(png.getvalue())
        files = sorted(folder.iterdir())
        outcome(files[0])
        if outcome(folder) == "read":
            read += 1
            for file in (each for each in files if each.name not in load_texture_set(folder).unused):
                file.write_bytes(b"A file that is used cannot be damaged unnoticed.")
                assert outcome(folder) == "refused" or file.name in load_texture_set(folder).unused, files
                file.write_bytes(png.getvalue())
    assert read > 20

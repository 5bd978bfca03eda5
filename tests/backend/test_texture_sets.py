"""Which files make a texture set, and what is said of the rest."""

import zipfile

import numpy as np
import OpenEXR
import pytest
from PIL import Image

from lichen.base.errors import InputError
from lichen.materials import image_files
from lichen.materials.channels import srgb_to_linear
from lichen.materials.finding import sets_below
from lichen.materials.images import to_floats
from lichen.materials.texture_set import load_texture_set
from support.materials import as_bytes
from support.vendors import COLOUR, CONTENT, HEIGHT, NORMAL, ROUGH, SETS, kinds_in, write, write_set


def assert_holds(material, kinds, tolerance=0.004):
    assert set(material.maps) == set(kinds)
    for kind in kinds:
        assert np.abs(to_floats(material.maps[kind]) - np.atleast_3d(CONTENT[kind])).mean() < tolerance, kind


@pytest.mark.parametrize("site", SETS)
def test_a_vendors_set_is_read_whole_as_a_folder_a_zip_or_any_one_file(tmp_path, site):
    files = write_set(tmp_path / "sét" / "textures", SETS[site])
    (tmp_path / "sét" / "textures" / "licence.txt").write_text("CC0")
    with zipfile.ZipFile(tmp_path / "set.ZIP", "w") as archive:
        for file in files:
            archive.write(file, f"textures/{file.name}")
            archive.writestr(f"__MACOSX/set/._{file.name}", "junk")
    kinds = kinds_in(files.values())
    unused = tuple(sorted(f"textures/{file.name}" for file, what in files.items() if what.startswith("!")))
    for path in (tmp_path / "sét", tmp_path / "set.ZIP"):
        assert_holds(loaded := load_texture_set(path), kinds)
        assert (loaded.unused, loaded.notes, len(loaded.warnings)) == (unused, (), len(unused) > 0)
    for file in (file for file, what in files.items() if not what.startswith("!")):
        assert_holds(load_texture_set(file), kinds)
    listed = [path for _, path in sets_below(tmp_path / "sét", print)]
    assert len(listed) == (site != "a photo")
    for path in listed:
        assert_holds(load_texture_set(path), kinds)


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_letter_case_does_not_matter(tmp_path, case):
    for number, site in enumerate(each for each in SETS if each != "run together"):
        files = write_set(tmp_path / str(number), SETS[site], case)
        assert set(load_texture_set(tmp_path / str(number)).maps) == kinds_in(files.values()), site


@pytest.mark.parametrize(
    "name",
    ["rusty_metal", "wall_d", "Bricks075A", "sunset glow", "OldColor", "a", "street art", "rough_wood", "T_shirt"],
)
def test_a_photo_may_have_a_maps_word_in_its_name(tmp_path, name):
    for path in (write(tmp_path / f"{name}.png", COLOUR), tmp_path):
        assert_holds(load_texture_set(path), ["albedo"])


@pytest.mark.parametrize(
    "names",
    [
        "wall_a wall_b wall_c wall_d wall_e wall_f wall_g wall_h",
        "wall_c wall_d",
        "wall_n wall_e wall_s wall_w",
        "shoe_l shoe_r",
        "wood rough_wood smooth_wood",
        "tile tile_b",
        "IMG_1 IMG_2",
    ],
)
def test_photos_that_share_a_folder_are_not_each_others_maps(tmp_path, names):
    photos = {write(tmp_path / f"{name}.png", COLOUR * (1 - n / 10)): n for n, name in enumerate(names.split())}
    for path, number in photos.items():
        assert list((loaded := load_texture_set(path)).maps) == ["albedo"]
        assert np.array_equal(loaded.albedo, as_bytes(COLOUR * (1 - number / 10)))
    with pytest.raises(InputError, match=f"holds {len(photos)} texture sets"):
        load_texture_set(tmp_path)


@pytest.mark.parametrize("name", ["rock", "rock_n", "T_Rock_N", "Color_Tiles_xy", "rock_color", "image_2"])
@pytest.mark.parametrize("what", ["normal", "directx"])
def test_a_normal_map_is_never_the_colour(tmp_path, name, what):
    for path in (write(tmp_path / f"{name}.png", CONTENT[what]), tmp_path):
        with pytest.raises(InputError, match=r"is a normal map|no colour map"):
            load_texture_set(path)


def test_lilac_is_a_colour_and_a_normal_map_without_a_name_is_found(tmp_path):
    for name, lilac in {
        "heather": (0.5, 0.5, 0.92) + 0.3 * (ROUGH[..., None] - 0.5),
        "sky": 0 * COLOUR + (0.4, 0.6, 1),
    }.items():
        assert np.array_equal(load_texture_set(write(tmp_path / f"{name}.png", lilac)).albedo, as_bytes(lilac))
    assert load_texture_set(write(tmp_path / "paint_albedo.png", 0 * COLOUR + (0.5, 0.5, 1))).albedo[0, 0, 2] == 255
    write_set(tmp_path / "scan", "Image_0=normal, Image_1=albedo")
    assert_holds(load_texture_set(tmp_path / "scan"), ["albedo", "normal"])


def test_one_warning_lists_every_image_that_was_not_used(tmp_path):
    write_set(tmp_path, "oak_color=albedo, oak_sheen=metallic, oak_M=orm, oak_spec=roughness, old/oak_ao=occlusion")
    write(tmp_path / "old" / "pine_color.png", COLOUR)
    (tmp_path / "oak.psd").write_bytes(b"8BPS")
    assert_holds(loaded := load_texture_set(tmp_path), ["albedo", "occlusion"])
    listed = "oak.psd, oak_M.png, oak_sheen.png, oak_spec.png"
    assert loaded.warnings == (f"5 images of {tmp_path.name} were not used: {listed}, old/pine_color.png.",)
    write_set(tmp_path, "ash_color=albedo, ash_cavity=roughness, IMG_7=albedo")
    assert load_texture_set(tmp_path / "oak_color.png").warnings == (f"4 images of oak were not used: {listed}.",)
    assert load_texture_set(tmp_path / "IMG_7.png").warnings == ()


def test_idle_maps_are_left_out_and_an_alpha_that_is_no_cut_out_is_told_of(tmp_path):
    for name, values in {"color": COLOUR, "opacity": 1 + 0 * ROUGH, "emissive": 0 * COLOUR}.items():
        write(tmp_path / "idle" / f"{name}.png", values)
    assert_holds(loaded := load_texture_set(tmp_path / "idle"), ["albedo"])
    assert loaded.warnings == ()
    write(tmp_path / "idle" / "opacity.png", 0 * ROUGH)
    assert "black all over" in load_texture_set(tmp_path / "idle").warnings[0]
    assert_holds(load_texture_set(write(tmp_path / "a" / "color.tga", np.dstack([COLOUR, 0 * ROUGH]))), ["albedo"])
    assert_holds(
        loaded := load_texture_set(write(tmp_path / "b" / "color.png", np.dstack([COLOUR, ROUGH]))), ["albedo"]
    )
    assert "The alpha channel of color.png was not used" in loaded.warnings[0]


def test_unreals_normals_are_directx_where_the_slopes_do_not_tell(tmp_path):
    ridges = 0 * NORMAL + (0.5, 0.5, 0.95) + (ROUGH[:, :1, None] - 0.5) * (0, 1, 0)
    for name, is_flipped in (("T_Oak", True), ("Oak", False)):
        write(tmp_path / f"{name}_N.png", ridges)
        loaded = load_texture_set(write(tmp_path / f"{name}_D.png", COLOUR))
        assert np.array_equal(loaded.normal[..., 1], as_bytes(ridges)[..., 1] ^ (255 * is_flipped))


@pytest.mark.parametrize("what", ["normal", "directx"])
def test_unlabelled_normals_are_told_apart_by_their_slopes(tmp_path, what):
    write(tmp_path / "color.png", COLOUR)
    write(tmp_path / "normal.png", CONTENT[what])
    assert_holds(load_texture_set(tmp_path), ["albedo", "normal"])


@pytest.mark.parametrize(
    ("suffix", "mode"),
    [("png", "P"), ("png", "RGBA"), ("jpg", "CMYK"), ("jpeg", "RGB"), ("webp", "RGB"), ("tif", "RGB"), ("tga", "RGBA")],
)
def test_every_image_format_gives_the_same_colours(tmp_path, suffix, mode):
    image = Image.fromarray(as_bytes(COLOUR))
    (image.quantize() if mode == "P" else image.convert(mode)).save(tmp_path / f"albedo.{suffix}", quality=98)
    assert_holds(load_texture_set(tmp_path), ["albedo"], 0.02)


def test_exif_rotation_grey_colour_and_unequal_sizes(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    write(tmp_path / "albedo.jpg", np.rot90(HEIGHT[:24]), exif=exif, quality=98)
    write(tmp_path / "roughness.png", ROUGH[:6, :12])
    loaded = load_texture_set(tmp_path)
    assert np.abs(to_floats(loaded.albedo) - HEIGHT[:24, :, None]).max() < 0.03
    assert (loaded.albedo.shape, loaded.roughness.shape) == ((24, 48, 3), (6, 12, 1))
    assert "albedo" not in loaded.files  # Blender would show that file on its side


def test_deep_images_keep_their_precision_and_exr_colour_is_linear(tmp_path):
    Image.fromarray(np.uint16(65535 * HEIGHT + 0.5)).save(tmp_path / "height.png")
    for name, values in (("albedo", srgb_to_linear(COLOUR)), ("normal", 2 * NORMAL - 1)):
        OpenEXR.File({}, {"RGB": values.astype(np.float32)}).write(str(tmp_path / f"{name}.exr"))
    assert_holds(load_texture_set(tmp_path), ["albedo", "normal", "height"], 2e-5)


def test_two_sets_are_both_named_and_a_file_chooses(tmp_path):
    for name in ("oak_color", "pine_color", "pine_roughness"):
        write(tmp_path / f"{name}.png", ROUGH if "rough" in name else COLOUR)
    with pytest.raises(InputError, match=r"oak_color\.png and pine_color\.png"):
        load_texture_set(tmp_path)
    assert_holds(load_texture_set(tmp_path / "oak_color.png"), ["albedo"])
    assert_holds(load_texture_set(tmp_path / "pine_color.png"), ["albedo", "roughness"])


def test_bad_sets_say_what_to_change(tmp_path, monkeypatch):
    write(tmp_path / "grey" / "rock_normal.png", NORMAL)
    cut = write(tmp_path / "cut" / "albedo.png", COLOUR)
    cut.write_bytes(cut.read_bytes()[:900])
    (tmp_path / "text.jpg").write_text("<html>")
    (tmp_path / "text.zip").write_text("<html>")
    (tmp_path / "cut.exr").write_bytes(b"\x76\x2f\x31\x01 and no more")
    write(tmp_path / "large" / "albedo.png", np.zeros((100, 100)))
    monkeypatch.setattr(image_files, "MAX_IMAGE_PIXELS", 5000)
    for name, message in {
        "grey": "no colour map",
        "cut": "Cannot read the image .*albedo.png",
        "text.jpg": "Cannot read the image",
        "cut.exr": "Cannot read the image",
        "text.zip": "Cannot read the zip",
        "large": "too large, at 100 × 100",
        "nowhere": "does not exist",
    }.items():
        with pytest.raises(InputError, match=message):
            load_texture_set(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "content", "size"),
    [
        ("info.json", '\ufeff{"dimensions": [1500.0, 1500.0]}', 1.5),
        ("abc.json", '{"meta": [{"key": "height", "value": "2cm"}, {"key": "scanArea", "value": "0.5x2 m"}]}', 0.5),
        ("info.json", '{"dimensions": [0, 0]}', None),
        ("info.json", '{"dimensions": ', None),
        ("info.json", "[]", None),
        ("other.json", '{"dimensions": [1500, 1500]}', None),
    ],
)
def test_the_true_size_is_read_from_the_vendors_file(tmp_path, name, content, size):
    Image.new("RGB", (8, 8)).save(tmp_path / "abc_2K_Albedo.png")
    (tmp_path / name).write_text(content, "utf-8")
    assert load_texture_set(tmp_path).size == size

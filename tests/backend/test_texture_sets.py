import zipfile

import numpy as np
import OpenEXR
import pytest
from PIL import Image

from lichen.base.errors import InputError
from lichen.materials import images
from lichen.materials.channels import srgb_to_linear
from lichen.materials.images import to_floats
from lichen.materials.texture_set import load_texture_set
from support.materials import as_bytes, noise, normals_of

HEIGHT = noise(48, 3)
COLOUR = np.stack([noise(48, 4, seed) for seed in (1, 2, 3)], axis=2)
ROUGH, SHADE, METAL = (noise(48, 4, seed) for seed in (4, 5, 6))
NORMAL = normals_of(HEIGHT)
CONTENT = {
    "albedo": COLOUR,
    "normal": NORMAL,
    "directx": NORMAL * [1, -1, 1] + [0, 1, 0],
    "height": HEIGHT,
    "roughness": ROUGH,
    "gloss": 1 - ROUGH,
    "occlusion": SHADE,
    "metallic": METAL,
    "packed": np.stack([SHADE, ROUGH, METAL], axis=2),
    "stray": 0 * COLOUR,
}
EXPECTED = {
    "directx": ["normal"],
    "gloss": ["roughness"],
    "packed": ["occlusion", "roughness", "metallic"],
    "stray": [],
}
SETS = {
    "ambientCG": "Bricks075A_1K-PNG_Color albedo, Bricks075A_1K-PNG_NormalGL normal, "
    "Bricks075A_1K-PNG_NormalDX directx, "
    "Bricks075A_1K-PNG_Displacement height, Bricks075A_1K-PNG_AmbientOcclusion occlusion, Bricks075A stray, "
    "Bricks075A_1K-PNG_Roughness roughness, Bricks075A_1K-PNG_Metalness metallic",
    "Poly Haven": "rough_metal_diff_4k albedo, rough_metal_nor_dx_4k directx, rough_metal_arm_4k packed, "
    "rough_metal_disp_4k height",
    "3dtextures.me": "Metal_Mesh_006_basecolor albedo, Metal_Mesh_006_normal directx, Metal_Mesh_006_height height, "
    "Metal_Mesh_006_ambientOcclusion occlusion, Metal_Mesh_006_opacity stray, Material_1450 stray",
    "older 3dtextures.me": "Lava_001_COLOR albedo, Lava_001_NRM normal, Lava_001_OCC occlusion, Lava_001_SPEC stray",
    "Poliigon": "BricksOld01_COL_VAR1_3K_METALNESS albedo, BricksOld01_COL_VAR2_3K_METALNESS stray, "
    "BricksOld01_GLOSS_3K_METALNESS gloss, BricksOld01_NRM_3K_METALNESS normal, BricksOld01_Sphere stray, "
    "BricksOld01_DISP16_3K_METALNESS height, BricksOld01_METALNESS_3K_METALNESS metallic",
    "Substance": "crate_Base_Color albedo, crate_Normal_DirectX directx, crate_OcclusionRoughnessMetallic packed",
    "colour alone": "IMG_2041 albedo",
}


def write(path, values, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(as_bytes(values).squeeze()).save(path, **options)
    return path


def assert_holds(material, kinds, tolerance=0.004):
    assert set(material.maps) == set(kinds)
    for kind in kinds:
        assert np.abs(to_floats(material.maps[kind]) - np.atleast_3d(CONTENT[kind])).mean() < tolerance, kind


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
@pytest.mark.parametrize("site", SETS)
def test_a_download_is_read_as_a_folder_a_zip_or_one_file(tmp_path, site, case):
    entries = [entry.split() for entry in SETS[site].split(", ")]
    files = [write(tmp_path / "sét" / "textures" / case(f"{name}.png"), CONTENT[what]) for name, what in entries]
    (tmp_path / "sét" / "textures" / "licence.txt").write_text("CC0")
    with zipfile.ZipFile(tmp_path / "set.ZIP", "w") as archive:
        for file in files:
            archive.write(file, f"set/{file.name}")
            archive.writestr(f"__MACOSX/set/._{file.name}", "junk")
    kinds = {kind for _, what in entries for kind in EXPECTED.get(what, [what])}
    one_map = next(file for file, (_, what) in zip(files[::-1], entries[::-1], strict=True) if what != "stray")
    for path in (tmp_path / "sét", tmp_path / "set.ZIP", files[0], one_map):
        assert_holds(load_texture_set(path), kinds)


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
    monkeypatch.setattr(images, "MAX_IMAGE_PIXELS", 5000)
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

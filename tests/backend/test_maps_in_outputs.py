"""Every map of a set, and a photo's true colour, reach the material that `lichen patches` writes."""

import numpy as np
import pytest
from PIL import Image

import lichen
from support import shapes
from support.gltf import Gltf
from support.materials import neon_fence, save_set
from support.photos import BRICK, PHOTO, PHOTOS
from support.validator import faults
from support.vendors import COLOUR, NORMAL, write

_OCCLUSION, _ROUGHNESS, _METAL = (np.full((48, 48), value / 255) for value in (200, 64, 255))
_ORM = np.dstack([_OCCLUSION, _ROUGHNESS, _METAL])
# The files, and the occlusion, roughness and metalness that they come to.
SETS = {
    "unreal": ({"T_Rock_D": COLOUR, "T_Rock_N": NORMAL, "T_Rock_ORM": _ORM}, [200, 64, 255]),
    "gltf": ({"Rock_baseColor": COLOUR, "Rock_normal": NORMAL, "Rock_metallicRoughness": _ORM}, [255, 64, 255]),
    "cc0textures": (
        {"Rock22_col": COLOUR, "Rock22_nrm": NORMAL, "Rock22_rgh": _ROUGHNESS, "Rock22_met": _METAL},
        [255, 64, 255],
    ),
    "megascans": ({"a_2K_Albedo": COLOUR, "a_2K_Normal_LOD0": NORMAL, "a_2K_Gloss": 1 - _ROUGHNESS}, [255, 64, 0]),
}


def patches(material, output):
    (quad := output.with_name("quad.obj")).write_text(shapes.as_obj(shapes.square()))
    return lichen.patches(quad, output, material=material, resolution=128, tile_size=1, match=False)


@pytest.mark.parametrize(("name", "chosen"), [*((name, "") for name in SETS), ("unreal", "T_Rock_N.png")])
def test_a_sets_maps_reach_the_glb(tmp_path, name, chosen):
    files, expected = SETS[name]
    for stem, values in files.items():
        write(tmp_path / name / f"{stem}.png", values)
    assert patches(tmp_path / name / chosen, tmp_path / "out.glb").warnings == []
    material = (scene := Gltf.load(tmp_path / "out.glb")).material_of(0)
    surface = material["pbrMetallicRoughness"]
    assert scene.pixels(surface["baseColorTexture"]).mean(axis=(0, 1)) == pytest.approx([128] * 3, abs=10)
    assert scene.pixels(material["normalTexture"])[..., 0].std() > 5
    assert scene.pixels(surface["metallicRoughnessTexture"]).mean(axis=(0, 1)) == pytest.approx(expected, abs=1)
    assert surface["metallicFactor"] == expected[2] / 255


def test_opacity_and_emission_reach_the_glb_and_the_obj_and_one_warning_lists_the_rest(tmp_path):
    fence = save_set(tmp_path / "fence", neon_fence())
    write(fence / "cavity.png", _OCCLUSION)
    for name in ("out.glb", "out.obj"):
        assert patches(fence, tmp_path / name).warnings == ["One image of fence was not used: cavity.png."]
    material = (scene := Gltf.load(tmp_path / "out.glb")).material_of(0)
    alpha = scene.pixels(material["pbrMetallicRoughness"]["baseColorTexture"])[..., 3]
    glow = scene.pixels(material["emissiveTexture"])
    assert (material["alphaMode"], material["emissiveFactor"]) == ("MASK", [1, 1, 1])
    assert np.quantile(alpha, [0.1, 0.9]) == pytest.approx([0, 255], abs=10)
    assert np.quantile(glow, 0.9, axis=(0, 1)) == pytest.approx([255, 128, 0], abs=10)
    statements = dict(line.split(None, 1) for line in (tmp_path / "out.mtl").read_text().splitlines())
    assert np.array_equal(np.asarray(Image.open(tmp_path / statements["map_d"]))[..., 0], alpha)
    assert np.array_equal(np.asarray(Image.open(tmp_path / statements["map_Ke"])), glow)
    assert faults(tmp_path / "out.glb") == []


def albedo_from(photo, folder):
    (folder / "photo").mkdir()
    PHOTOS[photo](folder / "photo" / photo)
    patches(folder / "photo", folder / "out.glb")
    scene = Gltf.load(folder / "out.glb")
    return scene.pixels(scene.material_of(0)["pbrMetallicRoughness"]["baseColorTexture"])


@pytest.mark.parametrize("name", ["display-p3.jpg", "prophoto16.tif", "photo.avif", "rgbfloat.tif", "IMG_0001.HEIC"])
def test_a_photos_colour_reaches_the_glb(tmp_path, name):
    assert albedo_from(name, tmp_path).mean(axis=(0, 1)) == pytest.approx(BRICK, abs=2)


def test_no_texel_has_the_black_of_a_photos_transparent_pixels(tmp_path):
    assert (albedo_from("cutout.png", tmp_path).min(axis=(0, 1)) >= 255 * PHOTO.min(axis=(0, 1)) - 1).all()

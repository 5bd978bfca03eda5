"""The commands' maps for engines."""

import numpy as np
import pytest
from PIL import Image

import lichen
from lichen.base.errors import InputError
from lichen.cli import main
from lichen.materials.texture_set import load_texture_set
from support import shapes
from support.materials import neon_fence, save_set

QUICK = {"resolution": 64, "feature_scale": 12}


@pytest.fixture
def box(tmp_path):
    (tmp_path / "box.obj").write_text(shapes.as_obj(shapes.box()))
    return tmp_path / "box.obj"


def test_the_maps_are_those_of_the_mesh_packed_for_the_engine(box, tmp_path):
    flags = ["--export", "unreal", "--height-16bit", "--resolution", "64", "--feature-scale", "12"]
    assert main(["generate", str(box), "-o", str(tmp_path / "crate.obj"), *flags]) == 0
    own = {path.stem.split("_")[-1]: np.asarray(Image.open(path)) for path in tmp_path.glob("*.png")}
    out = {path.stem.split("_")[-1]: np.asarray(Image.open(path)) for path in tmp_path.glob("crate_unreal/T_crate_*")}
    assert np.array_equal(out["BC"], own["albedo"])
    assert np.array_equal(out["N"][..., 1], 255 - own["normal"][..., 1])
    assert np.array_equal(out["ORM"][..., 1], own["roughness"])
    assert len(np.unique(out["H"])) > 256


def test_maps_are_replaced_only_when_asked_and_a_batch_has_them_too(box, tmp_path):
    lichen.generate(box, tmp_path / "a.glb", export="godot", **QUICK)
    before = {path: path.read_bytes() for path in tmp_path.rglob("a*.*")}
    with pytest.raises(InputError, match=r"is there already, and so are 3 more\. Add --overwrite"):
        lichen.generate(box, tmp_path / "a.glb", export="godot", seed=1, **QUICK)
    assert all(path.read_bytes() == content for path, content in before.items())
    lichen.generate(box, tmp_path / "a.glb", export="godot", seed=1, overwrite=True, **QUICK)
    assert not any(path.read_bytes() == content for path, content in before.items())
    with pytest.raises(InputError, match="no maps to export"):
        lichen.generate(box, tmp_path / "a.ply", export="godot")
    (asset,) = lichen.batch(box, tmp_path / "out", export="unity", workers=1, **QUICK).assets
    assert "box_unity/box_MaskMap.png" in asset.files


@pytest.mark.parametrize(
    ("engine", "name"),
    [("gltf", "a_emissive"), ("unreal", "T_a_E"), ("unity", "a_Emission"), ("godot", "a_emission")],
)
def test_holes_and_lights_are_exported_and_read_back(box, tmp_path, engine, name):
    fence = save_set(tmp_path / "fence", neon_fence())
    lichen.patches(box, tmp_path / "a.glb", material=fence, export=engine, resolution=128, tile_size=4, match=False)
    again = load_texture_set(tmp_path / f"a_{engine}")
    assert np.array_equal(again.emission, Image.open(tmp_path / f"a_{engine}" / f"{name}.png"))
    assert (again.emission.max(axis=(0, 1)).tolist(), np.ptp(again.opacity), again.warnings) == ([255, 128, 0], 255, ())

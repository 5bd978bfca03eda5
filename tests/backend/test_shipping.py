"""The artist's maps are read where they lie, levels of detail match, and the command runs anywhere."""

import io
import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import lichen
from lichen.base import asset_roles
from lichen.base.errors import InputError
from lichen.base.file_names import file_stem
from lichen.formats import obj_reader, read_coloured, read_mesh
from lichen.materials.colouring import colour_image
from lichen.materials.images import decode
from support import shapes
from support.gltf import Gltf
from support.materials import save_look

HALVES = np.uint8([[[0] * 3] * 8 + [[255] * 3] * 8] * 4)  # black on the left, and white on the right
TILTED = np.full((4, 4, 3), (204, 128, 230), np.uint8)


def under_dust(source, tmp_path):
    """The median of each map of a mesh, under a look that covers none of it."""
    look = save_look(tmp_path / "dust.json", {"material": "dust", "mask": "blotches", "amount": 0})
    lichen.generate(source, tmp_path / "out.glb", look=str(look), resolution=32, unit=1)
    finish = read_coloured(tmp_path / "out.glb")[1].slots[-1].finish
    return {kind: np.median(read(), axis=(0, 1)) / 255 for kind, read in finish.maps.items()}


def square(tmp_path, **textures):
    """Its first UV map lies in the left half of an image, and its second in the right."""
    scene = Gltf(nodes=[{"mesh": 0}])
    mesh = shapes.square()
    uv = 0.1 + 0.2 * mesh.vertices[:, :2] * (1, -1) + (0, 0.5)
    scene.mesh(mesh, {"TEXCOORD_0": scene.accessor(uv), "TEXCOORD_1": scene.accessor(np.add(uv, (0.5, 0)))}, material=0)
    material = {"pbrMetallicRoughness": {"baseColorTexture": scene.texture(TILTED)}}
    scene.add("materials", material | {name: scene.texture(pixels) | keys for name, (pixels, keys) in textures.items()})
    return scene.save(tmp_path / "square.glb")


@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        ({}, 0),
        ({"texCoord": 1}, 1),
        ({"extensions": {"KHR_texture_transform": {"offset": [0.5, 0]}}}, 1),
        ({"extensions": {"KHR_texture_transform": {"texCoord": 1}}}, 1),
        ({"strength": 0.25}, 0.75),
    ],
)
def test_a_gltf_map_has_its_own_uv_map_transform_and_strength(keys, wanted, tmp_path):
    maps = under_dust(square(tmp_path, occlusionTexture=(HALVES, keys)), tmp_path)
    assert maps["occlusion"] == pytest.approx(wanted, abs=0.02)


@pytest.mark.parametrize(("scale", "tilt"), [(1, 0.6), (0.1, 0.075), (-1, 0.6)])
def test_a_normal_maps_scale_is_kept(scale, tilt, tmp_path):
    normal = 2 * under_dust(square(tmp_path, normalTexture=(TILTED, {"scale": scale})), tmp_path)["normal"] - 1
    assert np.linalg.norm(normal[:2]) == pytest.approx(tilt, abs=0.02)


def test_an_mtl_map_has_its_own_offset_and_strength(tmp_path):
    Image.fromarray(HALVES).save(tmp_path / "halves.png")
    Image.fromarray(TILTED).save(tmp_path / "tilted.png")
    (tmp_path / "a.mtl").write_text(
        "newmtl a\nmap_Kd halves.png\nmap_Pr -o 0.5 0 halves.png\nnorm -bm 0.1 tilted.png\n"
    )
    corners = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0.1 0.1\nvt 0.3 0.1\nvt 0.3 0.3\nvt 0.1 0.3\n"
    (tmp_path / "a.obj").write_text(f"mtllib a.mtl\nusemtl a\n{corners}f 1/1 2/2 3/3 4/4\n")
    maps = under_dust(tmp_path / "a.obj", tmp_path)
    assert maps["roughness"] == pytest.approx(1, abs=0.02)
    assert np.linalg.norm(2 * maps["normal"][:2] - 1) == pytest.approx(0.075, abs=0.02)


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "WEBP"])
@pytest.mark.parametrize("orientation", range(2, 9))
def test_exif_turns_a_photo_but_not_an_image_on_a_mesh(kind, orientation):
    pixels = np.zeros((16, 32, 3), np.uint8)
    pixels[:8, :16] = 255
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(pixels).save(file := io.BytesIO(), kind, exif=exif)
    assert np.abs(colour_image("a", file.getvalue()) - pixels.astype(int)).mean() < 5
    photo = decode("a", file.getvalue(), "albedo").pixels
    assert photo.shape != pixels.shape or np.abs(photo - pixels.astype(int)).mean() > 50


@pytest.mark.parametrize("name", ["UCX_Crate_00", "UBX_Crate", "Crate-colonly", "Crate_collision.001", "SOCKET_Lid"])
def test_collision_meshes_and_sockets_are_known_by_name(name):
    assert asset_roles.is_never_drawn(name)
    assert not any(map(asset_roles.is_never_drawn, ("Crate", "Socket_Wrench", "Crate-col", "Collision Course")))


@pytest.mark.parametrize("apart", [0, 3], ids=["in one place", "in a row"])
def test_levels_of_detail_look_alike_and_collision_is_left_bare(apart, tmp_path):
    scene = Gltf(scenes=[{"nodes": [0, 1, 2]}], materials=[{"name": "Stone"}, {"name": "Hull"}])
    for number, (name, count) in enumerate((("Rock_LOD0", 2000), ("Rock_LOD1", 150), ("UCX_Rock_00", 30))):
        scene.mesh(shapes.sphere(count), material=number // 2)
        scene.add("nodes", {"name": name, "mesh": number, "translation": [apart * (number == 1), 0, 0]})
    blotches = {"material": "paint", "colour": "#0000ff", "mask": "blotches", "width": 0.4}
    dirt = {"material": "paint", "colour": "#ff0000", "mask": "crevices"}
    look = save_look(tmp_path / "look.json", {"material": "paint", "colour": "#00ff00"}, blotches, dirt)
    lichen.generate(scene.save(tmp_path / "rock.glb"), tmp_path / "out.glb", look=str(look), resolution=512)
    assert Gltf.load(tmp_path / "out.glb").material_of(2) == {"name": "Hull"}
    mesh, own = read_coloured(tmp_path / "out.glb")
    triangles, weights, points = shapes.points_on(mesh, 60_000)
    seen = own.at(triangles, weights).argmax(axis=1)
    fine, coarse = (own.objects.of[triangles] == level for level in (0, 1))
    assert set(seen[fine | coarse]) == {1, 2}
    nearest = (points[coarse][:500] - (apart, 0, 0)) @ points[fine].T
    assert (seen[coarse][:500] == seen[fine][nearest.argmax(axis=1)]).mean() > 0.85


def test_a_long_name_is_shortened_and_stays_distinct(tmp_path):
    assert len(file_stem("木" * 250).encode()) < 200
    assert file_stem("a" * 250 + "1") != file_stem("a" * 250 + "2")
    (tmp_path / "a.obj").write_text(shapes.as_obj(shapes.box()))
    for suffix in (".glb", ".obj"):
        output = tmp_path / ("a" * 250 + suffix)
        summary = lichen.generate(
            tmp_path / "a.obj", output, model="paint", resolution=16, export="gltf", overwrite=True
        )
        assert len(read_mesh(output).triangles) == 12
        assert sum("baseColor" in each for each in summary.files) == 1


def test_a_large_obj_is_counted_before_it_is_read(tmp_path, monkeypatch):
    faces = "f 1 2 3 4 # one quad of many\nf 1 2 \\\n3\nfoo 1 2 3 4 5 6\n" * 20
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n" + faces)
    monkeypatch.setattr(obj_reader, "_COUNTED_FROM", 0)
    monkeypatch.setattr(obj_reader, "MAX_TRIANGLES", 60)
    assert len(read_mesh(tmp_path / "a.obj").triangles) == 60
    monkeypatch.setattr(obj_reader, "MAX_TRIANGLES", 39)
    monkeypatch.setattr(obj_reader, "_Content", None)
    with pytest.raises(InputError, match="at least 40 triangles"):
        read_mesh(tmp_path / "a.obj")


def test_kernels_compile_where_nothing_but_the_temporary_folder_can_be_written(tmp_path):
    """A file stands where each folder would be made, which stops even the superuser."""
    for name in ("home", "__pycache__"):
        (tmp_path / name).touch()
    (tmp_path / "temporary").mkdir()
    (tmp_path / "doubling.py").write_text(
        "from lichen.compute.kernels import kernel\n"
        "from lichen.base.cache_folder import cache_folder\n"
        "def double(x): return 2 * x\n"
        "print(kernel(double)(21), cache_folder())\n"
    )
    variables = {name: value for name, value in os.environ.items() if name not in ("NUMBA_CACHE_DIR", "LICHEN_CACHE")}
    variables |= dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA", "USERPROFILE"), str(tmp_path / "home"))
    variables |= dict.fromkeys(("TMPDIR", "TEMP"), str(tmp_path / "temporary"))
    said = subprocess.run(
        [sys.executable, "doubling.py"], cwd=tmp_path, env=variables, check=True, stdout=subprocess.PIPE
    )
    assert said.stdout.decode().startswith(f"42 {tmp_path / 'temporary'}")

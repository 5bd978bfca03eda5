"""Baking a sculpt, or the artist's normal map, under a look; and the maps of its masks."""

import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import lichen
from lichen.base import sculpt_names
from lichen.base.look import Layer
from lichen.cli import main
from lichen.compute.arrays import length, unit
from lichen.formats import open_mesh, read_coloured
from lichen.looks.measuring import shape_of
from lichen.materials.colouring import Colouring, Slot, bilinear
from lichen.materials.finish import Finish
from lichen.methods import Target
from lichen.surface import sculpts as sculpt_meshes
from lichen.surface.caching import Surfaces
from lichen.surface.mesh import Mesh, standardised
from lichen.surface.sculpts import Sculpts, sculpt_of
from support import shapes
from support.looks import BLUE, GREEN, is_, made, seen
from support.materials import save_look
from support.sculpting import GROOVE, RIDGE, WIDTH, lean_at, ridged_plate

FLAT = {"material": "plastic", "colour": "#ff0000", "relief": 0}
WORN = (
    FLAT,
    FLAT | {"colour": "#00ff00", "mask": "edges", "thickness": 0.0, "name": "Chips"},
    FLAT | {"colour": "#0000ff", "mask": "crevices", "thickness": 0.0, "amount": 0.7, "name": "Dirt/Old"},
)
LAYERS = [Layer(**each) for each in WORN]


def baked_from(high, low, found_by="choice"):
    return Sculpts([sculpt_of("High", [high], found_by)], np.zeros(len(low.triangles), int))


def moved(mesh, scale=1.0, shift=0.0):
    return replace(mesh, vertices=mesh.vertices * scale + shift)


def with_ridged_map(**finish):
    lean = lean_at((np.arange(512) + 0.5) / 512)
    image = np.rint(127.5 + 127.5 * np.column_stack([lean, 0 * lean, np.sqrt(1 - lean**2)])).astype(np.uint8)
    slot = Slot("Plate", np.ones(3), finish=Finish(maps={"normal": lambda: np.tile(image, (8, 1, 1))}, **finish))
    plate = shapes.square()
    return Colouring((slot,), np.zeros(2, int), plate.vertices[plate.faces][..., :2])


@pytest.mark.parametrize("source", ["sculpt", "normal map"])
def test_detail_turns_the_normals_and_drives_the_masks(source):
    plate = shapes.square()
    given = {"sculpts": baked_from(ridged_plate(), plate)} if source == "sculpt" else {"own": with_ridged_map()}
    samples, points, _ = seen(plate, *LAYERS, **given)
    x = points[:, 0]
    assert np.abs(samples.tilt[:, 0] - lean_at(x)).max() < 0.06
    assert np.abs(samples.tilt[:, 1]).max() < 0.02
    on_ridge, in_groove = (np.abs(x - at) < WIDTH / 3 for at in (RIDGE, GROOVE))
    is_plain = np.abs(np.abs(x - 0.5) - 0.2) > 0.08
    assert is_(GREEN, samples)[on_ridge].mean() > 0.7
    assert is_(BLUE, samples)[in_groove].mean() > 0.7
    assert (is_(GREEN, samples) | is_(BLUE, samples))[is_plain].mean() < 0.03
    assert samples.occlusion[in_groove].mean() < samples.occlusion[is_plain].mean() - 0.15


def test_an_earlier_looks_bumps_are_covered_and_so_is_a_map_that_is_switched_off():
    for given in ({"own": with_ridged_map(is_generated=True)}, {"own": with_ridged_map(), "keeps_normal_maps": False}):
        assert not seen(shapes.square(), LAYERS[0], count=500, **given)[0].tilt.any()


def test_a_layers_own_bumps_lie_on_the_sculpt_at_their_full_strength():
    plate = shapes.square()
    bumpy = Layer(material="old_bricks")
    alone = seen(plate, bumpy, count=5000)[0]
    both, points, _ = seen(plate, bumpy, count=5000, sculpts=baked_from(ridged_plate(), plate))
    lean = lean_at(points[:, 0])
    cosines = both.tilt[:, 0] * lean + np.sqrt((1 - length(both.tilt) ** 2).clip(0) * (1 - lean**2))
    is_mild = length(alone.tilt) < 0.6
    assert length(alone.tilt).mean() > 0.05
    assert cosines[is_mild] == pytest.approx(np.sqrt(1 - length(alone.tilt) ** 2)[is_mild], abs=0.03)


def normals_of(low, high, count=4000):
    """The normals of the detail alone, and where they are."""
    target = Target(standardised(low), sculpts=baked_from(high, low))
    detail = shape_of(target, Surfaces().of([target.mesh])[0]).detail
    triangles, weights, points = shapes.points_on(low, count)
    return detail.normals(detail.shape.locate(triangles, weights)), points


@pytest.mark.parametrize(("scale", "shift", "turn"), [(1e-4, 0, 1), (300, 4e7, -1)])
def test_the_reach_suits_any_size_and_place_and_a_sculpt_that_is_inside_out(scale, shift, turn):
    ball = shapes.sphere(3000)
    high = moved(Mesh.from_triangles(ball.vertices, ball.faces[:, ::turn]), scale, shift)
    normals, points = normals_of(moved(shapes.sphere(40), scale, shift), high)
    assert np.degrees(np.arccos((normals * unit(points - shift)).sum(axis=1).clip(-1, 1))).max() < 5


def test_the_outermost_surface_counts_but_not_a_part_that_stands_opposite():
    rivet = moved(shapes.sphere(2000), 0.05, (0.25, 0.5, 0))
    lid = shapes.box((0.4, 1, 0.004), (0.6, 0, 0.02))
    tilted_lid = replace(lid, vertices=lid.vertices + [0, 0, 0.01] * lid.vertices[:, 1:2])
    high = shapes.joined(shapes.square(z=0.002), rivet, tilted_lid)
    normals, points = normals_of(shapes.joined(shapes.square(), lid), high, 20_000)
    offsets = (points - (0.25, 0.5, 0))[:, :2]
    on_rivet = length(offsets) < 0.04
    assert normals[on_rivet, :2] == pytest.approx(offsets[on_rivet] / 0.05, abs=0.05)
    assert np.abs(normals[(points[:, 0] > 0.65) & (points[:, 2] == 0), :2]).max() < 0.002


def test_a_dense_sculpt_without_normals_is_smooth_but_for_its_creases(monkeypatch):
    monkeypatch.setattr(sculpt_meshes, "_DENSE", 0)
    ball = shapes.sphere(2000)
    assert sculpt_of("", [ball], "").normals / 32767 == pytest.approx(ball.vertices[ball.faces], abs=0.03)
    roof = shapes.sheet(lambda u, v: (u, v, -2 * np.abs(u - 0.5)), 8, 8)
    assert np.abs(sculpt_of("", [roof], "").normals[..., 0] / 32767) == pytest.approx(2 / 5**0.5, abs=0.01)


@pytest.mark.parametrize(
    ("scale", "shift", "words"),
    [(1, (5, 0, 0), "middles are 1.5 times"), (100, 0, "times as large"), (1, 0.4, "apart")],
)
def test_a_sculpt_that_lies_elsewhere_is_refused_and_a_guess_is_only_warned_of(scale, shift, words):
    low = shapes.sphere(200)
    high = moved(shapes.sphere(2000), scale, shift)
    with pytest.raises(lichen.InputError, match=f"High does not lie on Mesh.*{words}"):
        made(low, LAYERS[0], sculpts=baked_from(high, low))
    guessed = made(low, LAYERS[0], sculpts=baked_from(high, low, "name"))
    assert "detail" not in guessed.facts
    assert words in guessed.warnings[0]


def test_names_pair_up():
    counts = dict.fromkeys(("Gun_low", "Gun_low.001", "Door_LP", "wall_low", "wall_high", "Pillow", "Lid_low"), 10)
    counts |= dict.fromkeys(("gun_High", "Gun_high_bolts", "Gun_high.001", "Gun_high.002", "Door_HP", "Thigh"), 99)
    assert sculpt_names.pair_objects(counts) == {
        "Gun_low": ["Gun_high.002", "Gun_high_bolts", "gun_High"],
        "Gun_low.001": ["Gun_high.001"],
        "Door_LP": ["Door_HP"],
    }


def lean_error(path):
    """How far a file's normal map is from the ridged plate's normals."""
    mesh, own = read_coloured(path)
    triangles, weights, points = shapes.points_on(mesh, 4000)
    tilts = own.tilt_at(mesh.vertices, mesh.faces, triangles, weights)
    assert len(mesh.triangles) == 2
    return np.sqrt(np.mean((tilts[:, 0] - lean_at(points[:, 0])) ** 2))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "plate_low.obj").write_text(shapes.as_obj(shapes.square()))
    (tmp_path / "in" / "plate_high.obj").write_text(shapes.as_obj(ridged_plate()))
    save_look(tmp_path / "look.json", *WORN)
    return tmp_path


def test_the_command_bakes_a_sculpt_and_writes_masks_that_match_the_colours(folder, capsys):
    low, high, output = folder / "in" / "plate_low.obj", folder / "sculpt.obj", folder / "plate.glb"
    (folder / "in" / "plate_high.obj").rename(high)
    words = ["generate", low, "-o", output, "--look", folder / "look.json", "--resolution", 256, "--unit", 1]
    assert main([*map(str, words), "--high", str(high), "--export", "unreal", "--masks"]) == 0
    assert lean_error(output) < 0.04
    maps = {file.stem[8:]: np.asarray(Image.open(file)) for file in (folder / "plate_unreal").iterdir()}
    masks = {"mask_01_Plastic", "mask_02_Chips", "mask_03_Dirt_Old"}
    assert maps.keys() == {"BC", "N", "ORM", "H", "occlusion", "curvature", "parts", "part_numbers", *masks}
    assert (maps["mask_01_Plastic"] == 255).all()
    assert np.abs(maps["mask_03_Dirt_Old"] / 255 - maps["BC"][..., 2] / 255).max() < 0.1
    assert np.abs(maps["occlusion"].astype(int) - maps["ORM"][..., 0]).mean() < 8
    mesh = open_mesh(output).mesh
    to_uv = np.linalg.lstsq(np.c_[mesh.vertices[mesh.corner_vertices, :2], np.ones(6)], mesh.uv, rcond=None)[0]
    uv = np.array([[x, 0.5, 1] for x in (RIDGE, 0.5, GROOVE)]) @ to_uv
    assert bilinear(maps["curvature"][..., None], uv)[:, 0] == pytest.approx([1, 0.5, 0], abs=0.1)

    for more, error in ((["--masks"], "Choose an engine"), (["--high", "gone.obj"], "gone.obj does not exist")):
        assert main([*map(str, words), *more]) == 2
        assert error in capsys.readouterr().err
    with pytest.raises(lichen.InputError, match="is an input"):
        lichen.generate(low, high, high=high, look=folder / "look.json", resolution=16)


def test_part_numbers_are_those_that_a_layer_names(tmp_path):
    (source := tmp_path / "table.obj").write_text(shapes.as_obj(shapes.table()))
    look = save_look(tmp_path / "look.json", FLAT, FLAT | {"parts": [2]})
    lichen.generate(source, tmp_path / "t.glb", look=look, resolution=64, export="gltf", masks=True)
    names = "part_numbers", "parts", "mask_02_Plastic"
    numbers, colours, mask = (np.asarray(Image.open(tmp_path / "t_gltf" / f"t_{name}.png")) for name in names)
    assert set(np.unique(numbers)) == {1, 2}
    assert np.array_equal(numbers == 2, mask == 255)
    assert np.array_equal(numbers == 2, (colours == colours[numbers == 2][0]).all(axis=2))


def test_objects_of_one_file_pair_up_and_the_sculpt_is_left_out_of_the_result(folder):
    lines = shapes.as_obj(shapes.joined(ridged_plate(), shapes.square())).splitlines()
    (scene := folder / "scene.obj").write_text("\n".join(["o Plate_high", *lines[:-2], "o Plate_low", *lines[-2:], ""]))
    look = save_look(folder / "flat.json", FLAT)
    lichen.generate(scene, folder / "paired.obj", look=look, resolution=256)
    assert [each.text for each in open_mesh(folder / "paired.obj").outline] == ["Plate_low"]
    both = lichen.generate(scene, folder / "both.glb", look=look, resolution=16, high="none")
    assert both.triangles == 1442
    lichen.generate(folder / "both.glb", paired := folder / "paired.glb", look=look, resolution=256)
    assert lean_error(paired) < 0.04
    content = paired.read_bytes()
    tree = json.loads(content[20 : 20 + int.from_bytes(content[12:16], "little")])
    assert len(tree["meshes"]) == 1
    assert max(accessor["count"] for accessor in tree["accessors"]) == 6


def test_a_batch_pairs_files_and_bakes_again_when_a_sculpt_changes(folder):
    look = save_look(folder / "flat.json", FLAT)

    def statuses():
        report = lichen.batch(folder / "in", folder / "out", look=look, resolution=256, workers=1)
        return [asset.status for asset in report.assets]

    assert statuses() == ["unmatched", "textured"]
    assert lean_error(folder / "out" / "plate_low.glb") < 0.04
    (folder / "in" / "plate_high.obj").write_text(shapes.as_obj(shapes.square(20, 20)))
    assert statuses() == ["unmatched", "textured"]
    assert lean_error(folder / "out" / "plate_low.glb") > 0.1

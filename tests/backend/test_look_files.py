"""A look's file, and looks through the commands."""

import json

import numpy as np
import pytest

import lichen
from lichen.base.limits import MAX_LAYERS
from lichen.base.look import Layer, Look, look_files, read_look, to_json
from lichen.cli import main
from lichen.formats import read_coloured
from lichen.library.catalogue import looks_folder
from lichen.looks.sources import find_material
from support import shapes
from support.materials import paints, save_look


@pytest.fixture
def folder(tmp_path):
    """A table whose top is glass, and some paints."""
    lines = shapes.as_obj(shapes.table()).splitlines(keepends=True)
    lines[40:40], lines[53:53] = ["mtllib table.mtl\nusemtl Pane\n"], ["usemtl Legs\n"]
    (tmp_path / "table.obj").write_text("".join(lines))
    (tmp_path / "table.mtl").write_text("newmtl Pane\nKd 0.9 0.9 1\nd 0.3\nnewmtl Legs\nKd 0 0 1\n")
    return paints(tmp_path)


def generate(folder, output, look, *more):
    words = [folder / "table.obj", "-o", folder / output, "--look", look, "--resolution", 128, *more]
    return main(["generate", *map(str, words)])


def colours(path):
    mesh, colouring = read_coloured(path)
    triangles, weights, _ = shapes.points_on(mesh, 4000)
    clear = np.array([slot.finish.is_clear for slot in colouring.slots])[colouring.slot_of[triangles]]
    return colouring.at(triangles, weights)[~clear], mesh.areas[
        [colouring.slots[n].finish.is_clear for n in colouring.slot_of]
    ]


@pytest.mark.parametrize("output", ["out.glb", "out.obj"])
def test_glass_stays_glass_in_a_file_and_the_unit_is_a_stated_guess(folder, output, capsys):
    assert generate(folder, output, save_look(folder / "look.json", {"material": "red"})) == 0
    solid, glass = colours(folder / output)
    assert (solid.argmax(axis=1) == 0).all()
    assert len(glass) == 12
    assert "taken to be in metres, and 1.5 m long" in "".join(capsys.readouterr())
    assert generate(folder, output, folder / "look.json", "--unit", 0.5) == 0
    assert "taken to be" not in "".join(capsys.readouterr())


def test_a_saved_look_gives_the_same_file_and_a_batch_notices_a_change(folder):
    look = save_look(folder / "look.json", {"material": "red"}, {"material": "green", "mask": "edges"})
    (folder / "saved").mkdir()
    assert generate(folder, "a.glb", look, "--wear", 0.8, "--save-look", folder / "saved" / "worn.json") == 0
    assert generate(folder, "b.glb", folder / "saved" / "worn.json") == 0
    assert np.array_equal(colours(folder / "a.glb")[0], colours(folder / "b.glb")[0])

    def batch():
        lichen.batch([folder / "table.obj"], folder / "out", look=str(look), resolution=128, workers=1)
        return np.median(colours(folder / "out" / "table.glb")[0], axis=0).argmax()

    assert batch() == 0
    save_look(look, {"material": "blue"})
    assert batch() == 2


@pytest.mark.parametrize(
    ("layer", "words"),
    [
        ({"material": "granit"}, "Layer 2 (Granit): There is no material called 'granit'"),
        ({"material": "./gone"}, "Layer 2 (Gone): "),
        (
            {"material": "green", "on": "seat*"},
            "Layer 2 (Green): No material slot or object matches 'seat*'. There are Legs",
        ),
        ({"material": "green", "parts": 9}, "Layer 2 (Green): There is no part 9"),
        ({"material": "green", "group": "Arm"}, "Layer 2 (Green): There is no vertex group"),
        ({"material": "green", "mask": "rim"}, "layer 2 (green): "),
        ({"material": "green", "amount": "lots"}, "layer 2 (green): The amount must be a number"),
        ({"material": "green", "amount": float("nan")}, "layer 2 (green): The amount must be a number"),
        ({"material": "green", "colour": "__import__('os')"}, "layer 2 (green): The colour must be written"),
        ({"material": "green", "shine": 1}, "layer 2 (green): There is no key called 'shine'"),
        (7, "layer 2: It must be an object"),
    ],
)
def test_a_bad_layer_is_named_and_nothing_is_written(folder, layer, words, capsys):
    assert generate(folder, "out.glb", save_look(folder / "look.json", {"material": "red"}, layer)) == 2
    assert words in capsys.readouterr().err
    assert not (folder / "out.glb").exists()


def test_a_damaged_newer_or_overlong_look_is_refused(tmp_path):
    path, oak = tmp_path / "look.json", {"material": "oak"}
    whole = save_look(path, oak).read_text()
    for text, words in (
        (whole[:-9], "is damaged"),
        ("[" * 100_000, "is damaged"),
        ("[]", "is not a look"),
        (whole.replace('"version": 1', '"version": 3'), "newer Lichen"),
        (save_look(path, *[oak] * (MAX_LAYERS + 1)).read_text(), f"the limit is {MAX_LAYERS}"),
    ):
        path.write_text(text)
        with pytest.raises(lichen.InputError, match=words):
            read_look(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_look_is_read_however_an_editor_saved_it(tmp_path, encoding):
    layers = [Layer(material="oak", on=["Stühle"], mask="edges", colour="#7A1F1F", grain="up")]
    tree = {
        "Format": "Lichen-Look",
        "LAYERS": [{"Material": "oak", "On": "Stühle", "Mask": "EDGES", "Color": "#7A1F1F", "grain": "Up"}],
    }
    path = tmp_path / "LOOK.JSON"
    path.write_bytes(json.dumps(tree, indent=1, ensure_ascii=False).replace("\n", "\r\n").encode(encoding))
    assert read_look(path).layers == layers
    path.write_text(to_json(Look(layers, 0.7, "Mine")))
    assert read_look(path) == Look(layers, 0.7, "Mine")


def test_forty_looks_come_with_their_materials_and_thumbnails():
    files = look_files(looks_folder())
    assert len(files) >= 40
    assert [each.name for each in lichen.list_looks()] == list(files)
    for path in files.values():
        assert path.with_suffix(".png").stat().st_size > 2000
        assert all(find_material(layer.material).method in ("sheet", "nca") for layer in read_look(path).layers)


def test_parts_are_listed_under_the_numbers_that_a_layer_takes(folder):
    assert [(part.number, part.copies) for part in lichen.list_parts(folder / "table.obj")] == [(1, 1), (2, 4)]

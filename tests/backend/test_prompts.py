"""What Auto makes of a prompt and of a reference photo."""

import colorsys

import numpy as np
import pytest
from PIL import Image

import lichen
from lichen.base.errors import InputError
from lichen.base.vocabulary.prompts import read_prompt
from lichen.base.vocabulary.searching import alternatives_in
from lichen.base.vocabulary.words import meanings
from lichen.design.reference import foreground_of
from lichen.looks.sources import find_material
from lichen.materials.colouring import Slot
from support import shapes
from support.designs import drawn, look_for, on_part, target_of

TABLE = target_of(shapes.table())


def hue(layer):
    return 360 * colorsys.rgb_to_hsv(*layer.rgb)[0]


def materials(look):
    return {layer.material for layer in look.shown_layers}


@pytest.mark.parametrize(
    ("prompt", "clauses"),
    [
        ("Oak frame with a green VELVET seat", [("oak", ("frame",)), ("velvet", ("seat",))]),
        ("leather on the seat", [("leather", ("seat",))]),
        ("brass legs and handles", [("brass", ("legs", "handles"))]),
        ("cherry wood", [("cherry", ())]),
        ("leather, dark green", [("leather", ())]),
        ("ivory silk", [("silk", ())]),
        ("carved ivory", [("bone", ())]),
        ("mahogony", [("mahogany", ())]),
        ("madera y hierro", [("iron", ())]),
        ("marble, not wood", [("marble", ())]),
    ],
)
def test_clauses_are_told_apart(prompt, clauses):
    assert [(each.finish.name, each.parts) for each in read_prompt(prompt).clauses] == clauses


def test_strengths_scale_age_and_effects():
    wears = [read_prompt(each).wear for each in ("brand new", "slightly worn", "worn", "very worn")]
    assert wears == sorted(set(wears))
    rust = [read_prompt(each).effects["rust"] for each in ("no rust", "a bit rusty", "rusty", "badly rusted")]
    assert rust[0] == 0
    assert rust == sorted(set(rust))


def test_every_theme_is_written_in_known_words():
    for meaning in {each for own in meanings().values() for each in own if each.role == "themes"}:
        assert read_prompt(meaning.value).unknown == (), meaning.name


def test_any_text_is_read_without_an_error():
    random = np.random.default_rng(0)
    odd = ["#12", "#abc", "#1e90ff", ",", ";", "&", "'", "-", "木", "🙂", "<b>", "\\", "\0", "\ud800", "paint", "over"]
    words = [*meanings(), *odd * 20]
    for _ in range(300):
        wishes = read_prompt(" ".join(words[each] for each in random.integers(len(words), size=8)))
        assert wishes.wear is None or 0 <= wishes.wear <= 1
        assert all(0 <= level <= 1 for each in wishes.clauses for level in each.colour or ())


@pytest.mark.parametrize("prompt", ["white marble top on brass legs", "brass legs, white marble top"])
def test_materials_go_to_the_parts_that_are_named(prompt):
    look = look_for(TABLE, prompt=prompt)
    assert (on_part(look, 1).material, on_part(look, 2).material) == ("marble", "brass")


def test_a_wish_for_one_part_leaves_the_rest_and_finds_a_slot_by_its_name():
    look = look_for(TABLE, prompt="chrome legs", object="table")
    assert (find_material(on_part(look, 1).material).kind, on_part(look, 2).material) == ("wood", "steel")
    misnamed = target_of(shapes.table(), [Slot("Legs"), Slot("Other")])
    assert next(each.slots for each in look_for(misnamed, prompt="gold legs").layers if each.name == "Gold") == (
        "Legs",
    )


def test_paint_rust_and_age_reach_the_layers():
    rusted = look_for(TABLE, prompt="blue paint, badly rusted")
    assert (on_part(rusted, 1).material, round(hue(on_part(rusted, 1)), -1)) == ("paint", 220)
    assert "heavy_rust" in materials(rusted)
    clean = look_for(TABLE, prompt="brand new blue painted steel, no rust")
    assert "heavy_rust" not in materials(clean)
    assert clean.layers[0].wear < 0.1
    ages = ("slightly rusted", "rusted", "worn", "badly rusted", "ruined")
    wears = [look_for(TABLE, prompt=f"blue paint, {age}").layers[0].wear for age in ages]
    assert wears == sorted(set(wears))


@pytest.mark.parametrize(("prompt", "roughness"), [("matte black", 0.82), ("glossy red", 0.14)])
def test_a_bare_colour_keeps_its_gloss(prompt, roughness):
    assert on_part(look_for(TABLE, prompt=prompt), 1).roughness == roughness


def test_a_finish_that_names_an_age_brings_it_unless_another_is_named():
    prompts = ("new verdigris", "a hint of verdigris", "verdigris", "heavy verdigris")
    wears = [read_prompt(each).wear for each in prompts]
    assert wears == sorted(set(wears))
    assert read_prompt("copper").wear is None


def test_an_objects_usual_age_does_not_hide_what_was_asked_for():
    wishes = ({"prompt": "black iron"}, {}, {"prompt": "ancient black iron"})
    wears = [look_for(TABLE, object="bench", **each).layers[0].wear for each in wishes]
    assert wears == sorted(set(wears))


def test_one_prompt_gives_different_objects_the_same_materials():
    for seed in range(3):
        looks = [drawn(TABLE, [seed], prompt="steampunk", object=name)[0][0] for name in ("bookcase", "workbench")]
        assert {on_part(look, 1).material for look in looks} == {"mahogany"}


def test_words_that_were_not_understood_are_named_back():
    ((_, report, warnings),) = drawn(TABLE, prompt="red zorblax")
    assert report.unknown_words == ["zorblax"]
    assert "did not understand “zorblax”" in warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prompt": "  "}, "prompt is empty"),
        ({"prompt": "red " * 200}, "limit is 500"),
        ({"prompt": "zorblax"}, "did not understand “zorblax”"),
        ({"reference": "missing.jpg"}, "missing.jpg does not exist"),
        ({"reference": "table.obj"}, "Cannot read the image"),
        ({"prompt": "red", "look": "worn_oak"}, "Only the automatic look"),
    ],
)
def test_bad_wishes_get_a_clear_message_and_change_nothing(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "table.obj").write_text(shapes.as_obj(shapes.table()))
    (tmp_path / "out.glb").write_text("before")
    with pytest.raises(InputError, match=message):
        lichen.generate("table.obj", "out.glb", **{"look": "auto"} | options)
    assert (tmp_path / "out.glb").read_text() == "before"


@pytest.mark.parametrize("background", [(255, 255, 255, 255), (40, 160, 60, 255), (200, 0, 0, 0)])
def test_a_photo_gives_its_colours_without_its_background(background, tmp_path):
    photo = Image.new("RGBA", (300, 200), background)
    photo.paste((40, 70, 170, 255), (110, 60, 190, 140))
    photo.save(tmp_path / "photo.png")
    look = look_for(TABLE, reference=str(tmp_path / "photo.png"))
    assert on_part(look, 1).rgb == pytest.approx(np.array([40, 70, 170]) / 255, abs=0.03)


def test_a_photo_of_a_material_has_no_background():
    grain = np.random.default_rng(0).normal((0.5, 0.35, 0.2), 0.03, (224, 224, 3))
    assert foreground_of(np.dstack([grain, np.ones((224, 224))])).all()


def test_a_search_understands_what_a_prompt_does():
    (timber,) = alternatives_in("some timber")
    assert "oak" in timber
    assert "rust" in alternatives_in("corroded")[0]
    assert alternatives_in("Zorb") == [{"zorb"}]

"""The automatic look: what it follows, what it draws, and what it refuses."""

import colorsys
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import lichen
from lichen.base.errors import InputError
from lichen.base.kinds import kind_of
from lichen.base.limits import MAX_LAYERS
from lichen.base.look import Layer, Look
from lichen.base.options import ModelOptions
from lichen.compute.progress import Progress
from lichen.design import materials
from lichen.design.brief import read_brief
from lichen.design.composing import group_regions
from lichen.design.method import AutoMethod
from lichen.formats import read_coloured
from lichen.library.catalogue import list_names
from lichen.looks.placements.sheets import LaidSheet
from lichen.looks.sources import find_material
from lichen.materials.colouring import Colouring, Slot
from lichen.materials.finish import Finish
from lichen.methods import Target
from lichen.methods.diffusion.labelling import KINDS, kinds_of
from lichen.surface.caching import Surfaces
from lichen.surface.mesh import standardised
from support import shapes
from support.materials import as_bytes, noise

GREY, TOP_AND_LEGS = np.full(3, 0.8), np.arange(60).clip(11, 12) - 11


def drawn(mesh, slots=None, slot_of=TOP_AND_LEGS, seeds=(0,), earlier=None, laid=False, **options):
    """Looks, or what laying them gives."""
    target = Target(standardised(mesh), own=slots and Colouring(tuple(slots), slot_of))
    (cache,), progress, method = (
        Surfaces().of([target.mesh]),
        Progress(),
        AutoMethod(ModelOptions(look="auto", **options), earlier),
    )
    draw = method.prepare(target, cache, 1, progress) if laid else method.design(target, cache, progress)
    return [draw(seed, "cpu", progress) for seed in seeds]


def solid(look):
    return [layer for layer in look.layers if not layer.is_masked]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("Chrome.001", "metal"),
        ("bois_clair", "wood"),
        ("CHÊNE", "wood"),
        ("tela2", "fabric"),
        ("blackplastics", "plastic"),
        ("SeatLeatherCushion", "leather"),
        ("wood_painted", "paint"),
        ("Material.003", ""),
        ("washer", ""),
        ("木材", ""),
    ],
)
def test_a_name_states_a_kind(name, kind):
    assert kind_of(name) == kind


def test_slots_are_labelled_by_name_image_and_shading():
    lines = as_bytes(noise()[:, :1].repeat(128, axis=1)[..., None] * (1.1, 0.7, 0.4))
    slots = (
        Slot("a", GREY, picture="cuir_noir"),
        Slot("b", np.ones(3), lines),
        Slot("c", np.ones(3), as_bytes(noise()[..., None] * (1.1, 0.7, 0.4))),
        Slot("d", np.full(3, 0.5), finish=Finish(specular=0.9)),
        Slot("plastic", GREY, finish=Finish(opacity=0.3)),
    )
    found = kinds_of(Colouring(slots, np.zeros(1, int)))
    assert [KINDS[each] if each >= 0 else "" for each in found] == ["leather", "wood", "", "metal", ""]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_and_word_gives_presets_and_wood_is_never_blue(kind):
    random, presets = np.random.default_rng(0), set(list_names())
    assert set(materials._PRESET_OF.values()) <= presets
    for stated in (False, True) * 40:
        layers = materials.layers_for(materials.Wanted(kind, tuple(random.random(3)), stated), random)
        assert {layer.material for layer in layers} <= presets
        for layer in (each for each in layers if each.colour and find_material(each.material).kind == "wood"):
            assert 10 < 360 * colorsys.rgb_to_hsv(*layer.rgb)[0] < 45


@pytest.mark.parametrize("kind", ["fabric", "leather"])
def test_upholstery_is_dulled_unless_its_colour_is_the_artists(kind):
    lime, random = (0.5, 0.9, 0.1), np.random.default_rng(0)
    designed, stated = (materials.layers_for(materials.Wanted(kind, lime, own), random)[0] for own in (False, True))
    assert max(designed.rgb) < 0.6
    assert stated.rgb == pytest.approx(lime, abs=0.01)


def test_each_seed_is_another_design_and_copies_match():
    looks = drawn(shapes.table(), seeds=[*range(8), 0])
    assert looks[0] == looks[8]
    assert len({str(solid(look)) for look in looks}) == 8
    assert all(layer.parts in ((), (2,)) for look in looks for layer in solid(look))
    assert sum(find_material(look.layers[0].material).kind == "wood" for look in looks[:8]) >= 4


def test_names_colours_and_a_metallic_value_are_followed_unless_they_are_ignored():
    slots = [Slot("tela", np.array([0.2, 0.4, 0.8])), Slot("脚", np.full(3, 0.7), finish=Finish(metallic=1))]
    for made in drawn(shapes.table(), slots, seeds=range(3)):
        cloth, metal = solid(made)
        assert [(find_material(each.material).kind, each.slots) for each in (cloth, metal)] == [
            ("fabric", ("tela",)),
            ("metal", ("脚",)),
        ]
        assert cloth.colour == "#3366cc"
    ignoring = drawn(shapes.table(), slots, seeds=range(3), ignore_materials=True)
    assert ignoring == drawn(shapes.table(), seeds=range(3))
    wood, paint = drawn(shapes.table(), [Slot("Oak", np.array([0.2, 0.4, 0.8]))], np.zeros(60, int))[0].layers[:2]
    assert (wood.material, wood.colour, paint.material, paint.colour) == ("oak", None, "paint", "#3366cc")


def test_glass_pictures_and_lights_keep_their_materials():
    slots = [
        Slot("*", GREY),
        Slot("Glass", GREY, finish=Finish(transmission=1)),
        Slot("Screen", np.ones(3), picture="news"),
        Slot("Bulb", GREY, finish=Finish(emission=(1, 1, 1))),
    ]
    slot_of = np.arange(60) // 12 % 4
    assert drawn(shapes.table(), slots, slot_of, laid=True)[0].covered.tolist() == (slot_of == 0).tolist()
    assert drawn(shapes.table(), slots, slot_of, ignore_materials=True, laid=True)[0].covered.all()
    with pytest.raises(InputError, match="nothing to design: all of it is transparent"):
        drawn(shapes.table(), slots, np.ones(60, int))


def test_a_locked_layer_stays_where_it_lay_and_the_rest_is_drawn_again():
    legs = Layer(material="oak", parts=[2], colour="#402010", locked=True)
    made = drawn(shapes.table(), seeds=range(2), earlier=(Look([Layer(material="paint"), legs]), 5), laid=True)
    shifts = [next(c.source for c in each.texture.placed if c.layer == legs) for each in made]
    assert all(isinstance(each, LaidSheet) for each in shifts)
    assert np.array_equal(shifts[0].shifts, shifts[1].shifts)
    assert [solid(each.look)[0].parts for each in made] == [(1,), (1,)]
    assert made[0].look != made[1].look
    with pytest.raises(InputError, match="under locked layers"):
        drawn(shapes.table(), earlier=(Look([replace(legs, parts=[])]), 0))


@pytest.mark.parametrize("mesh", [shapes.sphere(), shapes.confetti(10_000, 0.01)], ids=["one part", "10,000 parts"])
def test_one_part_or_very_many_get_a_few_materials(mesh):
    look = drawn(mesh)[0]
    assert 1 <= len(solid(look)) <= 4
    assert (look.layers[0].parts, look.layers[0].slots) == ((), ())


def test_slots_beyond_the_limit_on_layers_keep_their_materials():
    slots = [Slot(f"plastic {n}", np.array([n / 60, 0.5, n % 2])) for n in range(60)]
    look = drawn(shapes.table(), slots, np.arange(60))[0]
    assert len(look.layers) == MAX_LAYERS
    assert len(look.layers[-1].slots) == MAX_LAYERS - 1


def test_the_command_needs_no_torch_and_its_saved_look_gives_the_same_file(tmp_path):
    (tmp_path / "t.obj").write_text(shapes.as_obj(shapes.table()))
    script = """import sys; sys.modules["torch"] = None
import lichen.cli
for choice in (["--look", "AUTO", "--save-look", "t.json"], ["--model", "furniture", "--steps", "2"]):
    assert lichen.cli.main(["generate", "t.obj", "-o", choice[1] + ".glb", "--resolution", "64", *choice]) == 0
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert json.loads((tmp_path / "t.json").read_text())["name"] == "Auto"
    lichen.generate(tmp_path / "t.obj", tmp_path / "b.glb", look=str(tmp_path / "t.json"), resolution=64)
    first, again = (read_coloured(tmp_path / name)[1].slots[0].image for name in ("AUTO.glb", "b.glb"))
    assert np.array_equal(first, again)


def test_parts_of_like_shape_share_a_material_and_others_do_not():
    brief = read_brief(Target(table := shapes.table()), lambda: np.arange(len(table.triangles)) % 4, True)
    drawn = [("wood", 0.5, 0.0), ("metal", 0.6, 0.2), ("wood", 0.55, 3.0), ("wood", 0.2, -3.0)]
    wanted = {n: materials.Wanted(kind, (v,) * 3, measures=(m,)) for n, (kind, v, m) in enumerate(drawn)}
    assert group_regions(brief, wanted, np.array([4.0, 3, 2, 1])) == [[0, 1], [2], [3]]

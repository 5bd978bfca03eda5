"""Groups, wear for each object, tints and glass."""

import numpy as np
import pytest

from lichen.base.look import Layer, Look
from lichen.base.options import ModelOptions
from lichen.compute.progress import Progress
from lichen.looks.method import LookMethod
from lichen.materials.colouring import Labels
from lichen.methods import Target
from lichen.surface.caching import Surfaces
from support import shapes
from support.materials import neon_fence, paints, save_set

RED, GREEN, BLUE = range(3)
BOX = shapes.box()
TRIANGLES, WEIGHTS, POINTS = shapes.points_on(BOX, 20_000)
IN_FIRST = TRIANGLES < 6


@pytest.fixture(scope="module")
def layer(tmp_path_factory):
    folder = paints(tmp_path_factory.mktemp("paints"))
    save_set(folder / "fence", neon_fence())
    return lambda name, **keys: Layer(material=str(folder / name), **keys)


def made(*layers, names=("First", "Second"), **look):
    target = Target(BOX, objects=Labels(names, np.arange(12) // 6))
    (cache,) = Surfaces().of([BOX])
    return LookMethod(Look(list(layers), **look), ModelOptions()).prepare(target, cache, 6, Progress())(
        0, "cpu", Progress()
    )


def seen(*layers, **look):
    return made(*layers, **look).texture.filtered(5e-4).sample(TRIANGLES, WEIGHTS)


def colours(*layers, **look):
    return seen(*layers, **look).albedo.argmax(axis=1)


def test_a_group_lies_on_its_faces_as_its_layers_would_lie_alone(layer):
    chipped = [layer("green"), layer("blue", mask="edges", width=0.05)]
    grouped = seen(layer("red"), Layer(layers=chipped, on=["First"])).albedo
    assert np.allclose(grouped[IN_FIRST], seen(*chipped).albedo[IN_FIRST], atol=1e-5)
    assert (grouped[~IN_FIRST].argmax(axis=1) == RED).all()


def test_a_groups_mask_and_opacity_apply_to_all_of_its_layers_once(layer):
    members = [layer("blue"), layer("green")]
    masked = colours(layer("red"), Layer(layers=members, mask="ground", width=0.4))
    assert np.array_equal(masked, colours(layer("red"), layer("green", mask="ground", width=0.4)))
    assert set(masked) == {RED, GREEN}
    halved = seen(layer("red"), Layer(layers=members, opacity=0.5)).albedo
    assert np.allclose(halved, seen(layer("red"), layer("green", opacity=0.5)).albedo, atol=1e-5)


def test_wear_is_set_for_a_group_and_for_each_object(layer):
    chipped = [layer("red"), layer("green", mask="edges", width=0.05)]
    assert np.array_equal(colours(Layer(layers=chipped, wear=0.9)), colours(*chipped, wear=0.9))
    uneven = colours(*chipped, object_wear={"First": 0.9, "Sec*": 0.0})
    assert np.array_equal(uneven[IN_FIRST], colours(*chipped, wear=0.9)[IN_FIRST])
    assert GREEN in uneven[IN_FIRST]
    assert GREEN not in uneven[~IN_FIRST]


def test_a_groups_colour_goes_to_its_main_layer(layer):
    chipped = [layer("red"), layer("green", mask="edges", width=0.05)]
    assert set(colours(Layer(layers=chipped, colour="#2020c0"))) == {GREEN, BLUE}


def test_an_empty_list_of_faces_covers_nothing_and_says_so(layer):
    result = made(layer("red"), layer("green", nowhere=True))
    assert (result.texture.sample(TRIANGLES, WEIGHTS).albedo.argmax(axis=1) == RED).all()
    assert result.warnings == ("Layer 2 (Green) covers nothing: its list of faces is empty.",)


def test_an_exact_name_is_no_pattern(layer):
    shown = colours(layer("red"), layer("green", on=["Leg[1]"]), names=("Leg[1]", "Leg1"))
    assert np.array_equal(shown == GREEN, IN_FIRST)


def test_tints_colour_a_layer_point_by_point(layer):
    tints = [(*point, *((0.8, 0.2, 0.2) if point[0] < 0.5 else (0.2, 0.2, 0.8))) for point in POINTS[:1500]]
    albedo = seen(layer("green", tints=tints)).albedo
    assert albedo[POINTS[:, 0] < 0.35].mean(axis=0) == pytest.approx([0.8, 0.2, 0.2], abs=0.02)
    assert albedo[POINTS[:, 0] > 0.65].mean(axis=0) == pytest.approx([0.2, 0.2, 0.8], abs=0.02)


def test_glass_lets_light_through_until_a_layer_covers_it(layer):
    assert seen(layer("red")).transmission is None
    samples = seen(layer("red", transmission=1.0), layer("green", on=["First"]))
    assert np.array_equal(samples.transmission, ~IN_FIRST)


def test_a_layer_with_an_opacity_map_covers_only_where_it_is_opaque(layer):
    samples = seen(layer("red"), layer("fence", size=0.4))
    assert samples.opacity is None
    assert np.mean(samples.albedo[:, GREEN] < 0.35) == pytest.approx(0.625**2, abs=0.06)

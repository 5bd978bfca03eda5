"""The causes of wear, on meshes whose geometry says where each must lie."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from lichen.base.errors import InputError
from lichen.base.look import Layer, Look, find_look, read_look
from lichen.base.look.defaults import suited
from lichen.base.look.masks import CAUSE_NAMES
from lichen.base.options import ModelOptions
from lichen.jobs.texture.job import texture_mesh
from lichen.library.catalogue import looks_folder
from lichen.looks.masks import knocks, streaks, visibility
from lichen.looks.method import LookMethod
from lichen.methods import Target
from lichen.surface.caching import Surfaces
from support import shapes
from support.looks import GREEN, is_, seen
from support.materials import paints


@pytest.fixture(scope="module")
def layer(tmp_path_factory):
    folder = paints(tmp_path_factory.mktemp("paints"))
    return lambda colour, **keys: Layer(material=str(folder / colour), **keys)


@pytest.fixture(scope="module")
def cover(layer):
    """How much green there is at random points, from 0 to 1, with the points and their triangles."""
    surfaces = Surfaces()

    def cover(mesh, *below, wear=0.5, **keys):
        layers = layer("red"), *below, layer("green", **keys)
        samples, points, triangles = seen(mesh, *layers, wear=wear, surfaces=surfaces, count=40_000)
        return ((samples.albedo[:, GREEN] - 0.1) / 0.65).clip(0, 1), points, triangles

    return cover


def porch():
    """A floor, half of which lies under a low roof. The floor's top is at a height of 0."""
    return shapes.joined(shapes.box((3, 1, 0.1), (0, 0, -0.1)), shapes.box((1.7, 2, 0.05), (-0.5, -0.5, 0.12)))


def on_floor(points):
    return (np.abs(points[:, 2]) < 1e-6) & (np.abs(points[:, 1] - 0.5) < 0.3)


def wall_with_a_bolt():
    """Its front is at y = 0, and the bolt at x = 0.5, z = 0.6."""
    return shapes.joined(shapes.box((1, 0.1, 1)), shapes.box((0.05, 0.05, 0.05), (0.475, -0.04, 0.575)))


def test_a_roof_shelters_the_floor_of_another_piece(cover):
    for mask, under, outside in (("exposed", 0, 1), ("sheltered", 1, 0)):
        green, points, _ = cover(porch(), mask=mask)
        assert green[on_floor(points) & (points[:, 0] < 0.7)].mean() == pytest.approx(under, abs=0.05)
        assert green[on_floor(points) & (points[:, 0] > 2)].mean() == pytest.approx(outside, abs=0.05)


def test_ambient_occlusion_is_dark_under_a_roof_and_leaves_the_colour_alone(layer):
    samples, points, _ = seen(porch(), layer("red"))
    under, outside = (on_floor(points) & side for side in (points[:, 0] < 0.7, points[:, 0] > 2))
    assert samples.occlusion[under].mean() < 0.25
    assert samples.occlusion[outside].mean() > 0.9
    assert samples.albedo[under, 0].mean() == pytest.approx(samples.albedo[outside, 0].mean(), abs=0.02)


@pytest.mark.parametrize("mask", ["edges", "knocks", "scratches", "streaks", "exposed"])
def test_nothing_reaches_what_lies_in_a_closed_box(cover, mask):
    nested = shapes.joined(shapes.box(), shapes.box((0.5, 0.5, 0.5), (0.25, 0.25, 0.25)))
    green, _, triangles = cover(nested, mask=mask, amount=0.7)
    assert (green[triangles < 12] > 0.2).mean() > 0.002
    assert green[triangles >= 12].max() < 0.05
    green, _, triangles = cover(nested, mask="sheltered")
    assert green[triangles >= 12].mean() > 0.9


def test_knocks_take_corners_first_and_vary_along_an_edge(cover):
    green, points, _ = cover(shapes.box(), mask="knocks", amount=0.35, width=0.03, pattern="flakes")
    inward = np.sort(np.minimum(points, 1 - points), axis=1)
    corners, edges, faces = inward[:, 2] < 0.05, (inward[:, 1] < 0.012) & (inward[:, 2] > 0.15), inward[:, 1] > 0.15
    assert green[corners].mean() > green[edges].mean() > 10 * green[faces].mean()
    assert 0.1 < green[edges].mean() < 0.8


def test_a_thin_bar_keeps_some_paint_between_its_edges(cover):
    mesh = shapes.joined(shapes.box(), shapes.box((0.03, 0.03, 1), (2, 0, 0)))
    green, _, triangles = cover(mesh, mask="knocks", amount=0.4)
    assert 0.02 < green[triangles >= 12].mean() < 0.6


def test_water_runs_down_from_a_bolt_and_from_rust(cover, layer):
    green, points, triangles = cover(wall_with_a_bolt(), mask="streaks", amount=0.8)
    x, y, z = points.T
    front = (np.abs(y) < 1e-6) & (triangles < 12)
    in_line = front & (np.abs(x - 0.5) < 0.025)
    below = green[in_line & (z > 0.48) & (z < 0.57)].mean()
    assert below > 0.2
    assert below > 5 * green[front & (np.abs(x - 0.5) > 0.1) & (z > 0.48) & (z < 0.57)].mean()

    spot = layer("blue", name="Rust", mask="painted", dabs=[(0.2, 0, 0.45, 0, -1, 0, 0.12, 1)])
    rusted = cover(wall_with_a_bolt(), spot, mask="streaks", amount=0.8)[0]
    added = rusted - green
    assert added[front & (np.abs(x - 0.2) < 0.06) & (z > 0.28) & (z < 0.36)].mean() > 0.05
    assert added[front & (z > 0.6)].max() < 0.1


def test_water_falls_off_an_overhang(cover):
    green, points, _ = cover(shapes.table(), mask="streaks", amount=1.0)
    x, y, z = points.T
    assert green[(np.abs(y) < 1e-6) & (z > 1)].mean() > 0.05
    assert green[(np.abs(z - 1) < 1e-6) & (np.abs(x - 0.75) < 0.4) & (np.abs(y - 0.5) < 0.4)].max() < 0.05


def hills(width):
    return shapes.sheet(lambda u, v: (width * u, width * v, 4 * width * np.maximum(u - 0.7, 0)), 20, 20)


@pytest.mark.parametrize("width", [1, 100])
def test_up_and_slope_tell_a_plain_from_a_cliff_on_any_terrain(cover, width):
    for mask, plain, cliff in (("up", 1, 0), ("slope", 0, 1)):
        green, points, _ = cover(hills(width), mask=mask, amount=0.6)
        assert green[points[:, 0] < 0.6 * width].mean() == pytest.approx(plain, abs=0.15)
        assert green[points[:, 0] > 0.8 * width].mean() == pytest.approx(cliff, abs=0.35)


@pytest.mark.parametrize("squares", [10, 120])
def test_a_valley_faces_up_however_finely_it_is_divided(cover, squares):
    valley = shapes.sheet(lambda u, v: (u, v, 0.4 * (u - 0.5) ** 2 + 0.4 * (v - 0.5) ** 2), squares, squares)
    green, _, _ = cover(valley, mask="up", amount=0.6)
    assert green.mean() > 0.8


def test_masks_are_added_multiplied_and_subtracted(cover):
    def halves(**keys):
        green, points, _ = cover(porch(), **keys)
        return [green[on_floor(points) & side].mean() for side in (points[:, 0] < 0.7, points[:, 0] > 2)]

    assert halves(mask="up", amount=0.8) == pytest.approx([1, 1], abs=0.06)
    assert halves(mask="up", amount=0.8, multiply=["sheltered"]) == pytest.approx([1, 0], abs=0.06)
    assert halves(mask="up", amount=0.8, subtract=["sheltered"]) == pytest.approx([0, 1], abs=0.06)
    assert halves(mask="exposed", add=["2 sheltered"]) == pytest.approx([1, 1], abs=0.06)
    with pytest.raises(InputError, match="'wetness' cannot be combined"):
        Layer(material="oak", add=["wetness"])


@pytest.mark.parametrize("mask", [*CAUSE_NAMES, "blotches"])
def test_more_wear_only_adds_to_what_was_there(cover, mask):
    keys = {"mask": mask, "add": ["0.3 ground"], "pattern": "chips"}
    new, used, ruined = (cover(wall_with_a_bolt(), wear=wear, **keys)[0] for wear in (0, 0.4, 0.8))
    assert new.max() < 0.02
    assert (ruined - used).min() > -0.1
    assert ruined.mean() > used.mean()


def test_the_stages_of_painted_steel_lie_within_each_other(cover):
    look = read_look(find_look("painted_steel", looks_folder()), looks_folder())
    stages = [each for each in look.layers if each.mask == "knocks"]
    assert [each.name for each in stages] == ["Rust Stain", "Blisters", "Primer", "Rust", "Deep Rust", "Bare Steel"]
    assert len({each.roughness for each in stages}) == len(stages)
    keys = ("mask", "amount", "add", "pattern")
    covers = [cover(wall_with_a_bolt(), **{key: getattr(each, key) for key in keys})[0] > 0.5 for each in stages]
    for earlier, later in pairwise(covers):
        assert earlier.sum() > later.sum() > 0
        assert earlier[later].mean() > 0.99


def test_a_change_of_wear_casts_no_rays(layer, monkeypatch):
    surfaces = Surfaces()
    layers = [layer("red"), *(layer("green", mask=mask) for mask in ("knocks", "streaks", "sheltered"))]
    before = seen(shapes.table(), *layers, surfaces=surfaces, wear=0.2)[0]
    for module, name in ((knocks, "find_hits"), (streaks, "find_drops"), (visibility, "find_visibility")):
        monkeypatch.delattr(module, name)
    after = seen(shapes.table(), *layers, surfaces=surfaces, wear=0.7)[0]
    assert is_(GREEN, after).mean() > is_(GREEN, before).mean()


@pytest.mark.parametrize("name", shapes.MESSY)
def test_messy_meshes_take_every_cause(layer, name):
    masks = ("knocks", "streaks", "scratches", "exposed", "sheltered", "slope", "occlusion")
    layers = [layer("red"), *(layer("green", mask=mask, amount=0.3, pattern="peeling") for mask in masks)]
    options = ModelOptions(resolution=64)
    (result,) = texture_mesh(Target(shapes.MESSY[name]()), LookMethod(Look(layers), options), options)
    albedo = result.baked.maps["albedo"]
    assert albedo[..., 2].max() < 40
    assert albedo[..., :2].sum(axis=2, dtype=int).min() > 120


def test_new_dust_is_soft_and_new_snow_is_thick():
    dust, snow = (suited(Layer(material=name, mask="up")) for name in ("dust", "snow"))
    assert dust.softness > 0.8 > snow.softness
    assert snow.thickness > 0.003 > dust.thickness
    assert suited(replace(dust, mask="none", softness=0.0)).softness == 0

"""Layers, parts, grain and masks, measured on meshes whose geometry is known."""

from dataclasses import replace

import numpy as np
import pytest

from lichen.base.look import Layer, Look
from lichen.base.options import ModelOptions
from lichen.jobs.texture.job import texture_mesh
from lichen.looks.masks import crevices, edges, visibility
from lichen.looks.measuring import parts_of, shape_of
from lichen.looks.method import LookMethod
from lichen.materials.colouring import Colouring, Slot
from lichen.materials.finish import Finish
from lichen.methods import Target
from lichen.surface.caching import Surfaces
from lichen.surface.mesh import Mesh, standardised
from support import shapes
from support.looks import GREEN, RED, is_, made, seen
from support.materials import neon_fence, paints, save_set


@pytest.fixture(scope="module")
def layer(tmp_path_factory):
    folder = paints(tmp_path_factory.mktemp("paints"))
    save_set(folder / "fence", neon_fence())
    (folder / "fence" / "cavity.png").write_bytes((folder / "fence" / "opacity.png").read_bytes())
    return lambda name, **keys: Layer(material=str(folder / name), **keys)


def from_edges(points):
    """Of the unit cube."""
    return np.sort(np.minimum(points, 1 - points), axis=1)[:, 1]


def rounded_box(radius=0.02):
    ball = shapes.sphere(2000)
    return replace(ball, vertices=0.5 + np.sign(ball.vertices) * (0.5 - radius) + radius * ball.vertices)


@pytest.mark.parametrize(
    "mesh", [shapes.box(), shapes.split(shapes.box()), rounded_box()], ids=["box", "split", "bevel"]
)
def test_edges_wear_at_a_width_in_metres(layer, mesh):
    for width in (0.02, 0.06):
        samples, points, _ = seen(mesh, layer("red"), layer("green", mask="edges", width=width, amount=0.7))
        worn, distance = is_(GREEN, samples), from_edges(points)
        assert worn[distance < 0.3 * width + 0.004].mean() > 0.6
        assert worn[distance > 2 * width + 0.02].mean() < 0.06
        assert 0.3 * width < np.median(distance[worn]) < 1.2 * width


def test_a_chip_has_a_crisp_uneven_border_with_a_step_in_the_normals(layer):
    flat = {"relief": 0.0}
    samples, points, _ = seen(shapes.box(), layer("red", **flat), layer("green", mask="edges", width=0.05, **flat))
    mixed = samples.albedo[:, :2].min(axis=1) > 0.2
    assert mixed.mean() < 0.05  # not airbrushed
    band = (from_edges(points) > 0.02) & (from_edges(points) < 0.03)
    assert 0.15 < is_(GREEN, samples)[band].mean() < 0.85  # not ruled
    steep = np.linalg.norm(samples.tilt, axis=1) > 0.05
    assert steep[mixed].mean() > 0.6
    assert steep[~mixed].mean() < 0.05
    assert samples.height[is_(GREEN, samples)].mean() < samples.height[is_(RED, samples)].mean()
    # In register: the roughness changes exactly where the colour does.
    assert ((samples.roughness > 0.25) == is_(GREEN, samples)).mean() > 0.995


def test_crevices_are_where_parts_meet_and_up_and_ground_are_where_they_say(layer):
    table = shapes.table()

    def covered(mask, **keys):
        samples, points, triangles = seen(table, layer("red"), layer("green", mask=mask, amount=0.7, **keys))
        return is_(GREEN, samples), points[:, 2], triangles >= 12

    dirty, z, legs = covered("crevices", width=0.05)
    assert dirty[legs & (z > 0.98) & (z < 1)].mean() > 0.7
    assert dirty[legs & (z < 0.7)].mean() < 0.05
    assert dirty[z > 1.079].mean() < 0.05
    dusty, z, legs = covered("up")
    assert dusty[z > 1.079].mean() > 0.9
    assert dusty[~legs & (z < 1 + 1e-6)].mean() == 0
    muddy, z, _ = covered("ground", width=0.2)
    assert muddy[z < 0.05].mean() > 0.9
    assert muddy[z > 0.6].mean() == 0


def test_a_fan_of_slivers_is_measured_as_any_other_floor(layer):
    """A wall stands at the far end of the slivers, and its dirt must not run along them."""
    rim = np.column_stack([np.linspace(-0.3, 0.3, 61), np.ones(61), np.zeros(61)])
    fan = Mesh.from_triangles(np.vstack([rim, np.zeros(3)]), np.array([[61, n + 1, n] for n in range(60)]))
    scene = shapes.joined(fan, shapes.box((1, 0.1, 0.5), (-0.5, 1, -0.1)))
    samples, points, triangles = seen(scene, layer("red"), layer("green", mask="crevices", width=0.05, amount=0.7))
    assert is_(GREEN, samples)[(triangles < 60) & (points[:, 1] > 0.985)].mean() > 0.7
    assert is_(GREEN, samples)[(triangles < 60) & (points[:, 1] < 0.85)].mean() < 0.05


def test_one_slider_scales_every_mask(layer):
    for mask in ("edges", "crevices", "up", "ground", "blotches"):
        layers = layer("red"), layer("green", mask=mask)
        shares = [is_(GREEN, seen(shapes.table(), *layers, wear=wear, count=8000)[0]).mean() for wear in (0, 0.4, 0.9)]
        assert 0 == shares[0] < shares[1] < shares[2], mask


def grain_ratio(mesh, texture, triangles, way):
    """The change along a direction, over that across it, on some triangles."""
    random, changes = np.random.default_rng(0), []
    triangles = random.choice(triangles, 2000)
    corners, weights = mesh.vertices[mesh.faces[triangles]], 0.1 + 0.7 * random.dirichlet(np.ones(3), 2000)
    sides = corners[:, 1:] - corners[:, :1]
    normals = np.cross(sides[:, 0], sides[:, 1])
    along = np.broadcast_to(way(corners.mean(axis=1)), normals.shape)
    for direction in (along, np.cross(normals, along)):
        step = 0.002 * direction / np.linalg.norm(direction, axis=1, keepdims=True)
        moved = np.einsum("nd,ndk->nk", step, np.linalg.pinv(sides))
        there = weights + np.column_stack([-moved.sum(axis=1), moved])
        changes.append(
            np.median(np.abs(texture.sample(triangles, there).albedo - texture.sample(triangles, weights).albedo))
        )
    return changes[0] / changes[1]


def test_grain_runs_along_each_board_and_round_a_bent_tube(layer):
    table = shapes.table()
    texture = made(table, layer("lines", size=0.3)).texture.filtered(2e-4)
    level = np.ptp(table.vertices[table.faces][..., 2], axis=1) == 0
    assert grain_ratio(table, texture, np.flatnonzero(level[:12]), lambda _: (1, 0, 0)) < 0.2
    assert grain_ratio(table, texture, 12 + np.flatnonzero(~level[12:]), lambda _: (0, 0, 1)) < 0.2
    upright = made(table, layer("lines", size=0.3, grain="y")).texture.filtered(2e-4)
    assert grain_ratio(table, upright, np.flatnonzero(level[:12]), lambda _: (1, 0, 0)) > 5

    def arch(u, v):
        reach = 0.5 + 0.04 * np.cos(2 * np.pi * v)
        return reach * np.cos(np.pi * u), 0.04 * np.sin(2 * np.pi * v), reach * np.sin(np.pi * u)

    tube = shapes.sheet(arch, 30, 10)
    texture = made(tube, layer("lines", size=0.3)).texture.filtered(2e-4)
    assert grain_ratio(tube, texture, np.arange(len(tube.faces)), lambda at: np.cross(at, (0, 1, 0))) < 0.3


def test_grain_runs_along_a_sunken_panel_that_is_not_quite_flat(layer):
    def door(u, v):
        column, row, steps = (5 * u).round().astype(int), (5 * v).round().astype(int), np.array([0, 8, 9, 41, 42, 50])
        sunken = (np.abs(column - 2.5) < 1) & (np.abs(row - 2.5) < 1)
        return steps[column] / 70, steps[row] / 100, -0.06 * sunken + 1e-4 * (column == 2) * (row == 2)

    mesh = shapes.sheet(door, 5, 5)
    texture = made(mesh, layer("lines", size=0.3)).texture.filtered(2e-4)
    assert grain_ratio(mesh, texture, np.array([24, 25]), lambda _: (1, 0, 0)) < 0.2


def test_each_board_is_cut_from_another_place(layer):
    table, weights = shapes.table(), np.random.default_rng(0).dirichlet(np.ones(3), 2000)
    texture = made(table, layer("red", size=0.2)).texture.filtered(5e-4)
    legs = [texture.sample(np.arange(2000) % 8 + 12 * leg, weights).albedo[:, 0] for leg in (1, 2, 3, 4)]
    assert np.abs(np.corrcoef(legs) - np.eye(4)).max() < 0.25


def test_sizes_are_in_metres_whatever_the_unit(layer):
    layers = layer("red", size=0.3), layer("green", mask="edges", width=0.03)
    metres = seen(shapes.box(), *layers)[0].albedo
    assert np.abs(seen(shapes.box((100, 100, 100)), *layers, metres=0.01)[0].albedo - metres).mean() < 0.002
    assert np.abs(seen(shapes.box((100, 100, 100)), *layers, metres=0.02)[0].albedo - metres).mean() > 0.02


def test_a_colour_and_a_roughness_keep_the_variation(layer):
    plain, set_ = (
        seen(shapes.box(), layer("green", **keys))[0] for keys in ({}, {"colour": "#3060c0", "roughness": 0.8})
    )
    assert np.allclose(set_.albedo.mean(axis=0), np.array([0x30, 0x60, 0xC0]) / 255, atol=0.02)
    assert abs(set_.roughness.mean() - 0.8) < 0.02
    assert np.corrcoef(plain.albedo[:, 1], set_.albedo[:, 1])[0, 1] > 0.95
    assert np.corrcoef(plain.roughness, set_.roughness)[0, 1] > 0.9


def test_changing_one_layer_leaves_the_others_and_measures_nothing_again(layer, monkeypatch):
    table, surfaces = shapes.table(), Surfaces()
    layers = [layer("red"), layer("green", parts=[2]), layer("blue", mask="edges")]
    before, _, triangles = seen(table, *layers, surfaces=surfaces)
    for module, name in ((edges, "find_edges"), (crevices, "find_crevices"), (visibility, "find_visibility")):
        monkeypatch.delattr(module, name)
    after = seen(table, layers[0], replace(layers[1], colour="#ffffff"), layers[2], surfaces=surfaces)[0]
    for channel in ("albedo", "roughness", "height", "tilt"):
        assert np.array_equal(getattr(before, channel)[triangles < 12], getattr(after, channel)[triangles < 12])
    assert np.median(after.albedo[triangles >= 12]) > 0.9


def test_parts_group_copies_and_mirror_images_and_take_in_crumbs():
    wedge = shapes.box((0.2, 0.1, 1))
    wedge = replace(wedge, vertices=wedge.vertices + np.outer(np.arange(8) == 7, (0.15, 0.05, 0.1)))
    mirrored = shapes.flipped(replace(wedge, vertices=wedge.vertices * (-1, 1, 1) + (2, 0, 0)), 1)
    top, screw = shapes.box((2, 1, 0.1), (0, 0, 1.2)), shapes.box((0.005, 0.005, 0.005), (1, 0.5, 1.299))
    mesh = standardised(shapes.joined(top, wedge, mirrored, screw))
    (cache,) = Surfaces().of([mesh])
    shape = shape_of(Target(mesh), cache)
    parts = parts_of(shape, cache)
    assert parts.sets[shape.surface.home][::12].tolist() == [0, 1, 1, 0]
    assert len(set(parts.of[shape.surface.home][::12])) == 3
    assert len(set(parts_of(shape, cache, panels=True).of[shape.surface.home][:12])) == 6


def test_glass_is_left_out_a_cut_out_stays_and_a_layer_weathers_the_artists_own(layer):
    box, holes = shapes.box(), np.uint8([[[0], [0], [255], [255]]])
    slots = (
        Slot("Wood", np.array([0.1, 0.1, 0.9]), finish=Finish(roughness=0.2)),
        Slot("Glass", np.ones(3), finish=Finish(transmission=1.0)),
        Slot("Leaf", np.array([0.1, 0.1, 0.9]), finish=Finish(maps={"opacity": lambda: holes})),
    )
    own = Colouring(slots, np.array([1, 1, 0, 0, 0, 0, 0, 0, 2, 2, 0, 0]), box.vertices[box.faces][..., :2])
    assert made(box, layer("red"), own=own).covered.tolist() == (own.slot_of != 1).tolist()
    assert made(box, layer("red", on=["GLA*"]), own=own).covered.tolist() == (own.slot_of == 1).tolist()
    samples, points, triangles = seen(box, layer("green", mask="edges"), own=own)
    wood, leaf = own.slot_of[triangles] == 0, own.slot_of[triangles] == 2
    assert np.allclose(np.median(samples.albedo[wood], axis=0), (0.1, 0.1, 0.9), atol=0.01)
    assert np.median(samples.roughness[wood]) == pytest.approx(0.2)
    assert is_(GREEN, samples)[wood].mean() > 0.02
    assert samples.opacity[wood].min() == pytest.approx(1)
    assert samples.opacity[leaf & (np.abs(points[:, 0] - 0.25) < 0.1)].max() == 0
    assert samples.opacity[leaf & (np.abs(points[:, 0] - 0.75) < 0.1)].min() == pytest.approx(1)


def test_dabs_and_vertex_groups_mask_a_layer(layer):
    box, dab = shapes.box(), (0.5, 0.5, 1, 0, 0, 1, 0.25, 1)
    samples, points, _ = seen(box, layer("red"), layer("green", mask="painted", dabs=[dab]))
    away = np.linalg.norm(points - dab[:3], axis=1)
    assert is_(GREEN, samples)[away < 0.1].mean() > 0.98
    assert not is_(GREEN, samples)[away > 0.27].any()
    erased = seen(box, layer("red"), layer("green", dabs=[(*dab[:7], -1)]))[0]
    assert is_(RED, erased)[away < 0.1].mean() > 0.98
    assert is_(GREEN, erased)[away > 0.27].all()
    grouped = seen(box, layer("red"), layer("green", group="G"), groups={"G": box.vertices[box.faces][..., 0]})[0]
    assert is_(GREEN, grouped)[points[:, 0] > 0.8].all()
    assert not is_(GREEN, grouped)[points[:, 0] < 0.2].any()


@pytest.mark.parametrize("model", ["pebbles", "furniture", "worn_paint"])
def test_any_methods_model_can_be_a_layer(layer, model):
    samples, _, triangles = seen(shapes.table(), layer("red"), Layer(material=model, parts=[2]), count=4000)
    top, legs = samples.albedo[triangles < 12], samples.albedo[triangles >= 12]
    assert top[:, GREEN].max() < 0.15 < legs[:, GREEN].mean()
    assert legs.std(axis=0).max() > 0.001


@pytest.mark.parametrize("name", shapes.MESSY)
def test_messy_meshes_take_every_mask(layer, name):
    layers = [layer("red"), *(layer("green", mask=mask, amount=0.3) for mask in ("edges", "crevices", "up", "ground"))]
    options = ModelOptions(resolution=128)
    (result,) = texture_mesh(Target(shapes.MESSY[name]()), LookMethod(Look(layers), options), options)
    albedo = result.baked.maps["albedo"]
    assert albedo[..., 2].max() < 40
    assert albedo[..., :2].sum(axis=2, dtype=int).min() > 120


def test_the_holes_of_a_cut_out_go_through_and_its_lights_go_out_under_a_coat(layer):
    plain = seen(shapes.box(), layer("red"), count=10)[0]
    assert (plain.opacity, plain.emission) == (None, None)
    alone = seen(shapes.box(), layer("fence", size=0.4, cut_out=True))[0]
    assert alone.opacity.mean() == pytest.approx(1 - 0.625**2, abs=0.03)
    assert np.mean(np.abs(alone.opacity - 0.5) < 0.3) < 0.12
    assert alone.emission.mean(axis=0) == pytest.approx([0.375, 0.188, 0], abs=0.03)
    assert np.quantile(alone.emission[:, 0] - alone.opacity, 0.999) < 0.1
    assert alone.albedo.min() > 0.3
    worn = seen(shapes.box(), layer("fence", size=0.4, cut_out=True), layer("green", mask="edges", width=0.1))[0]
    assert np.array_equal(worn.opacity, alone.opacity)
    assert worn.emission[worn.albedo[:, 0] < 0.15].max() < 0.15 < alone.emission[worn.albedo[:, 0] < 0.15].mean()
    twice = made(shapes.box(), layer("fence", size=0.4), layer("fence", mask="up"))
    assert twice.warnings == ("One image of fence was not used: cavity.png.",)


def test_the_holes_of_a_masked_layer_show_what_lies_under_it(layer):
    samples, points, _ = seen(shapes.box(), layer("red"), layer("fence", mask="up", amount=1.0, size=0.4))
    assert samples.opacity is None
    top, bare, untouched = points[:, 2] > 0.999, samples.albedo[:, 1] < 0.35, samples.albedo[:, 1] < 0.11
    assert bare[top].mean() == pytest.approx(0.625**2, abs=0.06)
    assert samples.emission[top, 0].mean() > 0.3
    assert samples.emission[untouched].max() < 0.03  # as much of the fence as that bound lets in


def test_the_artists_emission_map_stays_lit_between_a_layers_chips(layer):
    mesh, glow = shapes.box(), np.full((2, 2, 3), (0, 128, 255), np.uint8)
    slot = Slot("lamp", np.ones(3), finish=Finish(emission=(1.0, 1.0, 0.5), maps={"emission": lambda: glow}))
    own = Colouring((slot,), np.zeros(len(mesh.faces), int), np.zeros((len(mesh.faces), 3, 2)))
    samples = seen(mesh, layer("green", mask="edges", width=0.05), own=own, count=3000)[0]
    assert np.median(samples.emission, axis=0) == pytest.approx([0, 0.502, 0.735], abs=0.002)
    assert samples.emission[samples.albedo[:, 0] < 0.15].max() < 0.1

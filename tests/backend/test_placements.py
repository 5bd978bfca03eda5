"""Charts, patches and growth: which a part gets, and that each keeps a material's lines and contrast."""

import numpy as np
import pytest

from lichen.base.errors import InputError
from lichen.base.look import Layer, Look
from lichen.base.options import ModelOptions
from lichen.compute.progress import Progress
from lichen.library.catalogue import find_model
from lichen.library.model_file import read_model
from lichen.looks.measuring import shape_of
from lichen.looks.method import LookMethod
from lichen.looks.model_sheets import sheet_of
from lichen.looks.placements.patches import curves_both_ways
from lichen.methods import Target
from lichen.surface.caching import SurfaceCache
from lichen.surface.cleaning import clean
from lichen.surface.mesh import Mesh
from support import shapes
from support.materials import from_height, noise

ROWS = 0.5 + 0.3 * np.sin(2 * np.pi * 8 * (np.arange(128) + 0.5) / 128)[:, None] * np.ones(128)  # eight to a sheet


def made(mesh, textures=None, seed=0, **keys):
    cache = SurfaceCache(clean(mesh))
    layer = Layer(**{"material": "test", **keys})
    method = LookMethod(Look([layer]), ModelOptions(device="cpu"), textures and {"test": textures})
    return method.prepare(Target(mesh), cache, cache.surface.area, Progress())(seed, "cpu", Progress())


def reds(mesh, synthesis, count=8000):
    triangles, weights, points = shapes.points_on(mesh, count)
    return synthesis.texture.filtered(0.002).sample(triangles, weights).albedo[:, 0], points


def turned(profile, sides=32):
    """A surface of revolution about z, from (radius, height) rows."""
    angles = 2 * np.pi * np.arange(sides) / sides
    vertices = [(radius * np.cos(a), radius * np.sin(a), height) for radius, height in profile for a in angles]
    quads = [
        (row * sides + k, row * sides + (k + 1) % sides, (row + 1) * sides + (k + 1) % sides, (row + 1) * sides + k)
        for row in range(len(profile) - 1)
        for k in range(sides)
    ]
    return Mesh.from_triangles(np.array(vertices), np.array(quads)[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3))


def test_only_parts_that_curve_both_ways_get_patches():
    heights = np.linspace(0, 1, 24)
    around = np.linspace(0, 2 * np.pi, 13)
    meshes = {
        "ball": shapes.sphere(),
        "vase": turned(np.column_stack([0.25 + 0.15 * np.sin(6 * heights), heights])),
        "box": shapes.box(),
        "pipe": turned([(0.3, 0), (0.3, 1)]),
        "hoop": turned(np.column_stack([1 + 0.03 * np.cos(around), 0.03 * np.sin(around)])),
    }
    patched = {
        name
        for name, mesh in meshes.items()
        if curves_both_ways(shape_of(Target(mesh), SurfaceCache(clean(mesh)))).all()
    }
    assert patched == {"ball", "vase"}


@pytest.mark.parametrize("size", [(2, 0.3, 1), (1, 0.3, 2.5)])
def test_courses_are_level_on_every_wall_and_meet_at_its_corners(size):
    mesh = shapes.box(size)
    red, points = reds(mesh, made(mesh, from_height(ROWS), size=1.0))
    walls = (points[:, 2] > 1e-6) & (points[:, 2] < size[2] - 1e-6)
    wave = np.exp(2j * np.pi * 8 * points[walls, 2])
    assert abs(np.mean((red[walls] - 0.5) * wave)) > 0.95 * 0.15


def test_bricks_that_repeat_too_loosely_to_be_a_lattice_are_level_on_a_tall_wall():
    mesh = shapes.box((1.5, 0.3, 2.8))
    texture = made(mesh, material="old_bricks", placement="charts").texture.filtered(0.01)
    triangles, weights, points = shapes.points_on(mesh, 20_000)
    tilts = texture.sample(triangles, weights).tilt[points[:, 1] < 1e-6]
    assert tilts[:, 2].std() > 1.2 * tilts[:, 0].std()


def jumps(mesh, synthesis):
    """The share of short steps over which the colour changes by more than smooth noise does."""
    triangles, weights, _ = shapes.points_on(mesh, 40_000)
    texture = synthesis.texture.filtered(0.002)
    here, there = (texture.sample(triangles, weights + step).albedo[:, 0] for step in (0, np.array([-0.02, 0.02, 0])))
    return np.mean(np.abs(there - here) > 0.06), here.std()


def test_a_ball_has_no_cuts_and_keeps_the_sheets_contrast():
    mesh = shapes.sphere()
    share, contrast = jumps(mesh, made(mesh, from_height(noise(128, 3)), size=3.0))
    assert share < 2e-4
    assert contrast == pytest.approx(noise(128, 3).std(), rel=0.2)


def test_rows_run_on_round_a_ball_in_patches_and_break_in_charts():
    mesh = shapes.sphere(3000)
    triangles, weights, points = shapes.points_on(mesh, 60_000)

    def breaks(placement):
        """How much the colour differs between places that lie side by side at one height."""
        red = made(mesh, from_height(ROWS), size=2.0, placement=placement).texture.filtered(0.004)
        red = red.sample(triangles, weights).albedo[:, 0]
        order = np.lexsort((np.arctan2(points[:, 1], points[:, 0]), np.round(points[:, 2] / 0.004)))
        steps = np.abs(np.diff(red[order]))[np.abs(points[order[1:], 2]) < 0.85]
        return np.mean(steps > 0.2)

    assert breaks("auto") < 0.25 * breaks("charts")


@pytest.mark.parametrize("placement", ["charts", "patches"])
def test_an_angle_turns_a_sheet_anticlockwise(placement):
    mesh = shapes.box((1, 0.2, 1))
    red, points = reds(mesh, made(mesh, from_height(ROWS), size=1.0, angle=30, placement=placement), 30_000)
    front = (points[:, 1] < 1e-6) & (np.abs(points[:, [0, 2]] - 0.5).max(axis=1) < 0.15)
    angles = np.radians(np.arange(0, 180, 10))
    across = np.outer(-np.sin(angles), points[front, 0]) + np.outer(np.cos(angles), points[front, 2])
    assert np.abs(np.exp(2j * np.pi * 8 * across) @ (red[front] - 0.5)).argmax() == 3


@pytest.mark.parametrize("gap", [0.1, 0.2, 0.8])
def test_neighbouring_boards_never_match_and_a_seed_cuts_them_anew(gap):
    board = shapes.box((0.7, 0.08, 0.02))
    mesh = shapes.joined(*(shapes.box((0.7, 0.08, 0.02), (0, gap * number, 0)) for number in range(12)))
    triangles, weights, _ = shapes.points_on(board, 1500)

    def boards(seed):
        texture = made(mesh, seed=seed, material="oak").texture.filtered(0.002)
        return np.array([texture.sample(triangles + 12 * number, weights).albedo[:, 0] for number in range(12)])

    first, second = boards(0), boards(1)
    assert np.diagonal(np.corrcoef(first), 1).max() < 0.5
    assert np.diagonal(np.corrcoef(first, second), 12).mean() < 0.3


def test_a_model_is_laid_as_the_same_material_is():
    mesh = shapes.table()
    as_material, as_model = (reds(mesh, made(mesh, material="oak", **keys))[0] for keys in ({}, {"feature_scale": 1}))
    assert np.array_equal(as_material, as_model)


def test_an_automaton_grows_at_its_true_size_unless_that_takes_too_many_cells():
    mesh = shapes.box()
    assert made(mesh, material="moss").grown == (0,)
    assert made(mesh, material="moss", placement="charts").grown == ()
    assert made(mesh, material="honeycomb").grown == ()
    with pytest.raises(InputError, match="Oak is a flat sheet, and cannot grow"):
        made(mesh, material="oak", placement="grown")


@pytest.mark.parametrize("name", shapes.MESSY)
def test_a_messy_mesh_gets_a_sheets_colours_in_patches(name):
    mesh = shapes.MESSY[name]()
    size = np.sqrt(clean(mesh).area) / 2
    texture = made(mesh, material="bricks", placement="patches", size=size).texture.filtered(size / 128)
    albedo = texture.sample(*shapes.points_on(mesh, 3000)[:2]).albedo
    sheet = sheet_of(read_model(find_model("bricks")), "bricks", 128).albedo / 255
    assert (albedo.mean(), albedo.std()) == pytest.approx((sheet.mean(), sheet.std()), rel=0.3)

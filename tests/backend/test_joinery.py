"""End grain on timber, and the seams of upholstery."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from lichen.base.look import Layer
from lichen.base.messages import Guides
from lichen.compute.arrays import dot, unit
from lichen.jobs.texture.look_files import look_of
from lichen.looks.seams.layer import place_seams
from lichen.looks.seams.threads import nearest_steps
from lichen.materials.colouring import Labels
from lichen.methods import Target
from lichen.surface.caching import Surfaces
from lichen.surface.mesh import Mesh
from support import looks, shapes
from support.materials import paints

_SURFACES = Surfaces()  # so that each mesh is measured once
made = partial(looks.made, surfaces=_SURFACES)
seen = partial(looks.seen, surfaces=_SURFACES)


@pytest.fixture(scope="module")
def cloth(tmp_path_factory):
    return Layer(material=str(paints(tmp_path_factory.mktemp("cloth")) / "red"), relief=0, placement="charts")


def changes(mesh, layer, without, **target):
    """Points, the samples there, and those of a layer that lacks some keys."""
    samples, points, _ = seen(mesh, layer, **target)
    return points, samples, seen(mesh, replace(layer, **without), **target)[0]


def test_a_posts_ends_have_darker_rings_and_its_sides_stay():
    post = shapes.box((0.1, 0.1, 0.25))
    points, samples, plain = changes(post, Layer(material="oak"), {"end_grain": False})
    is_end = np.abs(points[:, 2] - 0.125) > 0.124999
    assert np.array_equal(samples.albedo[~is_end], plain.albedo[~is_end])
    assert 0.6 < samples.albedo[is_end].mean() / plain.albedo[is_end].mean() < 0.85

    def radial_share(tilts):
        """The most of the slopes' energy on one end that points at any one centre. Stripes have half."""
        top = points[:, 2] > 0.249999
        outward = unit(points[top, :2] - np.mgrid[0.02:0.08:0.002, 0.02:0.08:0.002].reshape(2, -1).T[:, None])
        is_near = np.linalg.norm(points[top, :2] - 0.05, axis=1) < 0.05
        return (dot(outward, tilts[top, :2])[:, is_near] ** 2).sum(axis=1).max() / (tilts[top][is_near] ** 2).sum()

    assert radial_share(samples.tilt) > 0.75 > radial_share(plain.tilt)


@pytest.mark.parametrize(("material", "size"), [("oak", (1, 1, 1.2)), ("brushed_steel", (0.1, 0.1, 1))])
def test_a_cabinet_and_a_metal_bar_have_no_end_grain(cloth, material, size):
    lines = Path(cloth.material).with_name("lines")
    material = str(shutil.copytree(lines, lines.with_name(material)))
    _, samples, plain = changes(shapes.box(size), Layer(material=material), {"end_grain": False}, count=2000)
    assert np.array_equal(samples.albedo, plain.albedo)


def test_a_bent_rail_has_end_grain_on_its_ends():
    angles = np.linspace(0, np.pi, 25).repeat(4)
    radii, heights = np.tile([[0.3, 0.35, 0.35, 0.3], [0, 0, 0.05, 0.05]], 25)
    quads = [
        [4 * n + k, 4 * n + 4 + k, 4 * n + 4 + (k + 1) % 4, 4 * n + (k + 1) % 4] for n in range(24) for k in range(4)
    ]
    vertices = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])
    rail = shapes.from_quads(vertices, [*quads, [0, 1, 2, 3], [99, 98, 97, 96]])
    points, samples, plain = changes(rail, Layer(material="oak"), {"end_grain": False})
    assert np.array_equal((samples.albedo != plain.albedo).any(axis=1), points[:, 1] < 1e-9)


@pytest.mark.parametrize("style", ["plain", "stitches", "piping"])
def test_seams_run_along_creases_with_wrinkles_beside_them(cloth, style):
    sewn = replace(cloth, seams=style, seam_width=0.01)
    points, samples, plain = changes(shapes.box((0.6, 0.6, 0.6)), sewn, {"seams": None})
    gaps = np.sort(np.minimum(points, 0.6 - points), axis=1)[:, 1]
    tilts = np.linalg.norm(samples.tilt, axis=1)
    assert tilts[gaps > 0.14].max() == 0
    assert tilts[(gaps > 0.04) & (gaps < 0.06)].mean() > 0.04
    smooth = seen(shapes.box((0.6, 0.6, 0.6)), replace(sewn, wrinkles=0))[0]
    assert np.linalg.norm(smooth.tilt, axis=1)[gaps > 0.05].max() < 0.01
    assert (smooth.height[gaps < 0.002].mean() > 0.5) == (style == "piping")
    is_thread = samples.albedo[:, 1] > plain.albedo[:, 1] + 0.1
    assert is_thread.any() == (style == "stitches")
    assert (np.abs(gaps[is_thread] - 0.01) < 0.003).all()


def test_a_rounded_cushion_is_sewn_over_its_bends_and_a_ball_is_not(cloth):
    ball = shapes.sphere(4000)
    rounded = ball.vertices / np.linalg.norm(ball.vertices, 10, axis=1, keepdims=True)
    piped = replace(cloth, seams="piping", wrinkles=0)
    samples, points, _ = seen(Mesh.from_triangles(0.3 * rounded, ball.faces), piped)
    _, middle, largest = np.sort(np.abs(points), axis=1).T
    is_steep = np.linalg.norm(samples.tilt, axis=1) > 0.3
    assert is_steep[largest - middle < 0.005].mean() > 0.3
    assert (largest - middle)[is_steep].max() < 0.03
    assert np.abs(seen(Mesh.from_triangles(0.3 * ball.vertices, ball.faces), piped)[0].tilt).max() == 0


def test_marked_edges_and_borders_with_other_materials_are_sewn(cloth):
    grid = shapes.square(4, 4)
    line = np.flatnonzero(np.isclose(grid.vertices[:, 0], 0.25))
    right = grid.vertices[grid.faces].mean(axis=1)[:, 0] > 0.75
    target = {"guides": Guides(seams=np.column_stack([line[:-1], line[1:]])), "objects": Labels(("a", "b"), 1 * right)}
    samples, points, _ = seen(grid, replace(cloth, seams="piping", wrinkles=0), replace(cloth, on=["b"]), **target)
    inner = np.abs(points[:, :2] - 0.5).max(axis=1) < 0.4
    across = points[inner & (np.linalg.norm(samples.tilt, axis=1) > 0.3), 0]
    assert set(np.round(across * 20)) == {5, 15}
    assert across.max() <= 0.75


def test_the_bundled_upholstery_is_sewn_unless_its_group_says_not(cloth):
    for name in ("velvet", "worn_linen", "faded_tweed", "old_leather", "black_leather"):
        assert any(layer.is_sewn for layer in look_of(name).layers), name
    group = Layer(layers=[replace(cloth, seams="piping")])
    cushion = shapes.box((0.5, 0.5, 0.15))
    assert made(cushion, group).texture.relief > made(cushion, replace(group, seams="none")).texture.relief


def test_the_tuned_search_finds_the_steps_that_a_plain_one_does(cloth):
    box = shapes.box((0.4, 0.3, 0.1))
    (cache,) = Surfaces().of([box])
    threads = place_seams(cloth, np.ones(12, bool), Target(box), cache).threads
    points = np.array([0.2, 0.15, 0.1]) + 0.2 * np.sin(np.outer(np.linspace(0, 9, 2000), [1, 1.7, 0.6]))
    steps, shares = nearest_steps(threads, np.zeros(len(points), np.int32), points)
    offsets = points[:, None] - threads.starts
    along = (dot(offsets, threads.steps) / dot(threads.steps, threads.steps)).clip(0, 1)
    least = np.linalg.norm(offsets - along[..., None] * threads.steps, axis=2).min(axis=1)
    found = np.linalg.norm(points - threads.starts[steps] - shares[:, None] * threads.steps[steps], axis=1)
    assert np.array_equal(steps >= 0, least < threads.reach)
    assert found[steps >= 0] == pytest.approx(least[steps >= 0])

"""Which way a pattern lies and flows, and how fast."""

from dataclasses import replace

import numpy as np
import pytest

import lichen
from lichen.base.messages import Guides
from lichen.base.options import PatternOptions
from lichen.methods import Target
from lichen.methods.nca.automaton import ALBEDO, Automaton, load_automaton
from lichen.methods.nca.flow import flow_on, follow
from lichen.methods.nca.growth import grow
from lichen.methods.nca.live import STATE, LiveTexture, blank_rows
from lichen.methods.nca.perception import cell_graph, paper_graph
from lichen.surface.cells import resample
from lichen.surface.cleaning import clean
from support import shapes
from support.methods import synthesis

WALL = shapes.sheet(lambda u, v: (u, 0 * u, v), 4, 4)


def grain(**options):
    """The direction on the wall that bark's ridges run along, in degrees anticlockwise from level."""
    texture, (triangles, weights, _) = (
        synthesis(WALL, model="oak_bark", feature_scale=4, **options).texture,
        shapes.points_on(WALL, 4000),
    )
    corners, here = WALL.vertices[WALL.faces[triangles]][..., ::2], texture.sample(triangles, weights).height
    slopes = [texture.sample(triangles, weights + 0.01 * (np.eye(3)[k] - np.eye(3)[0])).height - here for k in (1, 2)]
    x, z = np.linalg.solve(corners[:, 1:] - corners[:, :1], np.stack(slopes, axis=1)[..., None])[..., 0].T
    return np.degrees(np.angle(-((x + 1j * z) ** 2).sum())) / 2


def test_the_orientation_turns_a_generated_pattern_anticlockwise():
    assert (grain(orientation=30) - grain()) % 180 == pytest.approx(30, abs=5)


@pytest.mark.parametrize("degrees", [90, 180])
def test_an_imported_model_is_turned_as_if_the_surface_were_turned_back(degrees):
    cells, random = resample(clean(WALL), 0.05), np.random.default_rng(0)
    turns = flow_on(Target(WALL), cells, PatternOptions(flow="up", orientation=degrees - 180))[0]
    normal, angle = np.cross(*cells.axes[0]), np.radians(-degrees)
    back = cells.positions * np.cos(angle) + np.cross(normal, cells.positions) * np.sin(angle)
    graphs = cell_graph(cells, "paper", turns), paper_graph(back, cells.neighbours.starts, cells.neighbours.indices)
    sizes = [(32, 80), 32, (16, 32), 16, 8, 8]
    automaton = Automaton(*(random.normal(0, 0.1, size).astype(np.float32) for size in sizes), "paper", steps=10)
    turned, expected, upright = (grow(automaton, graph, 0) for graph in (*graphs, cell_graph(cells, "paper")))
    assert np.abs(turned - expected).max() < 1e-3 < 0.02 < np.abs(turned - upright).max()


def test_a_vector_field_moves_lava_along_it_at_its_speed_and_not_at_all_where_it_is_zero():
    def velocity(speed):
        vectors = np.tile([speed, 0.0, 0.0], (len(WALL.corner_vertices), 1))
        turns, speeds = flow_on(Target(WALL, guides=Guides(vectors=vectors)), cells, PatternOptions(flow="attribute"))
        live = LiveTexture(cells, automaton, turns, speeds, blank_rows(len(cells), 16), 0)
        live.play(automaton.steps)
        assert automaton.material(live.rows[:, STATE])[:, ALBEDO].std(axis=0).max() > 0.05  # it forms, even at rest
        before = live.rows[:, STATE].astype(np.float32)
        live.play(8)
        after = live.rows[:, STATE].astype(np.float32)
        slopes = [(cells.difference_matrix(each) @ (before + after) / 2)[inside].ravel() for each in cells.gradient.T]
        return np.linalg.lstsq(np.transpose(slopes), (before - after)[inside].ravel(), rcond=None)[0]

    automaton, cells = load_automaton("lava"), resample(clean(WALL), 0.015)
    inside = (np.abs(cells.positions[:, ::2] - 0.5) < 0.4).all(axis=1)
    fast, slow, still = map(velocity, (1.0, 0.2, 0.0))
    assert fast[0] > 3 * abs(fast[1])
    assert 0.08 < slow[0] / fast[0] < 0.4
    assert not still.any()


def test_strokes_give_their_direction_and_a_speed_that_fades_to_zero():
    cells, strokes = resample(clean(WALL), 0.03), np.array([[[0.0, 0, 0.2], [1, 0, 0.2]]])
    turns, speeds = flow_on(Target(WALL, guides=Guides(strokes=strokes)), cells, PatternOptions(flow="strokes"))
    assert turns == pytest.approx(np.tile([0, 1], (len(cells), 1)), abs=1e-4)  # down, turned to the right
    gaps = np.abs(cells.positions[:, 2] - 0.2)
    assert speeds[gaps < 0.07].min() == 1
    assert speeds[gaps > 0.26].max() == 0


def test_playing_brings_back_a_cell_that_flares_in_the_open():
    cells, automaton = resample(clean(WALL), 0.03), load_automaton("pebbles")
    rows, middle = blank_rows(len(cells), 16), np.abs(cells.positions[:, ::2] - 0.5).sum(axis=1).argmin()
    rows[:, STATE] = grow(automaton, cell_graph(cells, "tangent"), 0)
    rows[middle, STATE] = -1
    frozen = replace(automaton, update_weight=0 * automaton.update_weight, update_bias=0 * automaton.update_bias)
    live = LiveTexture(cells, automaton, *follow(cells, "down", (0, 0, 1)), rows, 0)
    live._rules = LiveTexture(cells, frozen, *follow(cells, "down", (0, 0, 1)), rows, 0)._rules  # so it cannot heal
    live.play(1)
    assert automaton.material(live.rows[:, STATE])[middle, ALBEDO].min() > 0.1


def test_the_summary_gives_the_share_of_cells_that_were_mended(tmp_path):
    shares = []
    for mesh in (shapes.sphere(), shapes.joined(shapes.sphere(), shapes.confetti(600, 0.02))):
        (tmp_path / "a.obj").write_text(shapes.as_obj(mesh))
        summary = lichen.generate(tmp_path / "a.obj", tmp_path / "a.ply", feature_scale=6)
        shares.append(summary.mended)
    assert shares[0] < 0.01
    assert shares[1] == pytest.approx(600 / summary.cells, rel=0.2)

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from lichen.methods.nca.automaton import ALBEDO, load_automaton
from lichen.methods.nca.flow import follow
from lichen.methods.nca.grown_swatch import GrownSwatch
from lichen.methods.nca.head_start import can_start_ahead, find_pieces
from lichen.methods.nca.synthesis import settled_state
from lichen.surface.cells import cell_size_for, resample
from lichen.surface.cleaning import clean
from support import shapes


@pytest.fixture(scope="module")
def ball():
    surface = clean(shapes.sphere())
    cells = resample(surface, cell_size_for(surface.area, 3), 0)
    return cells, *follow(cells, "down", np.array([0.0, 1, 0]))


def grown(ball, automaton, seed=0, from_zero=False):
    return settled_state(ball[0], automaton, *ball[1:], seed, "cpu", None, from_zero)[0]


def test_pieces_lie_on_a_ball_unstretched(ball):
    cells, pieces = ball[0], find_pieces(*ball[:2])
    numbers = np.empty(len(cells), int)
    numbers[pieces.members] = np.repeat(np.arange(len(pieces.starts) - 1), np.diff(pieces.starts))
    a, b = cKDTree(cells.positions).query_pairs(3 * cells.size, output_type="ndarray").T
    a, b = a[numbers[a] == numbers[b]], b[numbers[a] == numbers[b]]
    flat = np.linalg.norm(pieces.places[a] - pieces.places[b], axis=1) * cells.size
    stretch = flat / np.linalg.norm(cells.positions[a] - cells.positions[b], axis=1)
    assert np.quantile(np.abs(stretch - 1), 0.9) < 0.08  # a few pairs lie across a slit, which heals as a join does


@pytest.mark.parametrize("name", ["pebbles", "honeycomb"])
def test_it_ends_as_growth_from_zero_does_and_its_joins_heal(ball, name):
    cells, automaton = ball[0], load_automaton(name)
    ahead, whole = (automaton.material(grown(ball, automaton, 0, zero))[:, ALBEDO] for zero in (False, True))
    assert np.abs(ahead.mean(axis=0) - whole.mean(axis=0)).max() < 0.03
    assert ahead.std(axis=0) == pytest.approx(whole.std(axis=0), rel=0.1)
    pieces = find_pieces(*ball[:2])
    numbers = np.empty(len(cells), int)
    numbers[pieces.members] = np.repeat(np.arange(len(pieces.starts) - 1), np.diff(pieces.starts))
    a, b = cKDTree(cells.positions).query_pairs(1.3 * cells.size, output_type="ndarray").T
    steps, across = np.abs(ahead[a] - ahead[b]).sum(axis=1), numbers[a] != numbers[b]
    assert steps[across].mean() < 1.15 * steps[~across].mean()


def test_another_seed_cuts_other_pieces(ball):
    automaton = load_automaton("pebbles")
    first, again, other = (automaton.material(grown(ball, automaton, seed))[:, ALBEDO][:, 0] for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.15


def test_an_imported_automaton_grows_from_zero(ball):
    automaton = load_automaton("pebbles")
    assert can_start_ahead(automaton)
    assert not can_start_ahead(replace(automaton, perception="paper"))


def test_a_swatch_is_read_back_from_the_cache_as_it_was_grown():
    first, _, again = (GrownSwatch.of(load_automaton(name)) for name in ("lava", "pebbles", "lava"))
    assert again is not first
    assert np.array_equal(first.grid, again.grid)
    assert first.grid.std() > 0.05

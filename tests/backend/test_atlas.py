"""The atlas's share for faces that nobody can see, and its number of islands."""

from dataclasses import replace

import numpy as np
import pytest

from lichen.baking.atlas import texel_spacing, unwrap, why_unfit
from lichen.baking.charts import uv_areas
from lichen.surface.islands import uv_islands
from support import shapes


def densities(pieces, apart=False):
    """The texels in an area of each piece, over those of the first."""
    mesh = shapes.joined(*pieces)
    owners = np.repeat(np.arange(len(pieces)), [len(each.triangles) for each in pieces])
    uv = unwrap(mesh, 1024, owners if apart else None)
    assert why_unfit(replace(mesh, uv=uv)) is None
    found = np.bincount(owners, np.abs(uv_areas(uv, mesh.triangles))) / np.bincount(owners, mesh.areas)
    assert texel_spacing(mesh, uv, 1024) == pytest.approx(found[0] ** -0.5 / 1024, rel=0.05)
    return found / found[0]


def centred(*size):
    return shapes.box(size, -0.5 * np.array(size))


def inside_out(mesh):
    return replace(mesh, triangles=mesh.triangles[:, ::-1])


def test_what_is_sealed_inside_gets_a_small_share_unless_it_is_another_object():
    outer = centred(1, 1, 1)
    for inner in (centred(0.7, 0.7, 0.7), inside_out(centred(0.9, 0.9, 0.9))):
        assert densities([outer, inner])[1] == pytest.approx(1 / 16, rel=0.1)
    assert densities([outer, centred(0.7, 0.7, 0.7)], apart=True)[1] == pytest.approx(1, rel=0.1)


def test_the_furniture_of_a_closed_room_and_a_mesh_that_is_inside_out_keep_their_share():
    walls = inside_out(centred(4, 4, 3))
    table = centred(1, 1, 1)
    assert densities([walls, table]) == pytest.approx(1, rel=0.1)
    assert densities([centred(4.1, 4.1, 3.1), walls, centred(2, 2, 1)]) == pytest.approx(1, rel=0.1)
    assert densities([table, inside_out(shapes.box((1, 1, 1), (3, 0, 0)))]) == pytest.approx(1, rel=0.1)


def test_boards_and_a_lumpy_ball_have_few_islands():
    boards = shapes.joined(*(shapes.box((1, 0.12, 0.02), (0, 0, k)) for k in range(20)))
    assert uv_islands(boards, unwrap(boards, 2048)[boards.triangles]).max() < 3 * 20
    ball = shapes.sphere()
    lumpy = replace(ball, vertices=ball.vertices * (1 + 0.08 * np.sin(7 * ball.vertices).prod(axis=1, keepdims=True)))
    assert uv_islands(lumpy, unwrap(lumpy, 2048)[lumpy.triangles]).max() < 25

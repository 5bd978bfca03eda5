import numpy as np
import pytest

from lichen.surface.rays import RayCaster

SQUARE = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]], float)
FACES = np.array([[0, 1, 2], [0, 2, 3]])


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-5, 0), (1e4, 0), (1, 1e7)])
def test_hits_are_in_the_meshs_coordinates_at_any_scale_and_place(scale, shift):
    vertices = SQUARE * scale + shift
    origins = np.array([[0.5, -0.2, 2], [-0.5, 0.3, 1], [3, 0, 1]]) * scale + shift
    hits = RayCaster(vertices, FACES).first_hits(origins, np.array([0, 0, -1.0]))
    assert hits.faces.tolist() == [0, 1, -1]
    assert hits.distances / scale == pytest.approx([2, 1, np.inf], rel=1e-5)
    places = np.einsum("rk,rkd->rd", hits.barycentric[:2].astype(float), (vertices - shift)[FACES])
    assert places / scale == pytest.approx(np.array([[0.5, -0.2, 0], [-0.5, 0.3, 0]]), abs=1e-5)


def test_both_sides_stop_a_ray_but_only_within_its_reach():
    caster = RayCaster(SQUARE, FACES)
    origins = np.array([[0.1, 0, 1], [0.1, 0, -1], [0.1, 0, 3], [5, 0, 1]])
    directions = np.array([[0, 0, -1], [0, 0, 1], [0, 0, -1], [0, 0, -1]])
    assert caster.occluded(origins, directions, 2).tolist() == [True, True, False, False]
    assert caster.occluded(origins, directions).tolist() == [True, True, True, False]
    assert len(caster.occluded(origins[:0], directions[:0])) == 0


def test_ambient_occlusion_under_a_roof_is_its_view_factor():
    caster = RayCaster(np.vstack([SQUARE, SQUARE + np.array([0, 0, 1])]), np.vstack([FACES, FACES + 4]))
    hidden = caster.ambient_occlusion(np.array([[0, 0, 0], [0, 0, 1.0]]), np.array([[0, 0, 1.0]] * 2), 1000)
    view_factor = 4 / np.pi / 2**0.5 * np.arctan(2**-0.5)
    assert hidden == pytest.approx([view_factor, 0], abs=0.01)

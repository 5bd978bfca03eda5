from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from lichen.base.errors import InputError
from lichen.surface import mesh as mesh_module
from lichen.surface.cells import resample
from lichen.surface.cleaning import clean
from lichen.surface.interpolation import find_cover, interpolate, interpolation_matrix, with_gradients
from lichen.surface.mesh import Mesh, area_vectors
from lichen.surface.swatch import make_swatch, pixel_centres
from support import shapes


def cells_on(mesh, count=4000, **options):
    surface = clean(mesh)
    return resample(surface, np.sqrt(surface.area / count), **options)


@pytest.mark.parametrize("name", shapes.MESSY)
def test_every_triangle_keeps_its_place(name):
    mesh = shapes.MESSY[name]()
    surface = clean(mesh)
    became = surface.vertices[np.take_along_axis(surface.faces[surface.home], surface.home_corners.astype(int), 1)]
    real = mesh.areas > 0
    assert np.abs(became - mesh.vertices[mesh.faces])[real].max() <= 1e-5 * np.sqrt(surface.area)


def test_split_vertices_are_welded_into_a_closed_surface():
    soup = shapes.split(shapes.sphere())
    jittered = replace(soup, vertices=soup.vertices + np.random.default_rng(0).normal(0, 1e-6, soup.vertices.shape))
    surface = clean(jittered)
    assert len(surface.vertices) - len(surface.joins) + len(surface.faces) == 2  # Euler's number of a sphere


def test_flipped_faces_follow_the_majority():
    mesh = shapes.flipped(shapes.sphere())
    surface = clean(mesh)
    assert (np.linalg.det(surface.vertices[surface.faces]) > 0).all()
    assert (surface.flipped == (np.linalg.det(mesh.vertices[mesh.faces]) < 0)).all()


def test_a_t_junction_is_joined():
    finer = shapes.sheet(lambda u, v: (1 + u, v, 0 * u), 1, 3)
    cells = cells_on(shapes.joined(shapes.square(), finer))
    x = cells.positions[:, 0]
    crossing = (x[cells.neighbours.owners] < 1) & (x[cells.neighbours.indices] > 1)
    heights = cells.positions[cells.neighbours.owners[crossing], 1]
    assert np.diff(np.sort([0, *heights, 1])).max() < 2 * cells.size


def test_boxes_that_share_an_edge_stay_two_parts():
    assert clean(shapes.joined(shapes.box(), shapes.box(at=(1, 1, 0)))).parts.max() == 1


@pytest.mark.parametrize("name", ["cube", "slivers", "split", "flipped", "mobius", "tiny", "far", "one triangle"])
def test_cells_are_even(name):
    mesh = shapes.MESSY[name]()
    cells = cells_on(mesh)
    tree = cKDTree(cells.positions)
    assert len(cells) == pytest.approx(4000, rel=0.06)
    assert tree.query(shapes.points_on(mesh, 20_000)[2])[0].max() < 1.05 * cells.size
    assert np.percentile(tree.query(cells.positions, 2)[0][:, 1], 3) > 0.7 * cells.size


@pytest.mark.parametrize("mesh", [shapes.box((1, 1, 0.001)), shapes.joined(shapes.square(), shapes.square(z=0.001))])
def test_neighbours_never_lie_across_a_thin_wall(mesh):
    cells = cells_on(mesh)
    graph = cells.neighbours
    inside = (np.abs(cells.positions[graph.owners, :2] - 0.5) < 0.5 - 2 * cells.size).all(axis=1)
    assert inside.sum() > 10_000
    assert np.abs(cells.positions[graph.owners, 2] - cells.positions[graph.indices, 2])[inside].max() < 1e-6


def test_offsets_are_measured_round_a_tube():
    cells = cells_on(shapes.tube(0.1, 1, sides=200))
    a, b = cells.positions[cells.neighbours.owners], cells.positions[cells.neighbours.indices]
    turn = np.angle((b[:, 0] + 1j * b[:, 1]) / (a[:, 0] + 1j * a[:, 1]))
    expected = np.stack([0.1 * turn, b[:, 2] - a[:, 2]], axis=1) / cells.size
    assert np.abs(cells.neighbours.offsets - expected).max() < 0.05


def test_derivatives_match_a_spheres_harmonic():
    cells = cells_on(shapes.sphere(5000))
    z = cells.positions[:, 2]
    laplacian = cells.difference_matrix(cells.laplacian) @ z / cells.size**2
    assert laplacian @ z / (z @ z) == pytest.approx(-2, rel=0.03)
    uphill = cells.difference_matrix(cells.gradient[:, 1]) @ z / cells.size
    assert np.abs(uphill - np.sqrt(1 - z * z))[np.abs(z) < 0.7].max() < 0.05


def test_the_interpolation_kernel_matches_its_twin_and_the_function():
    swatch = make_swatch(40)
    cells, points = swatch.cells, pixel_centres(100)
    values = np.repeat(np.sin(8 * np.pi * cells.positions[:, :1]), 3, axis=1).astype(np.float32)
    cover, located = find_cover(cells), swatch.locate(points)
    result = interpolate(cells.net, cover, with_gradients(cells, values), *located)[:, 2]
    assert np.abs(result - interpolation_matrix(cells, cover, *located) @ values[:, 2]).max() < 1e-5
    assert np.abs(result - np.sin(8 * np.pi * points[:, 0])).max() < 0.07


@pytest.mark.parametrize(
    ("vertices", "faces", "cause"),
    [
        (np.eye(3), np.zeros((0, 3)), "no faces"),
        ([[0, 0, 0], [1, 0, 0], [0, np.nan, 0]], [[0, 1, 2]], "NaN or infinite coordinates, first at vertex 2"),
        ([[0, 0, 0], [1, 0, 0], [0, np.inf, 0]], [[0, 1, 2]], "NaN or infinite"),
        (np.eye(3), [[0, 1, 3]], "vertex that does not exist"),
        ([[0, 0, 0], [1, 1, 1], [2, 2, 2]], [[0, 1, 2]], "no surface area"),
    ],
)
def test_a_bad_mesh_is_refused_by_name(vertices, faces, cause):
    with pytest.raises(InputError, match=f"Chair has .*{cause}"):
        clean(Mesh.from_triangles(vertices, faces, "Chair"))


def test_the_limits_are_enforced(monkeypatch):
    with pytest.raises(InputError, match="limit of 4,000,000"):
        resample(clean(shapes.box()), 1e-4)
    monkeypatch.setattr(mesh_module, "MAX_TRIANGLES", 11)
    with pytest.raises(InputError, match="12 triangles"):
        clean(shapes.box())


def test_area_vectors_of_a_closed_surface_cancel():
    mesh = shapes.box((1, 2, 3))
    assert np.allclose(area_vectors(mesh.vertices, mesh.faces).sum(axis=0), 0)
    assert clean(mesh).area == pytest.approx(22)

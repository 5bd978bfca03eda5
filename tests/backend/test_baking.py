import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import distance_transform_cdt, map_coordinates, maximum_filter

from lichen.baking.atlas import unwrap, why_unfit
from lichen.baking.baker import bake
from lichen.baking.charts import cut_charts, uv_areas
from lichen.baking.gluing import glue
from lichen.baking.packing import pack
from lichen.baking.png import encode_png
from lichen.baking.raster import nearest_covered, overlaps, rasterize, to_texels
from lichen.baking.splitting import split
from lichen.formats.polygons import from_polygons
from lichen.surface.shading import facing_edges, shading_normals
from support import shapes


def look_up(image, uv):
    """Bilinear filtering, as a renderer does it."""
    places = [(1 - uv[:, 1]) * len(image) - 0.5, uv[:, 0] * len(image) - 0.5]
    return np.stack([map_coordinates(plane, places, order=1, mode="nearest") for plane in image.transpose(2, 0, 1)], 1)


@pytest.mark.parametrize("name", shapes.MESSY)
def test_the_atlas_is_fit_and_the_bake_reads_back(name):
    mesh = shapes.MESSY[name]()
    uv = unwrap(mesh, 512)
    assert why_unfit(replace(mesh, uv=uv)) is None
    texture = shapes.PositionTexture(mesh)
    albedo = bake(mesh, uv, texture, 512).maps["albedo"] / 255
    triangles, weights, _ = shapes.points_on(mesh, 5000)
    seen = look_up(albedo, np.einsum("nk,nkd->nd", weights, uv[mesh.triangles[triangles]]))
    assert np.abs(seen - texture.sample(triangles, weights).albedo).max() < 0.02
    assert albedo.min() > 0.09  # no texel is left black


@pytest.mark.parametrize("mesh", [shapes.box(), shapes.sphere()])
def test_no_seam_shows_two_mip_levels_down(mesh):
    uv, texture = unwrap(mesh, 2048), shapes.PositionTexture(mesh)
    mip = bake(mesh, uv, texture, 2048).maps["albedo"].reshape(512, 4, 512, 4, 3).mean(axis=(1, 3)) / 255
    triangles = np.repeat(np.arange(len(mesh.faces)), 3)
    expected = texture.sample(triangles, np.tile(np.eye(3), (len(mesh.faces), 1))).albedo
    assert np.abs(look_up(mip, uv[mesh.triangles.reshape(-1)]) - expected).max() < 0.02


@pytest.mark.parametrize(("name", "share"), [("cube", 0.55), ("split", 0.5), ("confetti", 0.15)])
def test_the_atlas_makes_use_of_the_image(name, share):
    mesh = shapes.MESSY[name]()
    assert np.abs(uv_areas(unwrap(mesh, 2048), mesh.triangles)).sum() > share


def test_more_charts_than_their_gutters_leave_room_for_are_packed_closer():
    mesh = shapes.confetti(900, 0.05)
    charts = cut_charts(mesh, facing_edges(mesh), np.zeros(mesh.polygons.max() + 1, int))
    assert why_unfit(replace(mesh, uv=pack(charts, 0.1, True))) is None


def test_a_long_strip_and_a_ring_are_cut_so_that_they_fill_the_image():
    strip = shapes.square(200, 4)
    strip = replace(strip, vertices=strip.vertices * (30, 1, 1))
    angles, radii = 0.2 * strip.vertices[:, 0], 8 + strip.vertices[:, 1]
    ring = replace(strip, vertices=np.stack([radii * np.cos(angles), radii * np.sin(angles), 0 * radii], axis=1))
    for mesh in (strip, ring):
        uv = unwrap(mesh, 2048)
        assert why_unfit(replace(mesh, uv=uv)) is None
        assert np.abs(uv_areas(uv, mesh.triangles)).sum() > 0.55


def rings_of_wire():
    def ring(u, v):
        radius, turn = 1 + 0.006 * np.cos(2 * np.pi * v), 2 * np.pi * u
        return radius * np.cos(turn), radius * np.sin(turn), 0.006 * np.sin(2 * np.pi * v)

    wire = shapes.sheet(ring, 40, 8)
    return shapes.joined(*(replace(wire, vertices=wire.vertices + np.array([0, 0, k])) for k in range(6)))


def test_charts_whose_gluing_hides_texels_are_left_apart(monkeypatch):
    mesh, tries = rings_of_wire(), []

    def folding_once(mesh, pairs, charts, gutter, free):
        glued = glue(mesh, pairs, charts, gutter, free)
        tries.append(free.copy())
        if len(tries) == 1:
            beside = np.flatnonzero(glued.of_polygons[mesh.polygons] == glued.of_polygons[0])
            glued.points[mesh.triangles[beside[-1]]] = glued.points[mesh.triangles[beside[0]]]
        return glued

    monkeypatch.setattr("lichen.baking.atlas.glue", folding_once)
    assert why_unfit(replace(mesh, uv=unwrap(mesh, 2048))) is None
    assert [free.all() for free in tries] == [True, False]
    assert tries[1].mean() > 0.8


def test_the_sides_of_bent_wires_are_glued_without_folds_or_much_stretch():
    mesh = rings_of_wire()
    uv = unwrap(mesh, 2048)
    areas = uv_areas(uv, mesh.triangles)
    assert why_unfit(replace(mesh, uv=uv)) is None
    assert areas.sum() > 0.5
    densities = areas / areas.sum() / (mesh.areas / mesh.areas.sum())
    assert 0.4 < densities.min() < densities.max() < 2


def test_nothing_is_packed_into_a_face_whose_rim_is_lined_with_collapsed_ones():
    square = shapes.square()
    lined = shapes.with_faces(square, *([a, b, b] for a, b in ((1, 0), (3, 1), (2, 3), (0, 2))))
    mesh = shapes.joined(lined, shapes.confetti(30, 0.05))
    charts = cut_charts(mesh, facing_edges(mesh), np.zeros(mesh.polygons.max() + 1, int))
    assert why_unfit(replace(mesh, uv=pack(charts, 1 / 128, True))) is None


def test_a_polygon_that_is_longer_than_the_image_is_squeezed():
    boards = (shapes.box((1, 0.012, 0.012), (0, 0, k)) for k in range(8))
    mesh = shapes.joined(*boards)
    assert np.abs(uv_areas(unwrap(mesh, 2048), mesh.triangles)).sum() > 0.45


@pytest.mark.parametrize("name", shapes.MESSY)
def test_charts_keep_their_gutter(name):
    mesh = shapes.MESSY[name]()
    charts = split(cut_charts(mesh, facing_edges(mesh), np.zeros(mesh.polygons.max() + 1, int)), 1 / 64)
    owners = rasterize(to_texels(pack(charts, 1 / 64, True), mesh.triangles, 1024), 1024)
    labels = np.where(owners < 0, -1, charts.labels[mesh.triangles[owners, 0]])
    # Sixteen texels, less the fringe of one that each side is drawn with.
    assert np.array_equal(maximum_filter(labels, 2 * 13 + 1)[owners >= 0], labels[owners >= 0])


def test_the_nearest_covered_texel_is_the_nearest():
    owners = np.where(np.random.default_rng(0).random((64, 64)) < 0.01, 0, -1).astype(np.int32)
    covered, ranks, gaps = nearest_covered(owners)
    assert np.array_equal(gaps, distance_transform_cdt(owners < 0, "taxicab"))
    assert np.array_equal(np.abs(np.array(np.divmod(covered[ranks], 64)) - np.indices((64, 64))).sum(axis=0), gaps)


def test_each_of_very_many_crumbs_keeps_a_texel():
    mesh = shapes.confetti(2300, 0.01)
    corners = to_texels(unwrap(mesh, 128), mesh.triangles, 128)
    columns, rows = corners.mean(axis=1).astype(int).T
    assert (rasterize(corners, 128)[rows, columns] == np.arange(len(corners))).all()


def test_a_long_twisted_polygon_is_opened_out_in_its_true_shape():
    along = np.linspace(0, 1, 6)
    rails = [np.stack([20 * along, side * np.cos(3 * along), side * np.sin(3 * along)], axis=1) for side in (-1, 1)]
    mesh = from_polygons("ribbon", np.concatenate([rails[0], rails[1][::-1]]), np.arange(12), np.array([12]))
    ladder = np.array([each for k in range(5) for each in ([k, k + 1, 10 - k], [k, 10 - k, 11 - k])])
    mesh = replace(mesh, triangles=ladder)
    points = cut_charts(mesh, facing_edges(mesh), np.zeros(1, int)).points
    flat, real = (
        np.linalg.norm(each - np.roll(each, 1, axis=1), axis=2) for each in (points[ladder], mesh.vertices[ladder])
    )
    assert flat == pytest.approx(real, rel=1e-3)
    assert why_unfit(replace(mesh, uv=unwrap(mesh, 256))) is None


def test_a_quad_folded_back_on_itself_is_unwrapped_whole():
    vertices = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [1, 0.1, 0.1]], float)
    mesh = from_polygons("Fold", vertices, np.arange(4), np.array([4]))
    mesh = replace(mesh, triangles=np.array([[0, 1, 2], [0, 2, 3]], np.int32))
    assert why_unfit(replace(mesh, uv=unwrap(mesh, 256))) is None


def test_a_large_quad_with_a_small_fold_is_opened_out_in_its_true_shape():
    vertices = np.array([[0, 0, 0], [3, 0, 0], [3, 1, 0], [1.5, 0.49, 0]], float)
    mesh = from_polygons("Fold", vertices, np.arange(4), np.array([4]))
    mesh = replace(mesh, triangles=np.array([[0, 1, 2], [0, 2, 3]], np.int32))
    areas = uv_areas(uv := unwrap(mesh, 256), mesh.triangles)
    assert why_unfit(replace(mesh, uv=uv)) is None
    assert areas / areas.sum() == pytest.approx(mesh.areas / mesh.areas.sum(), rel=0.01)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda uv: uv, None),
        (lambda uv: uv * (-1, 1) + (1, 0), None),
        (lambda uv: uv + 0.2, "leaves the tile"),
        (lambda uv: uv * np.nan, "leaves the tile"),
        (lambda uv: np.abs(2 * uv - 1), "overlaps itself"),
        (lambda uv: 0 * uv + 0.5, "gives some faces next to no room"),
        (lambda uv: None, "is missing"),
    ],
)
def test_a_uv_maps_fitness(change, fault):
    mesh = shapes.square(4, 4)
    assert why_unfit(replace(mesh, uv=change(mesh.vertices[mesh.corner_vertices, :2]))) == fault


def test_triangles_that_tile_the_square_cover_each_texel_once():
    mesh = shapes.square(16, 8)  # its edges pass exactly through texel centres
    corners = to_texels(mesh.vertices[mesh.corner_vertices, :2], mesh.triangles, 24)
    clashes, covered = overlaps(corners, 24)
    assert (clashes.sum(), covered) == (0, 24 * 24)


def test_a_triangle_smaller_than_a_texel_is_drawn():
    owners = rasterize(np.array([[[3.9, 3.9], [4.0, 3.9], [4.0, 4.0]]]), 8)
    assert (owners[3:5, 3:5] == 0).all()
    assert (owners == 0).sum() == 4


def test_made_up_normals_are_smooth_on_a_sphere_and_sharp_on_a_cube():
    ball, cube = shapes.split(shapes.sphere()), shapes.box()
    assert np.abs(shading_normals(ball) - ball.vertices[ball.corner_vertices]).max() < 0.03
    assert np.allclose(np.abs(shading_normals(cube)).max(axis=1), 1)


def test_an_untilted_surface_bakes_a_plain_normal_map():
    mesh = shapes.sphere()
    maps = bake(mesh, unwrap(mesh, 128), shapes.PositionTexture(mesh), 128).maps
    assert np.abs(maps["normal"] - np.array([127.5, 127.5, 255])).max() < 4
    assert (set(maps), maps["height"].dtype) == ({"albedo", "normal", "height"}, np.uint16)


@pytest.mark.parametrize(
    ("shape", "kind"), [((5, 7), np.uint16), ((1, 3, 1), np.uint8), ((4, 2, 3), np.uint8), ((3, 3, 4), np.uint8)]
)
def test_pillow_reads_our_pngs_back(shape, kind):
    pixels = np.random.default_rng(0).integers(np.iinfo(kind).max, size=shape, dtype=kind)[::-1]
    with Image.open(io.BytesIO(encode_png(pixels))) as image:
        assert np.array_equal(np.asarray(image).reshape(shape), pixels)

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import lichen
from lichen.base.errors import InputError
from lichen.base.messages import Guides
from lichen.base.options import PatchOptions
from lichen.cli import main
from lichen.compute.progress import Progress
from lichen.formats import read_coloured
from lichen.jobs.texture.job import texture_mesh
from lichen.materials.texture_set import TextureSet
from lichen.methods import Target, load_method
from lichen.methods.patches.blending import MODES
from lichen.methods.patches.exemplar import study
from lichen.methods.patches.layout import lay_out
from lichen.methods.patches.macro import SMOOTH
from lichen.methods.patches.probes import mismatch
from lichen.methods.patches.refining import areas_of
from lichen.methods.patches.synthesis import make_plan, redraw, synthesize
from lichen.surface.caching import Surfaces
from lichen.surface.cleaning import clean
from support import shapes
from support.materials import as_bytes, bricks, from_height, neon_fence, noise, save_set

NOISE, BRICKS = from_height(noise()), bricks()
# Its red rises to the right and its green upwards.
COMPASS = TextureSet(
    "compass", as_bytes(np.dstack([*np.meshgrid(*[np.linspace(0, 1, 256)] * 2), np.zeros((256, 256))])[::-1])
)
WALL = shapes.sheet(lambda u, v: (u, 0 * u, v), 2, 2)


def patched(mesh, material=NOISE, guides=None, mask=None, points=None, seed=0, **settings):
    surface = clean(mesh)
    job = PatchOptions(
        mask=None if mask is None else "mask.png", points=None if points is None else "points.png", **settings
    )
    plan = make_plan(material, study(material, job.tileable, mask, points), job, surface.area)
    layout = lay_out(mesh, surface, guides or Guides(), plan.layout_settings, Progress())
    return plan, synthesize(layout, plan, [seed], Progress())


def gradients(mesh, texture, read, count=400):
    """In space, of one number of the samples. Also returns where, and the samples there."""
    triangles, weights, places = shapes.points_on(mesh, count)
    corners, step = mesh.vertices[mesh.faces[triangles]], 2e-3
    weights = 0.98 * weights + 0.02 / 3
    here = texture.sample(triangles, weights)
    moved = [read(texture.sample(triangles, weights + step * (np.eye(3)[k] - np.eye(3)[0]))) for k in (1, 2)]
    slopes = (np.stack(moved, axis=1) - read(here)[:, None]) / step
    return np.einsum("ndk,nk->nd", np.linalg.pinv(corners[:, 1:] - corners[:, :1]), slopes), places, here


def ups(mesh, guides=None, **settings):
    texture = patched(mesh, COMPASS, guides, match=False, blend="none", **settings)[1]
    vectors, places, _ = gradients(mesh, texture, lambda samples: samples.albedo[:, 1])
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-12), places


@pytest.mark.parametrize("name", shapes.MESSY)
def test_a_messy_mesh_is_covered_without_folds_and_keeps_the_materials_tones(name):
    mesh = shapes.MESSY[name]()
    texture = patched(mesh, kind="stochastic")[1]
    layout, areas = texture.layout, np.abs(areas_of(texture.layout.refined.corners))
    assert np.average(layout.distortion < 0.05, weights=areas) > 0.95
    assert areas_of(layout.layers.places[layout.layers.patches >= 0]).min() > -1e-6
    heights = texture.sample(*shapes.points_on(mesh, 6000)[:2]).height
    assert (heights.mean(), heights.std()) == pytest.approx((0.5, 0.12), abs=0.012)


@pytest.mark.parametrize("blend", ["linear", "histogram", "max"])
def test_the_texture_is_continuous_across_patches_and_split_seams(blend):
    mesh = shapes.split(shapes.sphere(200))
    texture = patched(mesh, kind="stochastic", blend=blend)[1]
    whole = shapes.sphere(200).faces
    sides = np.sort(np.stack([whole, np.roll(whole, -1, axis=1)], axis=2).reshape(-1, 2))
    pairs = np.lexsort(sides.T).reshape(-1, 2)
    values = []
    for half in pairs.T:
        on_edge = (whole[half // 3, :, None] == sides[half][:, None]) @ np.array([0.37, 0.63])
        values.append(texture.sample(half // 3, on_edge).height)
    assert np.quantile(np.abs(values[0] - values[1]), 0.99) < 0.01


def test_patches_end_at_creases_and_at_sharp_edges():
    layout = patched(shapes.box())[1].layout
    sides = np.cross(layout.axes[:, 0], layout.axes[:, 1])[layout.refined.parents].round() @ [1, 2, 3]
    assert len(set(zip(layout.layers.patches[:, 0], sides, strict=True))) == len(layout.turns)
    layout = patched(WALL, guides=Guides(sharp=np.array([[1, 4], [4, 7]])))[1].layout
    left = layout.surface.vertices[layout.surface.faces[layout.refined.parents]].mean(axis=1)[:, 0] < 0.5
    assert len(set(zip(layout.layers.patches[:, 0], left, strict=True))) == len(layout.turns)


def test_rows_lie_level_on_walls_and_towers():
    vectors, places = ups(shapes.box())
    assert np.quantile(vectors[np.abs(places[:, 2] - 0.5) < 0.49, 2], 0.05) > np.cos(np.radians(1))
    assert np.quantile(ups(shapes.tube(1, 3, 48))[0][:, 2], 0.05) > np.cos(np.radians(2))


def test_the_direction_follows_an_axis_a_rotation_or_a_stroke():
    stroke = Guides(strokes=np.array([[[0.2, 0, 0.2], [0.8, 0, 0.8]]]))
    for expected, options in (
        ((1, 0, 0), {"pin": "x"}),
        ((-0.5, 0, 0.866), {"rotation": 30}),  # anticlockwise, seen from the front
        ((0.707, 0, 0.707), {"pin": "strokes", "guides": stroke}),
    ):
        assert np.median(ups(WALL, **options)[0], axis=0) == pytest.approx(expected, abs=0.02)


def test_seams_and_the_maximum_deviation_make_fault_lines():
    strokes = np.array([[[0.1, 0, 0.1], [0.1, 0, 0.9]], [[0.75, 0, 0.5], [0.95, 0, 0.5]]])

    def bent(seams=None, **settings):
        vectors = ups(WALL, Guides(seams=seams, strokes=strokes), pin="strokes", **settings)[0]
        return np.mean(np.abs(vectors).max(axis=1) < np.cos(np.radians(8)))

    assert bent() > 0.4
    assert bent(np.array([[1, 4], [4, 7]])) < 0.05
    assert bent(max_deviation=5) < 0.5 * bent()


def test_symmetry_lets_neighbours_agree_better():
    medians = {}
    for symmetry in (360, 90):
        layout = patched(shapes.sphere(2000), symmetry=symmetry, pin="none", tile_size=0.5, match=False)[1].layout
        angles = layout.borders.deviations(layout.turns, np.radians(symmetry))[layout.borders.kinds == SMOOTH]
        medians[symmetry] = np.degrees(np.median(angles))
    assert medians[90] < min(medians[360], 3)


def test_meso_lines_bricks_up_also_from_given_points():
    dots = np.zeros((128, 128, 1), np.uint8)
    dots[1::32, 1::32] = dots[17::32, 17::32] = 255
    loose, found, given = (
        mismatch(plan.exemplar.structure, texture.probes, texture.warps)
        for plan, texture in (patched(WALL, BRICKS, **each) for each in ({"match": False}, {}, {"points": dots}))
    )
    assert max(found, given) < 0.3 * loose


def test_given_points_are_lined_up_even_where_the_image_does_not_show_them():
    dots = np.zeros((128, 128, 1), np.uint8)
    dots[1::16, 1::16] = 255
    lattice = ndimage.gaussian_filter(dots[::-1].repeat(2, 0).repeat(2, 1) / 255, (5, 5, 0), mode="wrap")
    lattice = np.ascontiguousarray((lattice - lattice.mean()).repeat(4, axis=2) / lattice.std(), np.float32)
    found, given = (patched(WALL, points=each, snap=0.2)[1] for each in (None, dots))
    assert mismatch(lattice, given.probes, given.warps) < 0.6 * mismatch(lattice, found.probes, found.warps)


@pytest.mark.parametrize("kind", ["bricks", "stochastic"])
def test_redrawn_patches_change_and_the_rest_stay_exactly(kind):
    wall = shapes.sheet(lambda u, v: (u, 0 * u, v), 8, 8)
    plan, first = patched(wall, BRICKS if kind == "bricks" else NOISE, kind=kind)
    chosen = wall.vertices[wall.faces][..., 0].max(axis=1) <= 0.25
    second = redraw(first, plan, chosen, [1])
    triangles, weights, places = shapes.points_on(wall, 20000)
    before, after = (each.sample(triangles, weights).albedo for each in (first, second))
    assert np.array_equal(before[places[:, 0] > 0.5], after[places[:, 0] > 0.5])
    moved = np.abs(second.warps[:, 0] - first.warps[:, 0])
    assert 0.15 < np.mean(moved > 0) < 0.45
    assert np.median(moved[moved > 0]) > 30
    if kind == "bricks":  # they still line up
        assert mismatch(plan.exemplar.structure, second.probes, second.warps) < 0.3
    else:
        assert np.corrcoef(before[chosen[triangles], 0], after[chosen[triangles], 0])[0, 1] < 0.2


def test_the_command_redraws_a_materials_patches_anew_each_time(tmp_path):
    folder, mesh = save_set(tmp_path / "set", NOISE), tmp_path / "in.obj"
    corners = "".join(f"v {x} {y} 0\n" for x in (0, 1, 2, 3) for y in (0, 1))
    mesh.write_text(f"{corners}usemtl left\nf 1 3 4 2\nusemtl right\nf 5 7 8 6\n")
    images = []
    for count in range(3):
        words = ["patches", mesh, "-o", tmp_path / "a.glb", "--material", folder, "--resolution", 64]
        assert main([*map(str, words), *["--redraw", "left"] * count]) == 0
        images.append(
            read_coloured(tmp_path / "a.glb")[1].at(np.arange(4).repeat(3), np.tile(0.4 * np.eye(3) + 0.2, (4, 1)))
        )
    for one, other in pairwise(images):
        assert np.array_equal(one[6:], other[6:])
        assert np.abs(one[:6] - other[:6]).mean() > 0.02


@pytest.mark.parametrize("match", [False, True])
def test_masked_pixels_and_the_edges_of_a_photo_never_show(match):
    stained, mask = noise(), np.full((64, 64, 1), 255, np.uint8)
    stained[40:70, 40:70], mask[19:36, 19:36] = 0, 0
    mesh = shapes.sphere()
    where = shapes.points_on(mesh, 20000)[:2]
    darkest = [
        patched(mesh, from_height(stained), mask=each, blend="none", match=match)[1].sample(*where).height.min()
        for each in (None, mask)
    ]
    assert darkest[0] < 0.005 < darkest[1]
    places = patched(mesh, COMPASS, match=match)[1].layers.places
    assert 0 < min(places.real.min(), places.imag.min()) < max(places.real.max(), places.imag.max()) < 1


def test_each_blend_does_what_it_says():
    texture = patched(WALL, kind="stochastic", overlap=0.5)[1]
    where = shapes.points_on(WALL, 40000)[:2]
    samples = {mode: replace(texture, mode=mode).sample(*where) for mode in MODES}
    spreads, means = ({mode: f(each.height) for mode, each in samples.items()} for f in (np.std, np.mean))
    assert spreads["linear"] < 0.93 * spreads["none"]
    assert spreads["histogram"] == pytest.approx(spreads["none"], rel=0.03)
    assert means["min"] + 0.008 < means["linear"] < means["max"] - 0.008
    for each in samples.values():
        assert np.corrcoef([each.albedo[:, 0], each.height, each.roughness]).min() > 0.995


@pytest.mark.parametrize("mesh", [shapes.box(), shapes.flipped(shapes.box())])
def test_normals_lean_downhill_however_the_patch_is_turned(mesh):
    texture = patched(mesh, from_height(noise(sigma=3)), kind="stochastic", tile_size=1)[1]
    uphill, _, samples = gradients(mesh, texture, lambda samples: samples.height)
    # A flipped face is seen from behind, where renderers negate its normal.
    uphill[texture.layout.surface.flipped[shapes.points_on(mesh, len(uphill))[0]]] *= -1
    assert np.corrcoef(-uphill.ravel(), samples.tilt.ravel())[0, 1] > 0.85


def test_the_tile_size_is_in_world_units():
    texture = patched(shapes.square(), COMPASS, tile_size=0.4, match=False, blend="none")[1]
    slopes = gradients(shapes.square(), texture, lambda samples: samples.albedo[:, 0], 2000)[0]
    assert np.median(np.linalg.norm(slopes, axis=1)) == pytest.approx(1 / 0.4, rel=0.05)


def test_another_seed_or_blend_reuses_the_layout():
    surfaces = Surfaces()

    def run(**settings):
        progress = Progress()
        options = PatchOptions(resolution=64, **settings)
        (result,) = texture_mesh(Target(WALL), load_method(options, NOISE), options, progress, surfaces=surfaces)
        return "Flattening" in progress.seconds, result.baked.maps["albedo"].tobytes()

    runs = [run(), run(), run(seed=1), run(blend="max"), run(tile_size=0.5)]
    assert [laid_out for laid_out, _ in runs] == [True, False, False, False, True]
    assert runs[0][1] == runs[1][1]
    assert len({pixels for _, pixels in runs}) == 4


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tile_size": 1e-4}, r"patches, and the limit is 40,000\. Use a tile size of 0\.01\d? or more"),
        ({"tile_size": float("nan")}, "tile size must be more than 0"),
        ({"symmetry": 100}, "must divide 360"),
        ({"blend": "soft"}, "blend must be one of"),
        ({"mask": np.zeros((8, 8, 1), np.uint8)}, "mask leaves no room"),
        ({"tileable": False, "patch_size": 0.9}, "Lower the patch size to"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        patched(WALL, **settings)


@pytest.mark.parametrize("suffix", ["glb", "obj", "ply"])
def test_the_command_writes_each_format(tmp_path, capsys, suffix):
    folder = save_set(tmp_path / "wall", replace(BRICKS, metallic=BRICKS.height))
    Image.new("1", (8, 8), 1).save(tmp_path / "mask.png")
    (tmp_path / "in.obj").write_text("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n")
    words = ["patches", tmp_path / "in.obj", "-o", tmp_path / f"out.{suffix}", "--material", folder, "--json"]
    words += [
        "--tile-size",
        0.5,
        "--symmetry",
        180,
        "--blend",
        "MAX",
        "--resolution",
        128,
        "--mask",
        tmp_path / "mask.png",
    ]
    assert main(list(map(str, words))) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["material"], summary["tile_size"], len(summary["maps"])) == ("wall", 0.5, 5)
    written = (tmp_path / ("out.mtl" if suffix == "obj" else f"out.{suffix}")).read_bytes()
    assert {"glb": b'"metallicFactor":1', "obj": b"map_Pm", "ply": b"red"}[suffix] in written.replace(b": ", b":")
    assert main([*map(str, words), "--tile-size", "1e-9"]) == 2
    assert "limit" in capsys.readouterr().err


def at_texels(material, texels):
    """Its red, as a bake with so many texels across the tile would hold it."""
    texture = patched(WALL, material, tile_size=0.3, kind="stochastic", blend="none", tileable=True)[1]
    return texture.filtered(0.3 / texels).sample(*shapes.points_on(WALL, 40000)[:2]).albedo[:, 0]


def test_a_bake_keeps_the_contrast_that_its_texels_can_hold_and_does_not_alias():
    grain, cycles = noise(256, 1.5), np.abs(np.fft.fftfreq(256, 1 / 256))
    held = np.fft.fft2(grain - grain.mean())[np.ix_(cycles < 48, cycles < 48)]
    assert at_texels(from_height(grain), 96).std() == pytest.approx(np.linalg.norm(held) / grain.size, rel=0.03)
    for count, least, most in ((32, 0.95, 1.05), (58, 0, 0.15), (70, 0, 0.05)):  # 96 texels hold 48 waves
        waves = np.tile(0.5 + 0.25 * np.sin(2 * np.pi * count * np.arange(512) / 512), (512, 1))
        assert least <= at_texels(from_height(waves), 96).std() / waves.std() < most


@pytest.mark.parametrize("output", ["bake", "attribute"])
def test_holes_and_lights_stay_crisp_and_in_register(output):
    wall, fence = shapes.sheet(lambda u, v: (u, 0 * u, v), *[2 if output == "bake" else 90] * 2), neon_fence()
    options = PatchOptions(resolution=256, output=output, tile_size=0.9)
    (result,) = texture_mesh(Target(wall), load_method(options, fence), options)
    maps = vars(result.vertices) if result.baked is None else {k: v / 255 for k, v in result.baked.maps.items()}
    opacity, emission = maps["opacity"], maps["emission"]
    assert opacity.mean() == pytest.approx(fence.opacity.mean() / 255, abs=0.04)
    assert np.mean(np.abs(opacity - 0.5) < 0.3) < 0.15
    assert emission.reshape(-1, 3).mean(axis=0) == pytest.approx([0.375, 0.188, 0], abs=0.03)
    assert (emission[..., 0] <= opacity + 0.01).all()
    assert maps["albedo"][opacity > 0.1].min() > 0.35  # the black under the holes does not show


def test_every_front_end_is_told_once_of_an_unused_image(tmp_path, capsys):
    folder, mesh = save_set(tmp_path / "set", NOISE), tmp_path / "in.obj"
    Image.new("L", (8, 8)).save(folder / "cavity.png")
    mesh.write_text("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n")
    told, given = "One image of set was not used: cavity.png.", {"material": folder, "resolution": 64, "tile_size": 2}
    assert lichen.patches(mesh, tmp_path / "a.glb", **given).warnings == [told]
    assert main(["patches", str(mesh), "-o", str(tmp_path / "a.ply"), "--material", str(folder)]) == 0
    assert capsys.readouterr().err.count(f"warning: {told}") == 1
    assert lichen.batch(mesh, tmp_path / "out", workers=1, **given).assets[0].warnings == [told]

"""Decals and text: where they lie, what they never reach, and how they blend."""

from functools import partial

import numpy as np
import plyfile
import pytest
from PIL import Image, ImageDraw, ImageFont, features

import lichen
from lichen.base.errors import InputError
from lichen.base.look import Layer, from_json, read_look, to_json
from lichen.base.options import ModelOptions
from lichen.jobs.batch.fingerprint import fingerprint
from lichen.looks.decals import fonts
from lichen.looks.decals.directions import levels_of, visual_order
from lichen.looks.decals.lettering import draw_text
from lichen.materials.texture_set import TextureSet
from lichen.surface.caching import Surfaces
from lichen.surface.mesh import Mesh
from support import looks, shapes
from support.looks import BLUE, GREEN, RED, is_
from support.materials import as_bytes, paints, save_look, save_set

FRONT = {"at": (0.5, 0, 0.5), "facing": (0, -1, 0)}

_SURFACES = Surfaces()  # so that each mesh is measured once
made = partial(looks.made, surfaces=_SURFACES)
seen = partial(looks.seen, surfaces=_SURFACES)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The ruler's red and green are its x and y, and it has no blue. The logo is a red disc on a clear ground."""
    folder = paints(tmp_path_factory.mktemp("decals"))
    x, y = np.meshgrid(*[(np.arange(256) + 0.5) / 256] * 2)
    Image.fromarray(as_bytes(np.dstack([x, 1 - y, 0 * x]))).save(folder / "ruler.png")
    disc = np.hypot(x - 0.5, y - 0.5) < 0.5
    Image.fromarray(as_bytes(np.dstack([disc, ~disc, 0 * x, disc]).astype(float))).save(folder / "logo.png")
    Image.fromarray(as_bytes(1.0 - disc)[..., 0]).save(folder / "black on white.png")
    return folder


def on_ruler(folder, mesh, **keys):
    """Points of a white mesh, which of them the ruler covers, and where on it they are, from its middle."""
    white = Layer(material=str(folder / "blue"), colour="#ffffff")
    samples, points, _ = seen(mesh, white, Layer(decal=str(folder / "ruler.png"), **keys), count=12_000)
    is_covered = samples.albedo[:, 2] < 0.002
    return points, is_covered, (samples.albedo[is_covered, :2] - 0.5) * keys["size"]


def over_blue(folder, mesh, *layers):
    return seen(mesh, Layer(material=str(folder / "blue")), *layers, count=12_000)[:2]


@pytest.mark.parametrize(("angle", "flip"), [(0, False), (30, False), (0, True)])
def test_it_is_centred_upright_and_as_wide_as_its_size(folder, angle, flip):
    box = shapes.box(at=(7, -3, 2))
    points, is_covered, found = on_ruler(
        folder, box, at=(7.4, -3, 2.6), facing=(0, -2, 0), size=0.5, angle=angle, flip=flip
    )
    wanted = (points[:, 0] - 7.4 + 1j * (points[:, 2] - 2.6)) * np.exp(-1j * np.radians(angle))
    wanted = np.column_stack([wanted.real * (-1 if flip else 1), wanted.imag])
    assert np.abs(found - wanted[is_covered]).max() < 0.003
    assert is_covered[(points[:, 1] < -2.999999) & (np.abs(wanted).max(axis=1) < 0.245)].all()
    assert (points[is_covered, 1] < -2.999).all()


@pytest.mark.parametrize("sides", [12, 96])
def test_it_wraps_round_a_barrel_without_stretching(folder, sides):
    points, is_covered, found = on_ruler(
        folder, shapes.tube(0.3, 1, sides), at=(0.3, 0, 0.5), facing=(1, 0, 0), size=0.9
    )
    step = 2 * np.pi / sides
    face, within = np.divmod(np.arctan2(points[:, 1], points[:, 0]), step)
    way = 0.6 * np.sin(step / 2) * (face + 0.5) + 0.3 * np.cos(step / 2) * np.tan(within - step / 2)
    assert np.abs(found - np.column_stack([way, points[:, 2] - 0.5])[is_covered]).max() < 0.009
    assert is_covered[(np.abs(way) < 0.44) & (np.abs(points[:, 2] - 0.5) < 0.44)].all()


def test_it_folds_over_an_edge(folder):
    points, is_covered, found = on_ruler(folder, shapes.box(), at=(0.9, 0, 0.5), facing=(0, -1, 0), size=0.6)
    assert np.abs(found[:, 0] - (points[:, 0] - 0.9 + points[:, 1])[is_covered]).max() < 0.008
    assert points[is_covered, 1].max() == pytest.approx(0.2, abs=0.015)


def test_it_crosses_slats_and_a_batten_and_misses_what_shows_through_the_gaps(folder):
    slats = [shapes.box((1, 0.02, 0.12), (0, y, 0.2 * row - 0.16)) for row in range(1, 6) for y in (0, 0.3)]
    batten = shapes.box((0.1, 0.02, 1), (0.6, -0.021, 0))
    wall = shapes.box((1, 0.02, 1), (0, 0.15, 0))
    keys = {"at": (0.4, 0, 0.4), "facing": (0, -1, 0), "size": 0.7}  # in a gap
    points, is_covered, found = on_ruler(folder, shapes.joined(*slats, batten, wall), **keys)
    wanted = points[:, [0, 2]] - 0.4
    is_front = (points[:, 1] < -0.02099) | ((np.abs(points[:, 1]) < 1e-9) & (np.abs(points[:, 0] - 0.65) > 0.051))
    assert is_covered[is_front & (np.abs(wanted).max(axis=1) < 0.34)].all()
    assert np.abs(found - wanted[is_covered])[is_front[is_covered]].max() < 0.005
    assert points[is_covered, 1].max() < 0.0199


@pytest.mark.parametrize("gap", [0.002, 0.03, 0.3])
def test_it_never_shows_on_the_far_side_or_on_what_lies_behind(folder, gap):
    plates = shapes.joined(shapes.box((1, 0.004, 1)), shapes.box((0.9, 0.004, 0.9), (0.05, 0.004 + gap, 0.05)))
    points, is_covered, _ = on_ruler(folder, plates, size=1.5, **FRONT)
    assert is_covered[points[:, 1] < 1e-9].all()
    assert points[is_covered, 1].max() < 0.00399


def test_an_open_sheet_takes_it_whichever_way_it_winds(folder):
    for facing in (1, -1):
        points, is_covered, found = on_ruler(folder, shapes.square(), at=(0.5, 0.5, 0), facing=(0, 0, facing), size=0.5)
        assert np.abs(found - ((points[:, :2] - 0.5) * (1, facing))[is_covered]).max() < 0.003
        assert is_covered.mean() == pytest.approx(0.25, abs=0.02)


def test_a_mirror_repeats_it_and_a_miss_is_told_of(folder):
    points, is_covered, found = on_ruler(folder, shapes.box(), at=(1, 0.4, 0.5), size=0.5, mirror="x")
    assert np.abs(found - (points[:, 1:] - (0.4, 0.5))[is_covered]).max() < 0.003
    assert (points[is_covered, 0] < 0.5).mean() == pytest.approx(0.5, abs=0.05)
    missing = Layer(text="A", at=(5, 0, 5), facing=(0, -1, 0), size=0.1)
    assert "Layer 1 (A) misses" in made(shapes.box(), missing).warnings[0]
    assert "in metres" in made(shapes.box(), Layer(text="A", size=40)).warnings[0]


@pytest.mark.parametrize("image", ["logo.png", "black on white.png"])
@pytest.mark.parametrize("shown", ["material", "group", "colour"])
def test_a_stencil_shows_a_material_in_its_shape(folder, image, shown):
    green = {"material": str(folder / "green")}
    content = {"material": green, "group": {"layers": [Layer(**green)]}, "colour": {"colour": "#00c000"}}[shown]
    samples, points = over_blue(folder, shapes.box(), Layer(decal=str(folder / image), size=0.6, **content, **FRONT))
    radii = np.linalg.norm(points - FRONT["at"], axis=1)
    assert is_(GREEN, samples)[radii < 0.29].all()
    assert is_(BLUE, samples)[radii > 0.31].all()


def test_a_logo_given_as_a_material_is_stuck_on_once_without_a_fringe(folder):
    logo = Layer(material=str(folder / "logo.png"))
    samples, points = over_blue(folder, shapes.box(), logo)
    radii = np.linalg.norm(points - FRONT["at"], axis=1)
    assert is_(RED, samples)[radii < 0.29].all()
    assert is_(BLUE, samples)[radii > 0.31].all()
    assert samples.albedo[:, 1].max() < 0.12  # the clear pixels are green
    assert "as a decal" in made(shapes.box(), logo).warnings[0]
    assert is_(RED, over_blue(folder, shapes.box(), Layer(material=logo.material, placement="charts"))[0]).all()


def test_a_texture_set_brings_its_maps_within_its_opacity(folder):
    ones = np.ones((16, 16, 1))
    left = np.broadcast_to(np.arange(16)[:, None] < 8, (16, 16, 1)).astype(float)
    maps = {"albedo": ones * (1, 0, 0), "normal": ones * (0.75, 0.5, 0.93), "metallic": ones, "opacity": left}
    maps["emission"] = ones * (0, 1, 0)
    path = save_set(folder / "plate", TextureSet("plate", **{kind: as_bytes(each) for kind, each in maps.items()}))
    samples, points = over_blue(folder, shapes.box(), Layer(decal=str(path), size=0.8, angle=90, **FRONT))
    is_plate = samples.metallic > 0.999
    assert is_plate.mean() == pytest.approx(0.8 * 0.375 / 6, rel=0.15)
    assert points[is_plate, 2].max() < 0.5
    assert np.abs(samples.tilt[is_plate] - (0, 0, 0.5)).max() < 0.02
    assert samples.emission[is_plate, 1].min() > 0.99
    assert samples.emission[samples.metallic == 0].max() == 0


@pytest.mark.parametrize("thickness", [0.01, -0.01])
def test_it_embosses_and_engraves_without_ink(folder, thickness):
    mesh = shapes.square()
    triangles, weights, points = shapes.points_on(mesh, 8000)
    flat = Layer(material=str(folder / "blue"), relief=0)
    logo = Layer(decal=str(folder / "logo.png"), facing=(0, 0, 1), size=0.6, thickness=thickness, opacity=0)
    texture = made(mesh, flat, logo).texture
    samples = texture.filtered(1e-3).sample(triangles, weights)
    outward = points - (0.5, 0.5, 0)
    radii = np.linalg.norm(outward, axis=1)
    step = samples.height[radii < 0.28].mean() - samples.height[radii > 0.32].mean()
    assert step * texture.relief == pytest.approx(thickness, rel=0.02)
    assert ((samples.tilt * outward).sum(axis=1) / radii * np.sign(thickness))[np.abs(radii - 0.3) < 0.003].min() > 0.4
    assert is_(BLUE, samples).all()


@pytest.mark.parametrize("paint_on_top", [True, False])
def test_it_wears_with_the_paint_under_it(folder, paint_on_top):
    chips = {"mask": "edges", "width": 0.1}
    blue, green = (str(folder / name) for name in ("blue", "green"))
    coat = [Layer(material=green), Layer(material=blue, invert=True, **chips)]
    layers = coat if paint_on_top else [Layer(material=blue), Layer(material=green, **chips)]
    keys = {"decal": str(folder / "logo.png"), "at": (0.9, 0, 0.5), "size": 0.6}
    before = seen(shapes.box(), Layer(layers=layers), count=12_000)[0]
    worn, fresh = (
        seen(shapes.box(), Layer(layers=layers), Layer(wear=wear, **keys), count=12_000)[0] for wear in (0.5, 0)
    )
    is_chip = before.albedo[:, 2] < 0.11
    assert (is_(RED, fresh) & is_chip).sum() > 30
    assert not is_(RED, worn)[is_chip].any()
    assert np.array_equal(*(is_(RED, each)[before.albedo[:, 1] < 0.105] for each in (worn, fresh)))


def test_the_brush_erases_from_it(folder):
    erased = Layer(decal=str(folder / "logo.png"), size=0.9, dabs=[(0.3, 0, 0.5, 0, -1, 0, 0.15, -1)] * 3, **FRONT)
    samples, points = over_blue(folder, shapes.box(), erased)
    assert is_(BLUE, samples)[np.linalg.norm(points - (0.3, 0, 0.5), axis=1) < 0.05].all()
    assert is_(RED, samples)[np.linalg.norm(points - (0.7, 0, 0.5), axis=1) < 0.15].all()


def test_a_text_is_as_wide_as_its_size_and_reads_from_the_left(folder):
    samples, points = over_blue(folder, shapes.square(), Layer(text="L", colour="#ff0000", facing=(0, 0, 1), size=0.4))
    ink = points[is_(RED, samples), :2]
    assert np.array([ink[:, 0].min(), ink[:, 0].max()]) == pytest.approx([0.3, 0.7], abs=0.01)
    assert (ink.mean(axis=0) < 0.45).all()


@pytest.mark.skipif(not features.check("raqm"), reason="Pillow needs FriBiDi to be the reference")
@pytest.mark.parametrize(
    ("text", "font"),
    [
        ("قابل للكسر ١٢٣", "NotoSansArabic"),
        ("שָׁבִיר מאוד", "NotoSansHebrew"),
        ("क्षत्रिय नाज़ुक", "NotoSansDevanagari"),
        ("น้ำที่นี่", "NotoSansThai"),
        ("Tiếng AVATAR Хрупкое", "NotoSans"),
    ],
)
def test_scripts_are_shaped_as_pillows_raqm_shapes_them(text, font):
    path = fonts.font_file("").with_name(f"{font}-Bold.ttf")
    reference = Image.new("L", (3000, 600))
    ImageDraw.Draw(reference).text((100, 100), text, 255, ImageFont.truetype(path, 200))
    reference = reference.crop(reference.getbbox())
    drawn = Image.fromarray(draw_text(text, fonts.load_font(str(path)))[0]).resize(reference.size)
    ours, theirs = (np.asarray(each) > 127 for each in (drawn, reference))
    assert (ours & theirs).sum() / (ours | theirs).sum() > 0.88


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("ab אב 12 גד.", "ab דג 12 בא."),
        ("אב ab 1.5% גד!", "!דג ab 1.5% בא"),
        ("אב (ab) 12", "12 )ab( בא"),  # the shaper then mirrors each bracket
        ("ab אב (גד)", "ab )דג( בא"),
    ],
)
def test_mixed_directions_come_in_unicodes_order(line, shown):
    assert "".join(line[place] for place in visual_order(levels_of(line))) == shown


def test_letters_come_from_other_fonts_and_those_that_none_has_are_named(monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    stencil = fonts.load_font("Stencil")
    assert np.array_equal(draw_text("שביר", stencil)[0], draw_text("שביר", fonts.load_font("serif"))[0])
    with pytest.raises(InputError, match=r"letters 易 \(U\+6613\), 碎 \(U\+788E\)\. Choose"):
        draw_text("OK 易碎易", stencil)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"text": "A", "at": [0, 1]}, "'at' must be three numbers"),
        ({"text": "A", "facing": [0, 0, 0]}, "must be a direction"),
        ({"text": " "}, "text is blank"),
        ({"text": "\u200b"}, "nothing to draw"),
        ({"text": "A", "decal": "logo.png"}, "both 'decal' and 'text'"),
        ({"material": "oak", "at": [0, 0, 0]}, "Only a decal has a place"),
        ({"decal": "gone.png"}, r"Layer 1 \(Gone\): .*gone.png does not exist"),
        ({"decal": "bad.json"}, "bad.json"),
        ({"text": "A", "font": "comic"}, "no font called 'comic'"),
        ({"text": "A", "font": "logo.png"}, "not a TrueType or OpenType font"),
    ],
)
def test_faults_are_named_before_a_batch_begins(folder, keys, cause):
    with pytest.raises(InputError, match=cause):
        fingerprint(ModelOptions(look=str(save_look(folder / "bad.json", keys))))


def test_a_file_keeps_its_paths_relative_and_a_batch_notices_another_image(folder, tmp_path):
    layers = {"decal": "a.png", "mirror": True}, {"text": "Ä\nB", "font": "stencil", "look": "gold", **FRONT}
    path = save_look(tmp_path / "look.json", *layers)
    look = read_look(path, fonts.font_file("").parents[1] / "looks")
    assert from_json(to_json(look), "") == look
    assert '{"decal": "a.png", "mirror": "x"}' in to_json(look, tmp_path)
    digests = set()
    for image in ("logo.png", "ruler.png", "logo.png"):
        (tmp_path / "a.png").write_bytes((folder / image).read_bytes())
        digests.add(fingerprint(ModelOptions(look=str(path))))
    assert len(digests) == 2


def test_a_files_places_are_in_its_own_unit_and_its_sizes_in_metres(folder, tmp_path):
    grid = shapes.square(40, 40)
    (tmp_path / "in.obj").write_text(shapes.as_obj(Mesh.from_triangles(100 * grid.vertices + 50, grid.faces)))
    logo = {"decal": str(folder / "logo.png"), "at": [80, 110, 50], "facing": [0, 0, 1], "size": 0.4}
    look = save_look(tmp_path / "look.json", {"material": str(folder / "blue")}, logo)
    lichen.generate(tmp_path / "in.obj", tmp_path / "out.ply", look=look, unit=0.01)
    vertices = plyfile.PlyData.read(tmp_path / "out.ply")["vertex"]
    radii = np.hypot(vertices["x"] - 80, vertices["y"] - 110)
    assert (vertices["red"] > vertices["blue"])[radii < 17].all()
    assert (vertices["red"] < vertices["blue"])[radii > 23].all()

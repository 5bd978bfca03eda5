"""What clicks take, as a look's file says them, and what the brush's tips paint."""

import base64
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from lichen.base.errors import InputError
from lichen.base.look import Layer, Look, from_json, to_json
from lichen.base.look.tips import IMAGE_PREFIX
from lichen.base.pick_messages import Pieces
from lichen.formats import read_coloured
from lichen.looks.measuring import parts_of, shape_of
from lichen.looks.picking.clicks import ClickedRegions
from lichen.materials.colouring import Colouring, Slot
from lichen.methods import Target
from lichen.surface.caching import Surfaces
from lichen.surface.mesh import standardised
from support import shapes
from support.looks import BLUE, GREEN, RED, is_, seen
from support.materials import paints


@pytest.fixture(scope="module")
def layer(tmp_path_factory):
    folder = paints(tmp_path_factory.mktemp("paints"))
    return lambda name, **keys: Layer(material=str(folder / name), **keys)


def regions(mesh, *clicks, **keys):
    """What a layer for each list of clicks gets."""
    target = Target(standardised(mesh), **keys)
    look = Look([Layer(material="any", clicks=each) for each in clicks])
    clicked = ClickedRegions(look, target, Surfaces().of([target.mesh])[0])
    return [clicked.of(each) for each in look.layers]


def centres(mesh):
    return mesh.vertices[mesh.faces].mean(axis=1)


def skittle():
    """Two balls that are welded at a waist, whose valley fades out on one side."""

    def place(u, v):
        turn = 2 * np.pi * u
        height = 2 * v - 1
        ball = np.sqrt(np.maximum(0.36 - (np.abs(height) - 0.4) ** 2, 0)) * np.where(height > 0, 1 - 0.3 * height, 1)
        gap = np.exp(-((u - 0.5) ** 2) / 0.004)
        radius = np.where(np.abs(height) < 0.4, ball + gap * (0.58 - ball), ball)
        return radius * np.cos(turn), radius * np.sin(turn), height

    return shapes.sheet(place, 24, 16)


def test_a_part_ends_at_a_valley_that_has_a_gap():
    mesh = skittle()
    (cache,) = Surfaces().of([mesh])
    assert parts_of(shape_of(Target(mesh), cache), cache).of.max() == 0  # a flood gets through
    (head,) = regions(mesh, [(0.53, 0, 0.4, "part")])
    heights = centres(mesh)[mesh.areas > 0, 2]
    assert head[mesh.areas > 0][heights > 0.3].all()
    assert not head[mesh.areas > 0][heights < -0.3].any()


def test_clicks_in_a_file_are_in_the_meshs_own_coordinates_and_the_smaller_pick_comes_first(layer):
    legs = [shapes.box((0.1, 0.1, 1), (x, 5, 0)) for x in (7, 8, 9)]
    mesh = shapes.joined(shapes.box((2.1, 1, 0.1), (7, 5, 1.01)), *legs)
    one = layer("blue", clicks=[(8.05, 5, 0.5, "part", "alone")])
    samples, _, triangles = seen(mesh, layer("red"), one, layer("green", clicks=[(7.05, 5, 0.5, "part")]), count=3000)
    for piece, colour in enumerate((RED, GREEN, BLUE, GREEN)):
        assert is_(colour, samples)[triangles // 12 == piece].all()


def test_a_click_can_take_a_panel_a_uv_island_or_a_slot():
    box = shapes.box((1, 2, 3))
    on_top = centres(box)[:, 2] == 3
    assert np.array_equal(regions(box, [(0.5, 1, 3, "panel", "alone")])[0], on_top)
    assert regions(box, [(0.5, 1, 3, "panel")])[0].sum() == 4
    sheet = shapes.square(4, 1)
    middles = centres(sheet)
    is_left = middles[:, 0] < middles[:, 0].mean()
    uv = sheet.vertices[sheet.corner_vertices, :2].copy()
    uv[sheet.triangles[is_left]] += 5
    at = middles[is_left][0].tolist()
    assert np.array_equal(regions(replace(sheet, uv=uv), [(*at, "island")])[0], is_left)
    own = Colouring((Slot("Cloth"), Slot("Wood"), Slot("Cloth")), sheet.polygons % 3)
    assert np.array_equal(regions(sheet, [(*middles[0], "slot")], own=own)[0], sheet.polygons % 3 != 1)
    with pytest.raises(InputError, match="no UV map of its own"):
        regions(sheet, [(*at, "island")])


def test_what_is_alike_goes_to_the_click_that_it_is_most_like():
    chances = np.array([[1, 0.9, 0.5, 0.4, 0.1], [0.9, 1, 0, 0, 0], [0.5, 0.3, 1, 0.8, 0.1], [0] * 5, [0] * 5])
    pieces = Pieces(np.arange(5), np.arange(5), chances)
    assert pieces.taken(0, True).tolist() == [True, True, True, True, False]
    assert pieces.taken(2, True, [0]).tolist() == [False, False, True, True, False]
    assert np.array_equal(pieces.taken(0, True, [0]), pieces.taken(0, True))  # the artist has changed their mind


@pytest.mark.parametrize(
    ("clicks", "message"),
    [
        ([[0, 1]], "three numbers"),
        ([[0, 1, "2"]], "three numbers"),
        ("seat", "three numbers"),
        ([[0, 1, 2, "leg"]], "'leg'"),
    ],
)
def test_a_bad_click_is_refused(clicks, message):
    with pytest.raises(InputError, match=message):
        from_json(json.dumps({"format": "lichen-look", "layers": [{"material": "oak", "clicks": clicks}]}), "look")


def test_clicks_are_written_as_they_were_read_and_one_that_misses_is_named():
    look = Look([Layer(material="oak", clicks=[(0, 1, 2), (1, 2, 3, "Panel", "alone")])])
    assert from_json(to_json(look), "look").layers[0].clicks == ((0, 1, 2), (1, 2, 3, "panel", "alone"))
    with pytest.raises(InputError, match=r"click at 0\.5, 0\.5, 4 is 3 away"):
        regions(shapes.box(), [(0.5, 0.5, 4)])


@pytest.mark.parametrize("pick", ["alike", "part"])
def test_a_click_on_the_swords_grip_leaves_its_blade(data, pick):
    mesh = read_coloured(data / "meshes" / "sword-quad-dominant.obj")[0]
    (grip,) = regions(mesh, [(0, 0.015, 0.32, pick)], up="y")
    along = centres(mesh)[:, 2]
    assert grip[(along > 0.29) & (along < 0.35)].all()
    assert not grip[along < 0.2].any()


def test_two_clicks_tell_the_armchairs_dark_frame_from_its_pale_upholstery(data):
    mesh, colouring = read_coloured(next((data / "meshes" / "furnished" / "ArmChair_01").glob("*.gltf")))
    cloth, wood = regions(mesh, [(0, 0.5, 0.1)], [(0.25, 1, -0.3)], up="y")
    count = len(mesh.triangles)
    is_dark = colouring.at(np.arange(count), np.full((count, 3), 1 / 3)).mean(axis=1) < 0.3
    areas = mesh.areas * (centres(mesh)[:, 1] > 0.35)  # the underside is dark too
    assert areas[wood & is_dark].sum() > 0.85 * areas[is_dark].sum()
    assert areas[cloth & ~is_dark].sum() > 0.9 * areas[~is_dark].sum()
    assert wood[centres(mesh)[:, 1] < 0.15].all()


@pytest.mark.parametrize("name", shapes.MESSY)
def test_a_click_takes_the_clicked_face_of_a_messy_mesh(name):
    mesh = shapes.MESSY[name]()
    largest = mesh.areas.argmax()
    for pick in ("alike", "part"):
        (taken,) = regions(mesh, [(*centres(mesh)[largest].tolist(), pick)])
        assert taken[largest]


def image_tip(pixels):
    png = io.BytesIO()
    Image.fromarray(np.array(pixels, np.uint8)).save(png, "PNG")
    return IMAGE_PREFIX + base64.b64encode(png.getvalue()).decode()


def test_an_image_is_stamped_upright_and_unmirrored_among_plain_dabs(layer):
    corner = np.zeros((32, 32))
    corner[:16, :16] = 255
    dabs = [(0.9, 0, 0.1, 0, -1, 0, 0.1, 1), (0.5, 0, 0.5, 0, -1, 0, 0.3, 1, 0, 0, 1, 0)]
    painted = layer("green", mask="painted", dabs=dabs, tips=[image_tip(corner)])
    assert from_json(to_json(Look([painted])), "look").layers[0] == painted
    samples, points, _ = seen(shapes.box(), layer("red"), painted)
    x, y, z = points.T
    green = is_(GREEN, samples)
    in_stamp = (y == 0) & (np.maximum(abs(x - 0.35), abs(z - 0.65)) < 0.12)
    near_either = (y == 0) & ((np.maximum(abs(x - 0.35), abs(z - 0.65)) < 0.17) | (np.hypot(x - 0.9, z - 0.1) < 0.1))
    assert green[in_stamp | (y == 0) & (np.hypot(x - 0.9, z - 0.1) < 0.03)].all()
    assert not green[~near_either].any()


def test_a_pattern_is_not_filled_in_by_more_dabs_and_shows_more_when_pressed(layer):
    def covered(strength, repeats):
        dabs = [(x, 0, 0.5, 0, -1, 0, 0.25, strength, 0, 0, 1, 0) for x in np.linspace(0.2, 0.8, repeats)]
        samples, points, _ = seen(shapes.box(), layer("red"), layer("green", mask="painted", dabs=dabs, tips=["chips"]))
        return is_(GREEN, samples)[
            (points[:, 1] == 0) & (np.abs(points[:, [0, 2]] - 0.5) < (0.3, 0.1)).all(axis=1)
        ].mean()

    assert 0.03 < covered(0.3, 9) < covered(1, 9) - 0.15
    assert covered(1, 40) < 0.8


def test_a_missing_or_damaged_tip_is_refused(layer):
    dab = (0.5, 0, 0.5, 0, -1, 0, 0.3, 1, 0, 0, 1, 0)
    with pytest.raises(InputError, match="has 0 tips"):
        layer("green", dabs=[dab])
    with pytest.raises(InputError, match="tips is damaged"):
        seen(shapes.box(), layer("green", dabs=[dab], tips=[IMAGE_PREFIX + "AAAA"]), count=10)

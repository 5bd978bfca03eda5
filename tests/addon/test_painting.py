from dataclasses import replace

import bpy
import numpy as np
import psutil
import pytest

from addon.backend.client import BACKEND, finish
from addon.bundle import paint_messages
from addon.looks import paintings
from addon.painting.brush import BRUSH
from addon.painting.stroke import Stroke
from addon.painting.targets import BrushTarget
from addon.ui.status import STATUS
from lichen.library.catalogue import find_model
from lichen.library.model_file import read_model, write_model
from support.scenes import add, colours_at, generate, images, pixels, seen_from_the_front, snapshot

ALONG = np.linspace(-0.5, 0.5, 15)


def line(z=0.0, y=-1.0, xs=ALONG):
    return [(x, y, z) for x in xs]


def paint(points=None, **options):
    stroke = [{"location": point, "pressure": 1.0} for point in points or line()]
    return bpy.ops.lichen.graft_stroke(**{"model": "crystal", "stroke": stroke, "radius": 0.3, **options})


def blue(obj, points):
    """The share of some points that are crystal, on honeycomb."""
    red, _, blues = colours_at(obj, points).T
    return np.mean(blues > red)


def albedo(obj):
    return pixels(images(obj)["albedo"])


@pytest.fixture
def cube():
    scene = bpy.context.scene
    scene.lichen.model, scene.lichen.feature_scale, scene.lichen_brush.resolution = "honeycomb", 3, "512"
    return add()


def test_a_stroke_grafts_under_itself_only_and_remove_takes_it_back(cube):
    untouched = snapshot()
    bpy.ops.lichen.live(action="START")
    far = line(0.8) + line(y=1)
    before = colours_at(cube, far)
    assert paint() == {"FINISHED"}
    assert blue(cube, line()) == 1
    assert np.abs(colours_at(cube, far) - before).max() < 0.5 / 255
    paint(mode="REMOVE", radius=0.5)
    assert blue(cube, line()) == 0
    bpy.ops.lichen.remove()
    assert snapshot() == untouched


@pytest.mark.parametrize("made", ["with a head start", "from zero"])
def test_painting_starts_from_the_generated_texture(cube, made):
    generate(model="leaf", resolution=512, seed=4, from_zero=made != "with a head start")
    before = colours_at(cube, line(0.7))
    paint(line(-0.5))
    assert np.abs(colours_at(cube, line(0.7)) - before).max() < 0.01
    generate()
    assert "lichen_paintings" not in cube.active_material


def test_the_colour_under_a_moving_brush_is_a_sketch_that_is_finished_when_it_rests(cube):
    bpy.ops.lichen.live(action="START")
    session = finish(BRUSH.open(cube, 0, 512))
    rule = finish(session.rule_for(paintings.model_file("crystal")))
    dab = paint_messages.Dab("graft", rule, 0, (), (), 0, 1, "smooth")
    Stroke(cube, session, BrushTarget(0), dab).move_to(cube, (0, -1, 0), 0.4, 1)
    replies = []
    for actions in ([], [paint_messages.Settle(0)], [paint_messages.Settle(0)]):
        session.link.queue += actions
        session.link.flush()
        replies.append(session.reply)
    sketch, finished, after = replies
    assert (set(sketch.maps), "normal" in finished.maps, len(after.texels)) == ({"albedo"}, True, 0)
    assert np.array_equal(np.sort(sketch.texels), np.sort(finished.texels))
    rough, fine = (each.maps["albedo"][np.argsort(each.texels)].astype(int) for each in (sketch, finished))
    assert 0 < np.abs(rough - fine).mean() < 12


def test_the_far_side_of_a_thin_part_is_not_painted(cube):
    for vertex in cube.data.vertices:
        vertex.co.y *= 0.002
    paint(line(0.9, -0.002))
    assert (blue(cube, line(0.9, -0.002)), blue(cube, line(0.9, 0.002))) == (1, 0)


def test_symmetry_pressure_and_selection_on_a_moved_object(cube):
    bpy.ops.lichen.live(action="START")
    cube.location, cube.scale = (10, 0, 0), (2, 2, 2)
    bpy.context.view_layer.update()
    paint([(11.2, -2, z) for z in (-0.4, 0.4)], radius=0.5, symmetry=True)
    assert [blue(cube, [(x, -1, 0)]) for x in (-0.6, 0, 0.6)] == [1, 0, 1]
    bpy.ops.lichen.graft_stroke(model="crystal", radius=0.5, stroke=[{"location": (10, 2, 0), "pressure": 0.05}])
    assert blue(cube, [(0, 1, 0)]) == 0
    for face in cube.data.polygons:
        face.select = face.normal.z > 0.5
    paint([(x, 2, 2) for x in (9, 11)], radius=1, use_selection=True)
    assert (blue(cube, [(0, 0.9, 1)]), blue(cube, [(0, 1, 0.9)])) == (1, 0)


def test_four_materials_live_on_one_object(cube):
    paint(line(0.7))
    paint(line(0), model="leaf")
    paint(line(-0.7), model="pebbles")
    means = [colours_at(cube, points).mean(axis=0) for points in (line(y=1), line(0.7), line(0))]
    assert [mean.argmax() for mean in means] == [0, 2, 1]
    assert np.ptp(colours_at(cube, line(-0.7)).mean(axis=0)) < 0.1


def test_regrowing_heals_into_another_arrangement(cube):
    bpy.ops.lichen.live(action="START")
    points = [point for z in np.linspace(-0.3, 0.3, 9) for point in line(z)]
    before = colours_at(cube, points)[:, 1]
    paint(mode="REGROW", radius=0.7)
    after = colours_at(cube, points)[:, 1]
    assert np.corrcoef(before, after)[0, 1] < 0.75  # the lattice round it draws some cells back into place
    assert after.std() > 0.6 * before.std()


def grain(obj):
    """How much more the front's height varies across than upwards, over several ridges: one may lie any way."""
    ticks = np.linspace(-0.8, 0.8, 80)
    heights = colours_at(obj, [(x, -1, z) for z in ticks for x in ticks], "height")[:, 0].reshape(80, 80)
    return np.diff(heights, axis=1).std() / np.diff(heights, axis=0).std()


def test_combing_and_the_orientation_turn_the_grain_and_the_density_keeps_grafts(cube):
    bpy.context.scene.lichen.model = "bark"
    paint(line(y=1))
    assert grain(cube) > 1.1
    bpy.ops.lichen.live_adjust(orientation=90)
    assert grain(cube) < 0.9
    paint([(0, -1, z) for z in (0.9, -0.9)], mode="COMB", radius=0.9, falloff="CONSTANT")
    assert grain(cube) > 1.1
    before = cube.active_material["lichen_generated"]["cells"]
    bpy.ops.lichen.live_adjust(feature_scale=2)
    assert cube.active_material["lichen_generated"]["cells"] == pytest.approx(2.25 * before, rel=0.05)
    assert (blue(cube, line(y=1)), grain(cube) > 1.1) == (1, True)


@pytest.mark.parametrize("kind", ["group", "attribute"])
def test_weights_place_a_material(cube, kind):
    top = [vertex.index for vertex in cube.data.vertices if vertex.co.z > 0]
    if kind == "group":
        cube.vertex_groups.new(name="Top").add(top, 1, "REPLACE")
    else:
        cube.data.attributes.new("Top", "FLOAT", "POINT").data.foreach_set("value", [n in top for n in range(8)])
    bpy.ops.lichen.graft_weights(model="crystal", attribute="Top")
    assert (blue(cube, line(0.8)), blue(cube, line(-0.8))) == (1, 0)
    with pytest.raises(RuntimeError, match="no vertex group"):
        bpy.ops.lichen.graft_weights(model="crystal", attribute="Bottom")


def test_it_looks_the_same_and_goes_on_after_a_crash_and_after_reopening(cube, tmp_path):
    paint(line(0.6))
    psutil.Process(BACKEND.pid).kill()
    before = colours_at(cube, line(0.6))
    paint(line(-0.6))
    assert np.abs(colours_at(cube, line(0.6)) - before).max() < 0.01
    before = albedo(cube)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "painted.blend"))
    BACKEND.stop()
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    cube = bpy.context.object
    assert np.abs(albedo(cube) - before).max() < 0.002
    bpy.ops.lichen.live(action="START")
    assert np.abs(albedo(cube) - before).max() < 0.01
    paint()
    assert [blue(cube, line(z)) for z in (0.6, 0, -0.6)] == [1, 1, 1]


def test_undo_goes_stroke_by_stroke(cube):
    stages = []
    for z in (0.6, 0, -0.6):
        paint(line(z))
        bpy.ops.ed.undo_push()
        stages.append(albedo(cube))
    for operator, expected in ((bpy.ops.ed.undo, 1), (bpy.ops.ed.undo, 0), (bpy.ops.ed.redo, 1)):
        operator()
        assert np.abs(albedo(bpy.data.objects["Cube"]) - stages[expected]).max() < 0.01


def test_editing_keeps_what_it_can_and_says_what_it_cannot(cube):
    paint()
    paint(line(y=1))
    for vertex in cube.data.vertices:
        vertex.co.z = 1.3 * vertex.co.z + 4
    bpy.ops.lichen.live(action="START")
    assert (blue(cube, line(4)), blue(cube, line(4.9)), STATUS.notes) == (1, 0, [])
    for face in cube.data.polygons:
        face.select = False
    for each in (*cube.data.edges, *cube.data.vertices):
        each.select = False
    bpy.ops.object.mode_set(mode="EDIT")
    import bmesh

    edited = bmesh.from_edit_mesh(cube.data)
    edited.faces.remove(next(face for face in edited.faces if face.normal.y > 0.5))
    paint(line(5), model="leaf", radius=0.1)
    assert (blue(cube, line(4)), cube.mode) == (1, "EDIT")
    assert "% of what was grafted on Cube could not be kept" in STATUS.notes[0][1]


def test_finishing_bakes_at_full_resolution_and_painting_can_go_on(cube):
    paint()
    bpy.ops.lichen.live_finish(resolution=1024)
    assert (images(cube)["albedo"].size[0], blue(cube, line()), len(bpy.data.images)) == (1024, 1, 5)
    paint(line(0.7))
    assert (images(cube)["albedo"].size[0], blue(cube, line() + line(0.7))) == (1024, 1)


def test_reset_and_step_show_the_growth(cube):
    bpy.ops.lichen.live(action="RESET")
    spreads = [colours_at(cube, line())[:, 1].std()]
    bpy.context.scene.lichen_brush.speed = 64
    bpy.ops.lichen.live(action="STEP")
    assert spreads[0] < 0.001 < 0.05 < colours_at(cube, line())[:, 1].std()


def test_bumpiness_and_displacement(cube):
    generate()
    nodes = cube.active_material.node_tree.nodes
    cube.data.lichen.bumpiness = 2
    assert nodes["Normal Map"].inputs["Strength"].default_value == 2
    cube.data.lichen.displace = True
    assert len(cube.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.polygons) > 50_000
    cube.modifiers[0].render_levels = 5
    outline = seen_from_the_front(side=128, width=2.6)[..., 3].sum(axis=1)
    assert len(set(outline[30:-30])) > 3
    bpy.ops.lichen.remove()
    assert len(cube.modifiers) == 0


def test_baked_growth_renders_from_files(cube, tmp_path):
    paint()
    bpy.ops.lichen.bake_growth(directory=str(tmp_path), frame_start=5, frame_end=7, steps=40, resolution=128)
    assert len(list(tmp_path.rglob("*.png"))) == 15
    BACKEND.stop()
    spreads = []
    for frame in (5, 7):
        bpy.context.scene.frame_set(frame)
        spreads.append(seen_from_the_front()[:20, :, 1].std())
    assert spreads[0] < 0.005 < 0.05 < spreads[1]


def test_strangers_get_a_warning_and_other_shapes_a_refusal(cube, tmp_path):
    model = read_model(find_model("crystal"))
    write_model(tmp_path / "stranger.safetensors", replace(model, lineage="other"))
    halved = {"fc1.weight": np.s_[:64], "fc1.bias": np.s_[:64], "fc2.weight": np.s_[:, :64]}
    tensors = {name: tensor[halved.get(name, ...)] for name, tensor in model.tensors.items()}
    write_model(tmp_path / "small.safetensors", replace(model, tensors=tensors))
    before = snapshot()
    for options, message in (
        ({"model": str(tmp_path / "small.safetensors")}, "small cannot be grafted onto honeycomb: it has .* 64 units"),
        ({"model": "nothing"}, "no model called"),
        ({"radius": 0}, "radius must be more"),
        ({"stroke": []}, "at least one point"),
    ):
        with pytest.raises(RuntimeError, match=message):
            paint(**options)
    assert snapshot() == before
    paint(model=str(tmp_path / "stranger.safetensors"))
    assert "share no ancestor" in STATUS.notes[0][1]
    (stored,) = cube.active_material["lichen_paintings"].values()
    stored["version"] = 99
    BRUSH.close()
    paintings.HISTORY.clear()
    with pytest.raises(RuntimeError, match="newer Lichen"):
        paint()

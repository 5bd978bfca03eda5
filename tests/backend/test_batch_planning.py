"""What a batch decides and records, with a stand-in for the work."""

import json
import os
import random
from pathlib import Path

import pytest

from lichen import InputError
from lichen.base.batch import Batch, run_batch
from lichen.base.files import digest_of

SUFFIXES = dict.fromkeys((".obj", ".stl", ".glb"), ".glb")


def make(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)
    return folder


def copying(orders):
    for number, order in enumerate(orders):
        source, target = Path(order["source"]), Path(order["target"])
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(f"{source.read_text()}!")
        yield number, {"files": {str(target): target.stat().st_size}, "reads": {str(source): digest_of(source)}}


def run(paths, folder, dispatch=copying, **options):
    options = {"suffixes": SUFFIXES, "settings": {"seed": 0}, "fingerprint": "a"} | options
    return run_batch(Batch(paths=paths, folder=folder, **options), dispatch)


def statuses(report):
    return {asset.name: asset.status for asset in report.assets}


def test_outputs_mirror_the_tree_never_clash_and_do_not_depend_on_order(tmp_path):
    first = make(tmp_path / "a", "x/Chair.OBJ", "x/chair.stl", "x/chair.v2.obj", ".hidden/y.obj", "notes.txt", "z.obj")
    second = make(tmp_path / "b", "z.obj", "deep/w.obj")
    paths, outcomes = [first, second, second / "deep" / "w.obj", first], []
    for turn in range(6):
        random.Random(turn).shuffle(paths)
        assets = run(paths, tmp_path / f"out{turn}").assets
        outcomes.append([(Path(a.source).relative_to(tmp_path).as_posix(), a.output, a.seed) for a in assets])
    assert all(each == outcomes[0] for each in outcomes)
    assert [each[:2] for each in outcomes[0]] == [
        ("b/deep/w.obj", "deep/w.glb"),
        ("a/x/Chair.OBJ", "x/Chair.glb"),
        ("a/x/chair.stl", "x/chair-stl.glb"),
        ("a/x/chair.v2.obj", "x/chair.v2.glb"),
        ("a/z.obj", "z.glb"),
        ("b/z.obj", "z-obj.glb"),
    ]
    assert len({seed for *_, seed in outcomes[0]}) == 4  # one for each name


def test_files_have_seeds_of_their_own_unless_a_prompt_makes_them_a_set(tmp_path):
    library = make(tmp_path / "in", "crate.obj", "barrel.obj")
    assert len({asset.seed for asset in run([library], tmp_path / "own").assets}) == 2
    together = run([library], tmp_path / "set", settings={"seed": 3, "prompt": "pirate"})
    assert {asset.seed for asset in together.assets} == {3}


def test_a_rerun_redoes_only_what_changed(tmp_path):
    library, out = make(tmp_path / "in", "kept.obj", "edited.obj", "deleted.obj", "cut.obj"), tmp_path / "out"
    run([library], out)
    run([make(tmp_path / "more", "other.obj")], out)
    os.utime(library / "kept.obj", (0, 0))
    (library / "edited.obj").write_text("EDITED.obj")
    (out / "deleted.glb").unlink()
    (out / "cut.glb").write_text("")
    moved = make(library, "new.obj").rename(tmp_path / "moved")
    assert [name for name, status in statuses(run([moved], out)).items() if status != "textured"] == ["kept.obj"]
    assert run([moved, tmp_path / "more"], out, dispatch=None).counts["unchanged"] == 6
    for change in ({"force": True}, {"fingerprint": "b"}, {"fingerprint": "b", "settings": {"seed": 1}}):
        assert run([moved], out, **change).counts["textured"] == 5


@pytest.mark.parametrize("inside", ["", "done"])
def test_earlier_outputs_are_not_inputs_and_inputs_are_not_overwritten(tmp_path, inside):
    make(tmp_path, "a.obj", "b.obj", f"{inside}/b.glb".lstrip("/"))
    first, second = (run([tmp_path], tmp_path / inside) for _ in range(2))
    assert statuses(first).keys() == statuses(second).keys()
    assert (tmp_path / inside / "b.glb").read_text().endswith("b.glb")
    assert (tmp_path / inside / "b-obj.glb").read_text() == "b.obj!"
    assert (second.counts["textured"], second.exit_status) == (0, 0 if inside else 2)


def test_overwriting_has_to_be_asked_for(tmp_path):
    make(tmp_path, "a.GLB")
    assert "would be overwritten" in run([tmp_path], tmp_path).assets[0].error
    assert statuses(run([tmp_path], tmp_path, overwrite=True)) == {"a.GLB": "textured"}
    assert (tmp_path / "a.GLB").read_text() == "a.GLB!"


def test_paths_that_are_no_mesh_files_fail_alone(tmp_path):
    library = make(tmp_path / "in", "a.obj", "b.txt")
    if pipes := ["pipe.obj"] * hasattr(os, "mkfifo"):  # Windows has none, and its links need a privilege
        os.mkfifo(library / "pipe.obj")
        (library / "loop").symlink_to(library)
    report = run([library, library / "b.txt", tmp_path / "gone.obj"], tmp_path / "out")
    assert statuses(report) == {"a.obj": "textured"} | dict.fromkeys(["b.txt", "gone.obj", *pipes], "failed")
    assert report.exit_status == 2
    with pytest.raises(InputError, match="no mesh files"):
        run([make(tmp_path / "empty", "a.txt")], tmp_path / "none")
    assert not (tmp_path / "none").exists()


def test_an_interrupted_batch_records_what_it_finished(tmp_path):
    def interrupted(orders):
        yield from copying(orders[:2])
        raise KeyboardInterrupt

    library = make(tmp_path / "in", "a.obj", "b.obj", "c.obj")
    with pytest.raises(KeyboardInterrupt):
        run([library], tmp_path / "out", interrupted)
    assert list(statuses(run([library], tmp_path / "out")).values()) == ["unchanged", "unchanged", "textured"]


def test_a_damaged_report_is_done_without_and_a_newer_one_is_left_alone(tmp_path):
    library, report = make(tmp_path / "in", "a.obj"), tmp_path / "out" / "lichen-report.json"
    run([library], tmp_path / "out")
    report.write_text(report.read_text()[:50])
    assert run([library], tmp_path / "out").counts["textured"] == 1
    report.write_text(newer := json.dumps({"version": 2}))
    with pytest.raises(InputError, match="newer Lichen"):
        run([library], tmp_path / "out")
    assert report.read_text() == newer

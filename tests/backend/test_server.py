import io
import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pytest
from PIL import Image

from lichen.base import paint_messages as paint
from lichen.base import wire
from lichen.base.look import look_of_model, to_json
from lichen.base.messages import Asset, Fingerprint, MeshData, StoredPainting
from lichen.base.options import ModelOptions, PatchOptions
from support import shapes


def encoded(message):
    stream = io.BytesIO()
    wire.write(stream, message)
    return stream.getvalue()


def test_messages_round_trip():
    arrays = [
        np.arange(12.0).reshape(3, 4).T,
        np.zeros((0, 3), np.int32),
        np.array([True, False]),
        np.arange(3, dtype=">i2"),
    ]
    stream = io.BytesIO(2 * encoded({"name": 'st\u00fchl "\n', "nested": {"arrays": arrays}, "number": np.float32(2)}))
    for _ in range(2):
        message = wire.read(stream)
        assert (message["name"], message["number"]) == ('st\u00fchl "\n', 2)
        for sent, received in zip(arrays, message["nested"]["arrays"], strict=True):
            np.testing.assert_array_equal(received, sent, strict=True)
    assert wire.read(stream) is None


def test_typed_messages_come_back_as_their_own_classes():
    painting = StoredPainting([], np.zeros((2, 3)), np.zeros((2, 3)), [np.zeros((2, 26), np.float16)])
    asset = Asset([MeshData("box", *np.zeros((4, 3)))], "{}", 3, 1.0, paintings={"first": painting})
    opening = paint.Opening(asset, None, 0, [], 512)
    sent = paint.Paint(7, [paint.Reset(), paint.Grow(3), paint.Settle(3), paint.Redraw()], opening)
    received = wire.typed(paint.Paint, wire.read(io.BytesIO(encoded(sent))))
    assert [type(each) for each in received.actions] == [type(each) for each in sent.actions]
    assert (received.open.resolution, received.open.asset.meshes[0].name) == (512, "box")
    assert received.open.asset.paintings["first"].chunks[0].dtype == np.float16
    for settings in (ModelOptions(model="bark"), PatchOptions(material="bricks")):
        assert wire.typed(Fingerprint, wire.read(io.BytesIO(encoded(Fingerprint(settings))))).settings == settings
    with pytest.raises(wire.WireError, match="malformed Paint"):
        wire.typed(paint.Paint, {"actions": []})


def test_a_message_cut_anywhere_is_an_error():
    content = encoded({"values": np.arange(4)})
    for size in range(1, len(content)):
        with pytest.raises(wire.WireError):
            wire.read(io.BytesIO(content[:size]))


def test_objects_and_other_protocols_are_refused():
    with pytest.raises(TypeError):
        encoded({"values": np.array([object()])})
    with pytest.raises(wire.WireError, match="protocol"):
        wire.read(io.BytesIO(encoded({}).replace(b'"protocol": 1', b'"protocol": 2')))


@pytest.fixture
def server():
    # The doctor is made to print, as a native library might.
    script = (
        "import os; from lichen import server; from lichen.server import requests; "
        "requests.doctor = lambda on_progress: os.write(1, b'noise') and []; server.main()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        yield process
        process.kill()


def ask(server, number, kind="texture", meshes=None, **options):
    look = to_json(look_of_model(ModelOptions(**options)))
    assets = [{"meshes": [asdict(mesh)], "look": look, "seed": 0, "metres": 1.0} for mesh in meshes or [shapes.box()]]
    wire.write(server.stdin, {"id": number, "type": kind, "assets": assets, "settings": {"resolution": 128}})


def answer(server):
    while (message := wire.read(server.stdout))["type"] == "progress":
        assert 0 <= message["fraction"] <= 1
    return message


def test_the_server_outlives_errors_cancellation_and_noise(server):
    ask(server, 1, model="kryptonite")
    assert answer(server)["bad_input"]
    ask(server, 2, feature_scale=0.5)
    assert wire.read(server.stdout)["type"] == "progress"
    wire.write(server.stdin, {"type": "cancel", "id": 2})
    assert answer(server) == {"id": 2, "type": "cancelled"}
    ask(server, 3, "doctor")
    assert answer(server)["checks"] == []

    ask(server, 4, meshes=[shapes.box((0.5, 0.5, 0.5)), shapes.box()], feature_scale=5)
    small, large = (each["result"] for each in answer(server)["results"])
    assert small["facts"]["cell_size"] == large["facts"]["cell_size"]
    assert large["facts"]["cells"] == pytest.approx(4 * small["facts"]["cells"], rel=0.05)
    assert {Image.open(io.BytesIO(png)).size for png in large["pngs"].values()} == {(128, 128)}
    assert b"noise" in server.communicate(timeout=30)[1]


def test_the_server_exits_in_mid_job_when_its_pipe_closes(server):
    ask(server, 1, feature_scale=0.3)
    wire.read(server.stdout)
    server.stdin.close()
    assert server.wait(30) == 0
    assert b'"result"' not in server.stdout.read()

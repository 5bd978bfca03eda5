"""What must hold for any input, on seeded random ones."""

import io
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lichen.baking.atlas import unwrap, why_unfit
from lichen.baking.baker import bake
from lichen.base import wire
from lichen.surface.cleaning import clean
from lichen.surface.joins import edge_ends
from lichen.surface.mesh import Mesh
from support import shapes

PIECES = (shapes.box, shapes.mobius, shapes.ramp, lambda: shapes.sphere(40), lambda: shapes.tube(0.1, 2, 5))


def heap(random):
    """A few shapes, turned and stretched, in some unit."""
    pieces = []
    for index in random.integers(len(PIECES), size=random.integers(1, 5)):
        piece, turn = PIECES[index](), Rotation.from_quat(random.normal(size=4))
        vertices = turn.apply(piece.vertices * random.lognormal(0, 0.7, 3)) + random.normal(size=3)
        pieces.append(Mesh.from_triangles(vertices, piece.faces))
    whole = shapes.joined(*pieces)
    return Mesh.from_triangles(whole.vertices * 10 ** random.uniform(-4, 4), whole.faces)


def spoiled(mesh, random):
    """The same surface, with faces shuffled, flipped, doubled, split off and collapsed, and with stray vertices."""
    faces = np.concatenate([mesh.faces, mesh.faces[random.random(len(mesh.faces)) < 0.1], mesh.faces[:3, [0, 0, 1]]])
    faces = random.permuted(random.permutation(faces), axis=1)
    faces = faces + len(mesh.vertices) * (random.random(faces.shape) < 0.3)
    vertices = np.concatenate([mesh.vertices, mesh.vertices, 50 * mesh.vertices[:2]])
    order = random.permutation(len(vertices))
    return Mesh.from_triangles(vertices[order], np.argsort(order)[faces])


@pytest.mark.parametrize("seed", range(25))
def test_cleaning_undoes_any_mess_and_remembers_every_triangle(seed):
    random = np.random.default_rng(seed)
    messy = spoiled(tidy := heap(random), random)
    expected, surface = clean(tidy), clean(messy)
    assert surface.area == pytest.approx(tidy.areas.sum())
    assert (len(surface.faces), surface.parts.max()) == (len(tidy.faces), expected.parts.max())
    (tail, head), (one, other) = edge_ends(surface.faces), surface.joins.T
    assert np.array_equal(tail[one], head[other])  # wound one way
    assert len(np.unique(surface.joins)) == surface.joins.size  # manifold
    homes = surface.vertices[np.take_along_axis(surface.faces[surface.home], surface.home_corners, axis=1)]
    assert np.abs(homes - messy.vertices[messy.faces])[messy.areas > 0].max() < 1e-9 * surface.area**0.5


@pytest.mark.parametrize("seed", range(12))
def test_a_bake_shows_each_place_its_own_colour(seed):
    random = np.random.default_rng(seed)
    mesh = spoiled(heap(random), random) if seed % 2 else heap(random)
    uv, texture, side = unwrap(mesh, side := int(random.integers(300, 600))), shapes.PositionTexture(mesh), side
    assert why_unfit(replace(mesh, uv=uv)) is None
    used = mesh.vertices[mesh.faces]
    texture.low, texture.size = used.min(axis=(0, 1)), np.ptp(used, axis=(0, 1)).max()
    maps = bake(mesh, uv, texture, side).maps
    triangles, weights, _ = shapes.points_on(mesh, 3000, seed)
    u, v = (np.einsum("nk,nkd->dn", weights, uv[mesh.triangles[triangles]]) * side).astype(int)
    assert np.abs(maps["albedo"][side - 1 - v, u] / 255 - texture.sample(triangles, weights).albedo).max() < 0.03
    assert maps["albedo"].min() > 20
    assert np.allclose(np.linalg.norm(maps["normal"] / 127.5 - 1, axis=2), 1, atol=0.02)


def anything(random, depth=0):
    kind = random.integers(7 if depth < 3 else 5)
    if kind < 2:
        shape, code = random.integers(0, 4, random.integers(4)), random.choice(["?", "u1", ">i2", "<u4", "f2", "<f8"])
        return random.integers(0, 100, shape).astype(code).T
    if kind < 5:
        return (text(random), float(random.normal()), [None, True, 2**70][random.integers(3)])[kind - 2]
    items = [anything(random, depth + 1) for _ in range(random.integers(4))]
    return items if kind == 5 else {text(random): item for item in items}


def text(random):
    pieces = ["a", '"', "\\", "\n", "\0", "ü", "木", "\U0001f333", "\udce9", "$array", "$"]
    return "".join(pieces[index] for index in random.integers(len(pieces), size=random.integers(3)))


def plain(value):
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list) else value


@pytest.mark.parametrize("seed", range(10))
def test_any_messages_arrive_as_they_were_sent(seed):
    random, stream = np.random.default_rng(seed), io.BytesIO()
    messages = [{"body": anything(random)} for _ in range(100)]
    for message in messages:
        wire.write(stream, message)
    stream.seek(0)
    assert plain(list(iter(lambda: wire.read(stream), None))) == plain(messages)


@pytest.mark.parametrize("seed", range(10))
def test_a_damaged_message_is_a_wire_error_or_still_a_message(seed):
    random, refused = np.random.default_rng(seed), 0
    for _ in range(200):
        wire.write(stream := io.BytesIO(), {"body": [anything(random), np.arange(3)]})
        content = bytearray(stream.getvalue())
        content[random.integers(len(content))] = random.choice(list(b'0129-.,:[]{}"eOUV \xff'))
        try:
            assert isinstance(wire.read(io.BytesIO(content)), dict)
        except wire.WireError:
            refused += 1
    assert refused > 50

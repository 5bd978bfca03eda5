from dataclasses import replace

import numpy as np
import pytest
import safetensors.numpy
import safetensors.torch
import torch
from scipy.sparse import coo_matrix
from scipy.spatial.transform import Rotation

import lichen
from lichen.base.errors import InputError
from lichen.cli import main
from lichen.compute import devices
from lichen.compute.denoising import Noising, SeededNoise, denoise
from lichen.compute.progress import Progress
from lichen.compute.tensors import padded
from lichen.formats import read_coloured
from lichen.jobs.texture import job
from lichen.library.catalogue import find_model
from lichen.library.model_file import read_model
from lichen.materials.colouring import Colouring, Kept, Slot
from lichen.methods import Target
from lichen.methods.diffusion import operators
from lichen.methods.diffusion.batch import ShapeBatch
from lichen.methods.diffusion.configuration import SIZES
from lichen.methods.diffusion.files import from_file
from lichen.methods.diffusion.parameters import TrainableDenoiser
from lichen.methods.diffusion.shape import Cloud, SampledShape
from lichen.methods.diffusion.synthesis import DiffusionSampler
from lichen.methods.diffusion.texture import PointInterpolator
from lichen.surface.cleaning import clean
from lichen.surface.mesh import Mesh
from support import shapes
from support.methods import delivered

TINY = replace(SIZES["paper"], width=32, depth=1, attention=16, eigenpairs=16, points=150, farthest=12)


@pytest.fixture(scope="module")
def furniture():
    return from_file(read_model(find_model("furniture")), "furniture")


def designs(network, mesh, seeds, kept=None, steps=10):
    """(seeds, triangles, 3) colours at the centres of the triangles."""
    designer, count = DiffusionSampler(mesh, clean(mesh), network, kept, Progress()), len(mesh.faces)
    textures = (designer.sample(seed, steps, "cpu", lambda *_: None) for seed in seeds)
    return np.stack([each.sample(np.arange(count), np.full((count, 3), 1 / 3)).albedo for each in textures])


def test_an_imported_checkpoint_reproduces_the_authors_prediction(data, tmp_path):
    torch.save({"model": safetensors.torch.load_file(data / "reference/uv3ted-weights.safetensors")}, tmp_path / "a.pt")
    assert main(["import", str(tmp_path / "a.pt"), "-o", str(tmp_path / "a.safetensors")]) == 0
    network = from_file(read_model(tmp_path / "a.safetensors"), "a")
    assert network.configuration == replace(SIZES["paper"], width=32, depth=2, attention=64)
    case = safetensors.numpy.load_file(data / "reference/uv3ted-case.safetensors")
    slopes = [coo_matrix((case[name], case["grad_index"]), (400, 400)) @ case["evecs"] for name in ("grad_x", "grad_y")]
    outline, farthest, nothing = operators.straightened(case["evals"], case["area"]), case["farthest"], np.zeros(1)
    fields = case["evecs"], np.stack(slopes), case["mass"], outline, case["hks"], np.flatnonzero(farthest)
    batch = ShapeBatch.of([Cloud(case["evals"], *fields, nothing, nothing)], None)
    assert np.abs(network(case["x"][None], case["timestep"], batch)[0] - case["expected"]).max() < 1e-4

    (tmp_path / "a.obj").write_text(shapes.as_obj(shapes.box()))
    summary = lichen.generate(
        tmp_path / "a.obj", tmp_path / "a.glb", model=tmp_path / "a.safetensors", steps=2, resolution=64
    )
    assert 4000 < summary.cells < 5000


def test_an_incomplete_checkpoint_is_refused(tmp_path):
    torch.save({"model": {"first_lin.weight": torch.zeros(32, 3)}}, tmp_path / "a.pt")
    with pytest.raises(InputError, match="missing or of another size"):
        lichen.import_checkpoint(tmp_path / "a.pt", tmp_path / "a.safetensors")


@pytest.mark.parametrize(("steps", "prediction"), [(1000, "epsilon"), (40, "epsilon"), (40, "v_prediction")])
def test_sampling_follows_diffusers_and_torchs_generator(steps, prediction):
    from diffusers import DDIMScheduler, DDPMScheduler

    scheduler = (DDPMScheduler if steps == 1000 else DDIMScheduler)(
        prediction_type=prediction, timestep_spacing="trailing"
    )
    scheduler.set_timesteps(steps)
    generator, options = torch.Generator().manual_seed(7), {} if steps == 1000 else {"use_clipped_model_output": True}
    noisy = torch.randn(1, 50, generator=generator)
    for timestep in scheduler.timesteps:
        torch.randn(1, 50, generator=generator)  # the noise for what is kept
        noisy = scheduler.step(0.9 * noisy.tanh(), int(timestep), noisy, generator=generator, **options).prev_sample
    nothing, noising = np.zeros((1, 50), np.float32), Noising("linear", prediction)
    ours = denoise(lambda x, _: 0.9 * np.tanh(x), noising, nothing, nothing, steps, 7, 1.0, lambda *_: None)
    assert ours == pytest.approx(noisy.numpy(), abs=2e-3)
    assert SeededNoise(3).like(np.zeros(999)) == pytest.approx(
        torch.randn(999, generator=generator.manual_seed(3)), abs=1e-5
    )


@pytest.mark.parametrize("configuration", [TINY, replace(SIZES["small"], kinds=("wood", "metal"))])
def test_numpy_predicts_what_torch_does(configuration):
    network, random = TrainableDenoiser(configuration).eval(), np.random.default_rng(0)
    torch.nn.init.normal_(network.last.weight, std=0.1)
    cloud = SampledShape(clean(shapes.table()), configuration).draw(random)[1]
    inputs = random.normal(size=(len(cloud.mass), 3)), random.random((len(cloud.mass), 6)).round()
    with_torch, without = (
        run(
            padded(inputs[:1], place),
            padded([np.array([400])], place)[0],
            ShapeBatch.of([cloud], place),
            padded(inputs[1:], place),
        )
        for run, place in ((network, "cpu"), (network.frozen(), None))
    )
    assert (without.dtype, without.std() > 0.05) == (np.float32, True)
    assert without == pytest.approx(with_torch.detach().numpy(), abs=2e-4)


@pytest.mark.parametrize("steps", [40, 47, 1000])
@pytest.mark.parametrize(
    "noising", [Noising("linear", "epsilon"), Noising("wide", "sample"), Noising("wide", "v_prediction")]
)
def test_a_perfect_denoiser_samples_its_distribution_and_keeps_what_is_known(noising, steps):
    def predict(noisy, timesteps):
        signal, noise = noising.at(timesteps[0], noisy)
        clean = 0.5 + signal * (noisy - 0.5 * signal) / (signal**2 + noise**2)
        return noising.corrupt(clean, (noisy - signal * clean) / noise, timesteps)[1]

    kept = (torch.arange(4000) < 100).float()[None]
    sample = denoise(predict, noising, 2 * torch.ones(1, 4000), kept, steps, 0, 9.0, lambda *_: None)[0]
    assert (sample[:100] == 2).all()
    assert (float(sample[100:].mean()), float(sample[100:].std())) == pytest.approx((0.5, 1), abs=0.09)


@pytest.mark.parametrize("size", ["tiny", "small"])
def test_a_mesh_gets_the_same_prediction_alone_and_beside_a_larger_one(size, furniture):
    network = (furniture if size == "small" else TrainableDenoiser(TINY).frozen()).on("cpu")
    meshes, random = (shapes.table(), shapes.confetti(1500, 0.01)), np.random.default_rng(0)
    clouds = [SampledShape(clean(mesh), network.configuration).draw(random)[1] for mesh in meshes]
    noisy, count = [random.normal(size=(len(cloud.mass), 3)) for cloud in clouds], len(clouds[0].mass)
    assert count < len(clouds[1].mass)
    alone = network(padded(noisy[:1], "cpu"), torch.tensor([500]), ShapeBatch.of(clouds[:1], "cpu"))
    together = network(padded(noisy, "cpu"), torch.tensor([500, 100]), ShapeBatch.of(clouds, "cpu"))
    assert torch.allclose(alone[0], together[0, :count], atol=2e-4)


@pytest.mark.parametrize("configuration", [TINY, SIZES["small"]])
def test_every_tensor_stays_on_the_networks_device(configuration):
    cloud = SampledShape(clean(shapes.box()), configuration).draw(np.random.default_rng(0))[1]
    noisy, timesteps = torch.zeros(1, len(cloud.mass), 3, device="meta"), torch.tensor([5], device="meta")
    assert (
        TrainableDenoiser(configuration).to("meta")(noisy, timesteps, ShapeBatch.of([cloud], "meta")).shape
        == noisy.shape
    )


@pytest.mark.parametrize("name", shapes.MESSY)
def test_a_messy_mesh_gets_colours_everywhere(name, furniture):
    colours = designs(furniture, shapes.MESSY[name](), [0, 1], steps=3)
    assert np.isfinite(colours).all()
    assert np.abs(colours[0] - colours[1]).mean() > 0.005


def test_colours_do_not_bleed_between_parts_or_over_creases():
    mesh = shapes.joined(shapes.box(), shapes.box((0.5, 0.5, 0.001), (0.2, 0.2, 1)))
    shape = SampledShape(clean(mesh), SIZES["small"])
    points, surface = shape.draw(np.random.default_rng(0))[0], shape.surface
    palette = np.random.default_rng(0).uniform(0.1, 0.9, (12, 3))
    palette[np.unique(shape.panels.parts[surface.home[12:]])] = 0.5
    texture = PointInterpolator(shape, True).texture(points, palette[shape.panels.parts[points.faces]])
    triangles, weights, _ = shapes.points_on(mesh, 20_000)
    assert (
        np.abs(texture.sample(triangles, weights).albedo - palette[shape.panels.parts[surface.home[triangles]]]).max()
        < 1e-4
    )


@pytest.mark.parametrize(("drawn", "expected"), [(0, 15), (0.5, 128), (1, 242)])
def test_no_design_is_pure_black_or_white(drawn, expected):
    mesh = shapes.box()
    shape = SampledShape(clean(mesh), SIZES["small"])
    points = shape.draw(np.random.default_rng(0))[0]
    texture = PointInterpolator(shape, True).texture(points, np.full((len(points), 3), drawn))
    assert np.abs(255 * texture.sample(*shapes.points_on(mesh, 500)[:2]).albedo - expected).max() < 1


def test_designs_are_even_within_parts_alike_on_twins_and_differ_between_seeds(furniture):
    colours = designs(furniture, shapes.table(), [*range(12), 0]).reshape(13, 5, 12, 3)
    assert np.array_equal(colours[0], colours[12])
    between_seeds = colours.mean(axis=2).std(axis=0).mean()
    assert between_seeds > 0.12
    assert np.median(colours.std(axis=2)) < 0.1 * between_seeds
    assert np.median(colours[:, 1:].mean(axis=2).std(axis=1)) < 0.1 * between_seeds


def test_turning_scaling_and_reordering_a_mesh_leave_the_predictions_alike(furniture):
    """The denoiser's response to the same colours on parts fixes the distribution of its samples."""
    table, random = shapes.table(), np.random.default_rng(0)
    order = random.permutation(len(table.vertices))
    moved = Mesh.from_triangles(
        Rotation.random(random_state=1).apply(table.vertices[order]) * 37 + 5, np.argsort(order)[table.faces]
    )
    other = shapes.joined(shapes.sphere(), *(shapes.box(at=(3, 2 * n, 0)) for n in range(4)))

    def response(mesh):
        shape = SampledShape(clean(mesh), furniture.configuration)
        answers = []
        for _ in range(24):
            points, cloud = shape.draw(random)
            top = shape.surface.parts[points.faces] == shape.surface.parts[shape.surface.home[0]]
            noise = random.normal(size=(len(points), 3))
            for part in (top, ~top):
                noise[part] -= noise[part].mean(axis=0)
            clean_colours = padded([np.where(top[:, None], [0.4, 0, -0.4], [-0.5, -0.5, -0.5])] * 2, None)
            timesteps = np.array([650, 900])
            noisy = furniture.noising.corrupt(clean_colours, padded([noise] * 2, None), timesteps)[0]
            predicted = furniture(noisy, timesteps, ShapeBatch.of([cloud] * 2, None))
            answers.append([predicted[:, part].mean(axis=1) for part in (top, ~top)])
        return np.mean(answers, axis=0)

    own = response(table)
    assert np.abs(response(moved) - own).max() < 0.03 < np.abs(response(other) - own).max()


def test_kept_faces_stay_exactly_and_the_rest_follows_them(furniture):
    table, kept = shapes.table(), np.arange(60) // 12 == 1
    red = Kept(Colouring((Slot("", np.array([0.7, 0.1, 0.1])),), np.zeros(60, int)), kept)
    other_legs = designs(furniture, table, range(5), red)[:, 24:]
    assert np.abs(np.median(other_legs, axis=(0, 1)) - (0.7, 0.1, 0.1)).max() < 0.06
    result = delivered(Target(table, kept=red), model="furniture", output="attribute", steps=3)
    assert result.vertices.albedo[8:16] == pytest.approx(np.tile([0.7, 0.1, 0.1], (8, 1)))


def test_the_command_keeps_a_material_and_writes_variations_that_single_seeds_repeat(tmp_path, capsys):
    lines = shapes.as_obj(shapes.table()).splitlines()
    (tmp_path / "t.obj").write_text("\n".join(["mtllib t.mtl", "usemtl top", *lines[:52], "usemtl legs", *lines[52:]]))
    (tmp_path / "t.mtl").write_text("newmtl top\nKd 0.2 0.4 0.8\nnewmtl legs\nKd 1 1 1\n")

    def run(output, *options):
        common = ["--model", "furniture", "--resolution", "64", "--steps", "4"]
        return main(["generate", str(tmp_path / "t.obj"), "-o", str(tmp_path / output), *common, *options])

    assert run("a.glb", "--keep", "top", "--variations", "2") == run("b.glb", "--keep", "top", "--seed", "1") == 0
    first, second, again = (read_coloured(tmp_path / f"{name}.glb")[1] for name in ("a", "a-2", "b"))
    assert np.array_equal(second.slots[0].image, again.slots[0].image)
    assert not np.array_equal(first.slots[0].image, second.slots[0].image)
    mesh = read_coloured(tmp_path / "a.glb")[0]
    top = np.flatnonzero(mesh.vertices[mesh.faces, 2].min(axis=1) > 1.05)
    assert first.at(top, np.full((2, 3), 1 / 3)).ravel() == pytest.approx([0.2, 0.4, 0.8] * 2, abs=0.003)
    for options, cause in (
        (["--keep", "seat"], "no material called 'seat'. It has legs, top"),
        (["--keep", "top", "--keep", "legs"], "nothing to generate"),
        (["--keep", "top", "--model", "pebbles"], "covers the whole mesh"),
        (["--steps", "0"], "between 1 and 1000"),
        (["--variations", "99"], "between 1 and 16"),
    ):
        assert run("c.glb", *options) == 2
        assert cause in capsys.readouterr().err
    assert not (tmp_path / "c.glb").exists()


def test_previews_show_the_mesh_while_it_denoises():
    seen = []
    delivered(shapes.table(), Progress(viewer=seen.append), model="furniture", resolution=32)
    assert 0.05 < np.mean(seen[0].image[..., 3] == 255) < 0.8
    assert not np.array_equal(seen[0].image, seen[-1].image)


def test_when_a_gpu_runs_out_of_memory_the_cpu_takes_over_and_says_so(monkeypatch):
    design = DiffusionSampler.sample

    def cramped(self, seed, steps, device, watch):
        if device != "cpu":
            raise torch.OutOfMemoryError("CUDA out of memory. Tried to allocate 2.00 GiB")
        return design(self, seed, steps, device, watch)

    monkeypatch.setattr(DiffusionSampler, "sample", cramped)
    monkeypatch.setattr(job, "choose_device", lambda *_: "cuda")
    result = delivered(shapes.box(), model="furniture", resolution=64, steps=2)
    assert (result.device, result.warnings) == ("cpu", ("The GPU (cuda) ran out of memory, so the CPU took over.",))


def test_without_torch_it_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(devices, "torch_version", lambda: None)
    with pytest.raises(InputError, match=r"needs torch\. Click Install torch"):
        delivered(shapes.box(), model="worn_paint")


def test_loading_torch_leaves_denormal_numbers_alone():
    """Without them SciPy's k-d tree overflows the stack."""
    devices.require_torch("This")
    with devices.flushing_denormals():
        pass
    assert np.float64(1e-300) * 1e-20 > 0


@pytest.mark.gpu
@pytest.mark.skipif(not devices.gpus(), reason="needs a GPU")
def test_a_gpu_draws_the_same_design(furniture):
    designer = DiffusionSampler(shapes.table(), clean(shapes.table()), furniture, None, Progress())
    there, here = (designer.sample(0, 10, device, lambda *_: None).table for device in (devices.gpus()[0], "cpu"))
    assert np.abs(there - here).mean() < 0.01

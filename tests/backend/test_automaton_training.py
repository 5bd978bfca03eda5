"""The loss at several scales, the fine decoder, and the trainer's path on a GPU."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy import sparse

import lichen
from lichen.base.errors import InputError
from lichen.compute.devices import gpus
from lichen.jobs.trial_networks import random_resnet
from lichen.library.catalogue import ancestor_path, find_model
from lichen.library.model_file import read_model
from lichen.looks.model_sheets import sheet_of
from lichen.methods.nca import training
from lichen.methods.nca.appearance import AppearanceLoss
from lichen.methods.nca.automaton import ALBEDO, Automaton, load_automaton
from lichen.methods.nca.decoder import Decoder
from lichen.methods.nca.exemplar import prepare_exemplar
from lichen.methods.nca.synthesis import flat_maps, flat_sample
from lichen.methods.nca.tones import Tones
from lichen.methods.nca.training import AutomatonTrainer, Renders
from lichen.training.draws import Draws
from lichen.training.features import Features
from lichen.training.losses import band_power, band_weights
from lichen.training.sparse import SparseMap
from support.devices import WITH_NUMBERS, Traffic
from support.materials import from_height, noise, save_set

EXEMPLAR = prepare_exemplar(from_height(noise(256)), 32, "fine")


def draws():
    return Draws(torch.from_numpy(np.random.default_rng(0).random(1 << 18, np.float32)))


def loss_on(device):
    features = Features({name: torch.from_numpy(each) for name, each in random_resnet().items()})
    return AppearanceLoss(EXEMPLAR, features, torch.device(device))


def trainer_on(device):
    start = replace(load_automaton(str(ancestor_path("nca"))), decoder=Decoder.new(np.random.default_rng(0), "fine"))
    return AutomatonTrainer(start, loss_on(device), 0, device, side=32)


def test_a_sparse_map_is_its_matrix_both_ways():
    matrix = sparse.random(30, 20, 0.1, "csr", np.float32, np.random.default_rng(0))
    values, weights = torch.randn(20, 3, requires_grad=True), torch.randn(30, 3)
    product = SparseMap(matrix, torch.device("cpu"))(values)
    assert np.allclose(product.detach(), matrix @ values.detach().numpy(), atol=1e-6)
    assert np.allclose(torch.autograd.grad(product, values, weights)[0], matrix.T @ weights.numpy(), atol=1e-6)


def test_draws_have_their_distributions_and_are_never_used_twice():
    source = draws()
    normal, whole = source.normal(20_000), source.below(7, 20_000)
    assert (normal.mean().item(), normal.std().item()) == pytest.approx((0, 1), abs=0.03)
    assert np.bincount(whole) == pytest.approx([20_000 / 7] * 7, rel=0.06)
    assert not torch.equal(source.uniform(5), source.uniform(5))


@pytest.mark.parametrize("side", [32, 96])
def test_a_wave_has_its_variance_in_its_own_band_at_any_size(side):
    wave = torch.sin(2 * torch.pi * torch.arange(side) / 8).expand(1, 1, side, side)
    power = band_power(wave, band_weights(side, side, torch.tensor([1 / 16, 1 / 8, 1 / 4])))
    assert power[0].tolist() == pytest.approx([0, 0.5, 0], abs=1e-4)


def test_the_loss_sees_a_blur_that_only_the_close_up_shows():
    loss, whole = loss_on("cpu"), torch.from_numpy(EXEMPLAR.maps).expand(2, -1, -1, -1)
    sharp = torch.from_numpy(EXEMPLAR.close[:128, :128]).expand(2, -1, -1, -1)
    blocky = sharp[:, ::4, ::4].repeat_interleave(4, 1).repeat_interleave(4, 2)
    assert loss(Renders(whole, blocky), draws()) > 1.3 * loss(Renders(whole, sharp), draws())


def assert_trains_as_the_cpu_does(device, tolerance):
    there, here = trainer_on(device), trainer_on("cpu")
    for _ in range(2):
        assert there.iterate(0.0) == pytest.approx(here.iterate(0.0), rel=tolerance)
    for layer in range(5):
        found, wanted = (each.snapshot()[f"optimiser.{layer}.mean"] for each in (there, here))
        assert np.linalg.norm(found - wanted) < 10 * tolerance * np.linalg.norm(wanted)


def test_the_gpus_path_has_the_cpus_loss_and_gradient():
    assert_trains_as_the_cpu_does(WITH_NUMBERS, 1e-3)


@pytest.mark.gpu
@pytest.mark.skipif(not gpus(), reason="needs a GPU")
def test_a_gpu_has_the_cpus_loss_and_gradient():
    assert_trains_as_the_cpu_does(gpus()[0], 2e-2)


def test_an_iteration_copies_only_at_its_start_and_its_end_so_that_it_can_be_recorded():
    trainer = trainer_on("meta")
    with Traffic() as traffic:
        for _ in range(2):
            trainer.iteration = 0  # the same swatches, which go up when they are first used
            trainer.iterate(0.0)
            traffic.mark()
    (events,) = traffic.steps
    assert (events[:5], events[-1]) == (["up"] * 5, "down")
    assert not {"up", "down"} & set(events[5:-1])


def test_a_fine_and_a_coarse_decoder_each_read_their_own_waves_in_one_graft():
    coarse = replace(load_automaton("pebbles"), decoder=Decoder.new(np.random.default_rng(0), "coarse"), steps=8)
    fine = replace(coarse, decoder=replace(coarse.decoder, detail="fine"))
    assert Automaton.from_file(fine.to_file(), "fine").detail == "fine"
    texture = flat_sample(coarse, 12)
    alone = [flat_maps(replace(texture, automata=[each]), 96)["albedo"] for each in (coarse, fine)]
    assert not np.array_equal(*alone)
    for shares, expected in zip(np.eye(2, dtype=np.float32), alone, strict=True):
        grafted = replace(texture, automata=[coarse, fine], shares=np.tile(shares, (len(texture.cells), 1)))
        assert np.allclose(flat_maps(grafted, 96)["albedo"], expected, atol=1e-6)


def test_an_automaton_can_keep_a_sheet_in_its_file(tmp_path):
    torch.save({name: torch.from_numpy(each) for name, each in random_resnet().items()}, tmp_path / "resnet.pth")
    stone, path = save_set(tmp_path / "stone", from_height(noise())), tmp_path / "both.safetensors"
    options = {"iterations": 1, "features": tmp_path / "resnet.pth", "device": "cpu", "steps": 8, "swatch": 32}
    lichen.train_nca(stone, path, with_sheet="gravel", **options)
    both, sheet = read_model(path), read_model(find_model("gravel"))
    assert np.array_equal(sheet_of(both, "both", 64).albedo, sheet_of(sheet, "gravel", 64).albedo)
    assert (load_automaton(str(path)).steps, both.facts) == (8, sheet.facts)
    assert both.recipe.startswith(f"{sheet.recipe} && lichen train nca --material stone")
    with pytest.raises(InputError, match="not a cascade"):
        lichen.train_nca(stone, path, with_sheet="pebbles", **options)


def test_tones_turn_a_bell_curve_into_two_colours_and_leave_a_bell_curve_alone():
    random = np.random.default_rng(0)
    axis = np.array([0, 0, 0.6, 0.8, 0, 0, 0, 0], np.float32)
    bell = (0.25 * random.normal(size=(20_000, 1)) * axis).astype(np.float32)
    assert np.abs(Tones.of(bell, ALBEDO)(bell)).mean() < 0.002
    tones = Tones.of(0.25 * np.sign(bell @ axis)[:, None] * axis, ALBEDO)
    toned = bell + tones(bell)
    assert np.mean(np.abs(np.abs(toned @ axis) - 0.25) < 0.02) > 0.85
    twin = training._toned(*map(torch.from_numpy, (bell, tones.axis, tones.shifts)))
    assert np.allclose(twin, tones(bell), atol=0.01)
    stored = Automaton.from_file(replace(load_automaton("rust"), tones=tones).to_file(), "toned")
    assert np.array_equal(stored.tones.shifts, tones.shifts)

"""When the automatic device is a GPU. The machines are made up, and a CPU plays the card."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest

import lichen
from lichen.base.errors import Cancelled, InputError
from lichen.base.look import look_of_model
from lichen.base.machine import Card, Machine
from lichen.base.options import ModelOptions
from lichen.cli import main
from lichen.compute import devices, verdicts
from lichen.compute.devices import Gpu, attempt, choose_device, take_warnings
from lichen.compute.progress import Progress
from lichen.compute.verdicts import Verdict
from lichen.jobs import doctor, gpu_trial
from lichen.jobs.texture.job import texture_mesh
from lichen.library.model_file import read_model
from lichen.looks import content
from lichen.looks.method import LookMethod
from lichen.methods import Target
from lichen.training import schedule
from support import materials, shapes

FAST, SLOW, BROKEN = Verdict("a job", 2.0, 0.5), Verdict("a job", 2.0, 1.9), Verdict(fault="it smokes")
PC = Machine("Windows", "AMD64", cards=(Card("RTX 4070", (8, 9)),), driver=(13, 0))


@pytest.fixture(autouse=True)
def _a_new_process(monkeypatch, tmp_path):
    monkeypatch.setattr(devices, "FAILURES", devices.Failures())
    monkeypatch.setenv("LICHEN_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def trials(monkeypatch):
    """A PC with a card and torch for CUDA. Each trial takes the next verdict from this list."""
    coming = []
    monkeypatch.setattr(devices, "this_machine", lambda: PC)
    monkeypatch.setattr(devices, "torch_version", lambda: "2.13.0+cu130")
    monkeypatch.setattr(devices, "_toolkit", lambda: "13.0")
    monkeypatch.setattr(verdicts, "run_trial", lambda *_, **__: coming.pop(0))
    return coming


def chosen(method="nca"):
    return choose_device("auto", method, Progress())


@pytest.mark.parametrize(("verdict", "device", "warnings"), [(FAST, "cuda", 0), (SLOW, "cpu", 0), (BROKEN, "cpu", 1)])
def test_a_gpu_is_tried_once_and_used_if_it_works_and_helps(trials, monkeypatch, verdict, device, warnings):
    trials.append(verdict)
    assert (chosen(), len(take_warnings()), trials) == (device, warnings, [])
    monkeypatch.setattr(devices, "FAILURES", devices.Failures())
    assert (chosen(), take_warnings()) == (device, [])


def test_another_method_driver_or_torch_is_tried_anew(trials, monkeypatch):
    trials += [SLOW, FAST, FAST, BROKEN]
    assert (chosen(), chosen("diffusion"), chosen("look")) == ("cpu", "cuda", "cuda")
    monkeypatch.setattr(devices, "this_machine", lambda: replace(PC, driver=(13, 2)))
    assert chosen() == "cuda"
    monkeypatch.setattr(devices, "torch_version", lambda: "2.13.0+cu126")
    assert (chosen(), trials) == ("cpu", [])


@pytest.mark.parametrize(("old", "new"), [("{", "["), ('"version": 1', '"version": 2'), ("0.5", '"soon"')])
def test_a_damaged_or_later_verdict_is_not_believed(trials, tmp_path, old, new):
    trials += [FAST, SLOW]
    assert chosen() == "cuda"
    (stored,) = tmp_path.glob("cache/gpu-*.json")
    stored.write_text(stored.read_text().replace(old, new))
    assert chosen() == "cpu"


def test_a_lack_of_memory_is_not_held_against_a_gpu(trials):
    trials += [Verdict(fault=devices.describe_failure(RuntimeError("CUDA out of memory."))), FAST]
    assert (chosen(), chosen()) == ("cpu", "cuda")


def test_a_sheet_waits_for_no_trial(monkeypatch):
    asked = []
    monkeypatch.setattr(content, "choose_device", lambda _device, method, _progress: asked.append(method) or "cpu")
    for name in ("oak", "rust"):
        options = ModelOptions(model=name, feature_scale=8, resolution=32)
        list(texture_mesh(Target(shapes.box()), LookMethod(look_of_model(options), options), options))
    assert asked == ["nca"]


def test_a_fault_that_the_cpu_has_too_is_not_blamed_on_the_gpu():
    for error in (ZeroDivisionError, InputError, Cancelled):

        def fail(_, error=error):
            raise error

        with pytest.raises(error):
            attempt(fail, "cuda")
    assert (take_warnings(), attempt(str, "cuda")) == ([], ("cuda", "cuda"))


def test_the_doctor_tries_again_and_says_what_runs_where_and_why(trials):
    trials += [SLOW, FAST, SLOW, BROKEN, FAST, SLOW, SLOW, FAST]
    assert chosen() == "cpu"
    said = doctor._devices(Progress())
    assert "nca on cuda, as the GPU takes 0.50 s and the CPU 2.00 s" in said
    assert all(each in said for each in ("RTX 4070", "designing on cpu", "field on cpu, as the GPU failed: it smokes"))
    assert [chosen(each) for each in ("nca", "seeing", "automata", "training")] == ["cuda", "cuda", "cpu", "cuda"]


def test_the_doctor_notices_a_card_that_torch_was_not_built_for(trials, monkeypatch):
    monkeypatch.setattr(devices, "_toolkit", lambda: None)
    monkeypatch.setattr(sys, "platform", "win32")
    assert "CPU build. To use the RTX 4070, replace it" in doctor._devices(Progress())


def test_the_benchmark_prints_both_times(trials, monkeypatch, capsys):
    monkeypatch.setattr(doctor, "TRIALS", ())
    monkeypatch.setattr(doctor, "torch_version", devices.torch_version)
    trials += [FAST] * 13 + [replace(BROKEN, job="a job", cpu_seconds=3.0)]
    assert main(["doctor", "--benchmark", "--json"]) == 1
    checks = {each["name"]: each["detail"] for each in json.loads(capsys.readouterr().out)}
    assert ("cpu 2.00 s, cuda 0.50 s" in checks["nca"], "cpu 3.00 s; it smokes" in checks["training"]) == (True, True)


def test_a_real_trial_finds_that_a_gpu_is_not_there():
    verdict = verdicts.run_trial("nca", "cuda:99", Progress())
    assert (bool(verdict.fault), verdict.helps) == (True, False)


@pytest.mark.parametrize(("script", "fault"), [("import os; os._exit(3)", "status 3"), ("while input(): pass", "took")])
def test_a_driver_that_crashes_or_hangs_takes_only_the_trial_with_it(monkeypatch, script, fault):
    monkeypatch.setattr(verdicts, "_TRIAL", script)
    monkeypatch.setattr(verdicts, "_TRIAL_SECONDS", 1 if fault == "took" else 120)
    assert fault in verdicts.run_trial("nca", "cuda", Progress()).fault


@pytest.mark.parametrize("flaw", ["none", "growth", "decoder", "failing decoder"])
def test_the_trial_notices_wrong_results(monkeypatch, flaw):
    pytest.importorskip("torch")
    from lichen.methods.nca import network

    monkeypatch.setattr(gpu_trial, "FAILURES", devices.FAILURES)
    monkeypatch.setattr(gpu_trial, "_SAMPLES", 256)
    monkeypatch.setattr(gpu_trial, "_SMALL_SCALE", 12)
    if flaw == "growth":
        monkeypatch.setattr(network.TorchGrowth, "_advance", lambda *_: None)
    elif flaw != "none":
        monkeypatch.setattr(network, "_decode", lambda _, inputs: 0 * inputs[:, :8] if flaw == "decoder" else 1 / 0)
    verdict = gpu_trial.try_gpu("nca", "cpu:0")
    expected = {"none": "", "failing decoder": "division by zero"}.get(flaw, "its result differs from the CPU's")
    assert (verdict.fault, verdict.gpu_seconds > 0 or bool(expected)) == (expected, True)


def test_the_trial_of_training_allows_for_rounding_but_not_for_a_wrong_gradient(monkeypatch):
    torch = pytest.importorskip("torch")
    monkeypatch.setattr(gpu_trial, "_SMALL_ITERATIONS", 1)
    right, differentiate = gpu_trial._train(False, "cpu"), torch.autograd.grad
    for spoil, agrees in ((lambda each: each.bfloat16().float(), True), (lambda each: each.flip(0), False)):
        monkeypatch.setattr(torch.autograd, "grad", lambda *given, spoil=spoil: [*map(spoil, differentiate(*given))])
        assert gpu_trial._train(False, "cpu").agrees_with(right) == agrees


def test_the_trial_of_the_towers_notices_wrong_codes(monkeypatch):
    torch = pytest.importorskip("torch")
    monkeypatch.setattr(gpu_trial, "_LAYERS", (1, 1))
    right = gpu_trial._see(False, "cpu")
    assert gpu_trial._see(False, "cpu:0").agrees_with(right)
    monkeypatch.setattr(torch.nn.functional, "gelu", lambda values, **_: values.relu())
    assert not gpu_trial._see(False, "cpu:0").agrees_with(right)


@pytest.mark.parametrize(("capability", "expected"), [((6, 1), False), ((7, 5), False), ((8, 6), True)])
def test_only_cards_that_multiply_in_bfloat16_get_it(monkeypatch, capability, expected):
    torch = pytest.importorskip("torch")
    from lichen.training.precision import has_bfloat16

    monkeypatch.setattr(torch.cuda, "is_bf16_supported", lambda *_: True)
    monkeypatch.setattr(torch.cuda, "get_device_capability", lambda _: capability)
    assert (has_bfloat16(torch.device("cuda")), has_bfloat16(torch.device("cpu"))) == (expected, False)


def test_when_a_gpu_fails_in_training_the_cpu_goes_on_from_the_checkpoint(monkeypatch, tmp_path):
    pytest.importorskip("torch")
    from lichen.sheets.training import CascadeTrainer

    iterate, done = CascadeTrainer.iterate, []

    def failing(self, share):
        if (self._device, self.iteration) == ("cpu:0", 2):
            raise RuntimeError("CUDA error: unspecified launch failure")
        done.append(self._device)
        return iterate(self, share)

    monkeypatch.setattr(devices, "find_gpu", lambda: (Gpu("cpu:0", "card", "setting"), ""))
    verdicts.remember("setting", devices.TRAINING, FAST)
    monkeypatch.setattr(CascadeTrainer, "iterate", failing)
    monkeypatch.setattr(schedule, "_CHECKPOINT_SECONDS", 0)
    materials.save_set(tmp_path / "bricks", materials.bricks())
    summary = lichen.train_nca(tmp_path / "bricks", tmp_path / "a.safetensors", iterations=3)
    assert (done, summary.device, len(summary.warnings)) == (["cpu:0", "cpu:0", "cpu"], "cpu", 1)
    assert all(np.isfinite(each).all() for each in read_model(tmp_path / "a.safetensors").tensors.values())

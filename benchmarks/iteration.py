"""One iteration of training, against the same rollout and loss with the PyTorch Geometric baseline as the rule."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from benchmarks.folders import DATA
from benchmarks.measuring import Row, seconds
from benchmarks.step import Baseline
from lichen.compute.devices import flushing_denormals, require_torch
from lichen.materials.texture_set import load_texture_set
from lichen.methods.nca.appearance import AppearanceLoss, prepare_exemplar
from lichen.methods.nca.automaton import load_automaton
from lichen.methods.nca.network import Perception
from lichen.methods.nca.perception import Graph
from lichen.methods.nca.training import AutomatonTrainer, Objective
from lichen.training.features import load_features


class BaselineTrainer(AutomatonTrainer):
    def _perception(self, graph: Graph) -> Perception:
        self._baseline = baseline = Baseline(self._start, graph)
        baseline.hidden, baseline.change = self._rule.layers()
        return super()._perception(graph)

    def _step(self, state: Tensor, perceive: Perception, firing: Tensor, speeds: Tensor) -> tuple[Tensor, Tensor]:
        state = self._baseline(state, torch.zeros(len(state)).index_fill_(0, firing, 1))
        return state, state


def measure(_yardstick: float) -> Iterator[Row]:
    require_torch("This")
    exemplar = prepare_exemplar(load_texture_set(DATA / "materials" / "128px" / "Pebbles_025"), 128)
    start = replace(load_automaton("pebbles"), gain=exemplar.gain, offset=exemplar.offset)
    losses: dict[str, Objective] = {
        "A training iteration": AppearanceLoss(exemplar, load_features("resnet18"), torch.device("cpu")),
        "The same without the appearance loss": lambda images, _: images.square().mean(),
    }
    for what, loss in losses.items():
        with flushing_denormals():
            ours, theirs = (_seconds(kind(start, loss, 0, "cpu")) for kind in (AutomatonTrainer, BaselineTrainer))
        yield Row(what, f"{1000 * ours:.0f} and {1000 * theirs:.0f} ms", theirs / ours, "× as fast", at_least=5)


def _seconds(trainer: AutomatonTrainer) -> float:
    return float(np.median([seconds(lambda: trainer.iterate(0.5)) for _ in range(15)]))

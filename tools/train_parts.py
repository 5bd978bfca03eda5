"""Train the network that tells which parts are alike, on the slots of kits and furniture. Takes ten minutes."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch

from benchmarks import design_library
from benchmarks.kit_slots import kit_files, read_welded
from lichen.compute.arrays import Array
from lichen.library.model_file import ModelFile, write_model
from lichen.looks.picking.describing import Description, describe
from lichen.looks.picking.network import METHOD, VERSION, Matcher, layer_sizes, matcher_path
from lichen.looks.picking.segments import find_lobes, find_segments

_FROM_A_PACK = 40
_LARGEST_FILE = 900_000  # bytes, of furniture
_WIDTH = 48
_STEPS = 6000
_MODELS_A_STEP = 4
_MOST_SLOTS = 8
_AIMED = 0.7  # of the first round's clicks, which go to their slot's largest segment
_WITHOUT_JOINS = 0.5  # of the examples, as detailed meshes are described
_CREDIT = (
    "Trained on kits by Kenney and Quaternius (CC0), and on Sweet Home 3D's furniture by BlendSwap's contributors "
    "(CC0 and CC BY 3.0) and Scopia (CC BY 3.0)"
)


@dataclass(frozen=True)
class Example:
    """table: (sets, slots) shares of the area. aims: (slots,), the set with the largest segment of each."""

    described: Description
    table: Array
    aims: Array


def example_of(file: Path) -> Example:
    model = read_welded(file)
    mesh = model.shape.mesh
    home = model.shape.surface.home
    segments = find_segments(model.shape, find_lobes(model.shape))
    described = describe(model.shape, segments)
    count = int(model.slots.max()) + 1
    table = np.zeros((len(described.shares), count))
    np.add.at(table, (segments.sets[home], model.slots), mesh.areas / mesh.areas.sum())
    pieces = segments.of[home].astype(int) * count + model.slots
    sizes = np.bincount(pieces, mesh.areas)[pieces]
    aims = [segments.sets[home[np.argmax(sizes * (model.slots == slot))]] for slot in range(count)]
    return Example(replace(described, pairs=described.pairs.astype(np.float16)), table, np.array(aims))


def loss_of(matcher: Matcher, example: Example, random: np.random.Generator) -> torch.Tensor:
    """Click each slot in two rounds. Each click should know its own slot, and outbid the other clicks there."""
    table = example.table
    slots = np.flatnonzero(table.sum(axis=0) > 0)[:_MOST_SLOTS]
    clicks = np.array([random.choice(len(table), 2, p=table[:, slot] / table[:, slot].sum()) for slot in slots]).T
    clicks[0] = np.where(random.random(len(slots)) < _AIMED, example.aims[slots], clicks[0])
    shape = example.described.singles.shape
    noise = 0.25 * random.normal(size=shape[1]) + 0.05 * random.normal(size=shape)
    described = example.described.without_joins() if random.random() < _WITHOUT_JOINS else example.described
    logits = matcher.logits(described, clicks.ravel(), noise).reshape(2, len(slots), -1)

    wanted = logits.new_tensor((table / table.sum(axis=1, keepdims=True).clip(1e-12))[:, slots].T)
    of_sets = logits.new_tensor(_weights(example.described.shares**0.7))
    of_slots = logits.new_tensor(_weights(table.sum(axis=0)[slots] ** 0.5))
    is_other = torch.tensor(clicks[..., None] != np.arange(len(table)))
    errors = torch.nn.functional.binary_cross_entropy_with_logits(logits, wanted.expand_as(logits), reduction="none")
    alone = (errors * of_sets * of_slots[:, None] * is_other).sum()
    together = -(logits.log_softmax(1) * wanted * of_sets * is_other.all(1, keepdim=True)).sum()
    return (alone + together) / 2


def _weights(values: Array) -> Array:
    return values / values.sum()


def fit(examples: Sequence[Example]) -> ModelFile:
    singles = np.concatenate([each.described.singles for each in examples])
    pairs = np.concatenate([each.described.pairs.reshape(-1, each.described.pairs.shape[2])[::37] for each in examples])
    pairs = pairs.astype(np.float32)
    scales = {"singles.mean": singles.mean(axis=0), "singles.spread": singles.std(axis=0) + 1e-3}
    scales |= {"pairs.mean": pairs.mean(axis=0), "pairs.spread": pairs.std(axis=0) + 0.2}
    torch.manual_seed(0)
    sizes = layer_sizes(singles.shape[1], pairs.shape[1], _WIDTH)
    layers = torch.nn.ModuleDict({name: torch.nn.Linear(inputs, outputs) for name, (outputs, inputs) in sizes.items()})
    matcher = Matcher(dict(layers.named_parameters()), scales)
    optimiser = torch.optim.AdamW(layers.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, total_steps=_STEPS)
    random = np.random.default_rng(0)
    for _ in range(_STEPS):
        optimiser.zero_grad()
        for number in random.integers(len(examples), size=_MODELS_A_STEP):
            loss_of(matcher, examples[number], random).backward()
        optimiser.step()
        schedule.step()
    tensors = {name: each.detach().numpy() for name, each in matcher.tensors.items()}
    recipe = "python -m tools.train_parts"
    return ModelFile(METHOD, {"version": VERSION}, tensors | scales, "kits and furniture", _CREDIT, recipe)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=matcher_path())
    output = parser.parse_args().output
    furniture = [file for file in design_library.furniture("learned") if file.stat().st_size < _LARGEST_FILE]
    examples = map(example_of, [*kit_files("learned", _FROM_A_PACK), *furniture])
    write_model(output, fit([each for each in examples if len(each.aims) > 1]))


if __name__ == "__main__":
    main()

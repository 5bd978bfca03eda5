"""What the training of a cascade and that of an automaton have in common."""

from collections.abc import Callable
from dataclasses import dataclass

from lichen.base.options import NcaTraining
from lichen.compute.arrays import Array
from lichen.library.model_file import ModelFile
from lichen.training.schedule import Trainable

LABELS = ("kind", "tag", "size", "grain")  # they may change when a run goes on
Run = Callable[[Trainable, str], float]  # trains it under a name, and gives the loss


@dataclass(frozen=True)
class Learned:
    """options: with the choices that were left open. sample: flat maps for its thumbnail."""

    model: ModelFile
    options: NcaTraining
    sample: dict[str, Array]
    iterations: int
    loss: float


def colour_of(options: NcaTraining) -> list[float] | None:
    return None if options.colour is None else [level / 255 for level in bytes.fromhex(options.colour[1:])]

"""The MeshNCA authors' checkpoints, as automata."""

import numpy as np

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.library.model_file import ModelFile
from lichen.methods.nca.automaton import FILTERS, Automaton

_BOUND = 2.0  # they train without a clamp, but with a loss that keeps the state between -1 and 1
_STEPS = 256


def convert(weights: dict[str, Array], name: str) -> tuple[ModelFile, list[str]]:
    """Also returns warnings. Each of their maps is the state plus a half, and a normal is such a colour."""
    hidden, update = weights["fc1.weight"], weights["fc2.weight"]
    inputs = (FILTERS["paper"] + 1) * len(update)
    if hidden.ndim != 2 or update.shape[1:] != hidden.shape[:1] or hidden.shape[1] - inputs not in (0, 3):
        raise InputError(f"{name} is not a MeshNCA with spherical harmonics of degree 1. Lichen runs only those.")
    automaton = Automaton(
        hidden[:, :inputs],
        weights.get("fc1.bias", np.zeros(len(hidden))),
        update,
        weights.get("fc2.bias", np.zeros(len(update))),
        np.array([2, 2, 1, 1, 1, 1, 1, 1]),
        np.array([0, 0, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5]),
        "paper",
        _BOUND,
        _STEPS,
    )
    model = automaton.to_file()
    Automaton.from_file(model, name)
    return model, [f"{name} was trained with a motion field, and will run without one."] * (hidden.shape[1] > inputs)

"""How likely two sets of segments are to share a material, as a small network has learned from artists' slots."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.tensors import Tensor, concatenate, linear, relu
from lichen.library.catalogue import SUFFIX, models_folder
from lichen.library.model_file import read_model
from lichen.looks.picking.describing import Description

METHOD = "parts"
VERSION = 1
_ROWS_AT_ONCE = 32


def layer_sizes(singles: int, pairs: int, width: int) -> dict[str, tuple[int, int]]:
    """The outputs and the inputs of each layer, for so many features."""
    return {
        "context": (width, 3 * singles),
        "clicked": (width, width),
        "other": (width, width),
        "difference": (width, singles + width),
        "pair": (width, 2 * pairs),
        "hidden": (width, width),
        "output": (1, width),
    }


@dataclass(frozen=True)
class Matcher:
    """tensors: each layer's weight and bias. scales: the means and the spreads of the singles and of the pairs."""

    tensors: Mapping[str, Tensor]
    scales: Mapping[str, Array]

    def all_logits(self, described: Description) -> Array:
        """(sets, sets), the log odds that the second has the material of the first."""
        sets = np.arange(len(described.shares))
        blocks = np.split(sets, range(_ROWS_AT_ONCE, len(sets), _ROWS_AT_ONCE))
        return np.concatenate([self.logits(described, rows) for rows in blocks])

    def logits(self, described: Description, clicked: Array, noise: Array | float = 0.0) -> Tensor:
        """(clicked, sets), for some sets that are clicked. noise: for training, added to the singles."""
        singles = (described.singles - self.scales["singles.mean"]) / self.scales["singles.spread"] + noise
        whole = np.broadcast_to(described.shares @ singles, singles.shape)
        in_context = self._tensor(np.column_stack([singles, described.neighbours @ singles, whole]))
        codes = relu(self._layer("context", in_context))
        features = concatenate([self._tensor(singles), codes], 1)
        both_ways = np.stack([described.pairs[clicked], described.pairs[:, clicked].swapaxes(0, 1)], axis=2)
        pairs = (both_ways - self.scales["pairs.mean"]) / self.scales["pairs.spread"]
        total = self._layer("pair", self._tensor(pairs.reshape(len(clicked), len(singles), -1)))
        total = total + self._layer("difference", abs(features[clicked][:, None] - features[None]))
        total = total + self._layer("clicked", codes[clicked])[:, None] + self._layer("other", codes)[None]
        return self._layer("output", relu(self._layer("hidden", relu(total))))[..., 0]

    def _layer(self, name: str, values: Tensor) -> Tensor:
        return linear(values, self.tensors[f"{name}.weight"], self.tensors[f"{name}.bias"])

    def _tensor(self, values: Array) -> Tensor:
        weight = self.tensors["output.weight"]
        values = np.ascontiguousarray(values, np.float32)
        return values if isinstance(weight, np.ndarray) else weight.new_tensor(values)


def matcher_path() -> Path:
    return models_folder() / "parts" / f"alike{SUFFIX}"


@cache
def bundled_matcher() -> Matcher:
    tensors = read_model(matcher_path()).tensors
    return Matcher(tensors, tensors)

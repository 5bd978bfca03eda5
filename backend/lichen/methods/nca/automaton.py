"""A trained automaton: the update rule that every cell shares, and how a material is read from the state."""

from dataclasses import dataclass

import numpy as np

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.library.catalogue import find_model
from lichen.library.model_file import ModelFile, read_model
from lichen.methods.nca.decoder import SHAPES, Decoder
from lichen.sheets.model import Cascade

# The columns of a cell's material, and the state channels that they are read from, which are the paper's.
NORMAL, ALBEDO, HEIGHT, ROUGHNESS, OCCLUSION = slice(0, 2), slice(2, 5), 5, 6, 7
READ_CHANNELS = (7, 8, 0, 1, 2, 6, 10, 11)
FILTERS = {"paper": 4, "tangent": 3}  # in a tangent frame the harmonic along the normal is always zero
_FADING, _FADING_STEPS = 0.5, 16


@dataclass(frozen=True)
class Automaton:
    """s ← clamp(s + W₂ relu(W₁ [z, s] + b₁) + b₂) for the cells that fire, where z is what the cell perceives.

    hidden_weight: (hidden, (filters + 1) × channels). update_weight: (channels, hidden).
    gain, offset: (8,); the material is offset + gain × state[READ_CHANNELS], with the normal's x and y from -1 to 1.
    perception: which edge weights, "paper" or "tangent". bound: the clamp. steps: how many it takes to grow.
    moving: it flows, and the hidden layer has one more input, the speed.
    metallic: (9,), the weights and the constant that give the metal from the material.
    cascade: if it has one, the cells show its sheet in place of their state. See `showing`.
    """

    hidden_weight: Array
    hidden_bias: Array
    update_weight: Array
    update_bias: Array
    gain: Array
    offset: Array
    perception: str = "tangent"
    bound: float = 1.0
    steps: int = 128
    moving: bool = False
    decoder: Decoder | None = None
    metallic: Array | None = None
    cascade: Cascade | None = None

    @staticmethod
    def showing(cascade: Cascade) -> "Automaton":
        """Its rule only lets the state fade to zero, from which a neighbour that is grafted beside it can grow."""
        hidden, update = np.zeros((128, 64), np.float32), np.zeros((16, 128), np.float32)
        both_signs = np.concatenate([np.eye(16), -np.eye(16)])
        hidden[:32, -16:], update[:, :32] = both_signs, -_FADING * both_signs.T
        zeros = np.zeros(128, np.float32)
        return Automaton(hidden, zeros, update, zeros[:16], zeros[:8], zeros[:8], steps=_FADING_STEPS, cascade=cascade)

    @property
    def has_metal(self) -> bool:
        return self.metallic is not None if self.cascade is None else "metallic" in self.cascade.maps

    @property
    def channels(self) -> int:
        return len(self.update_bias)

    def material(self, state: Array) -> Array:
        """(cells, channels) states to (cells, 8) material."""
        return self.offset + self.gain * state[:, READ_CHANNELS]

    def to_file(self) -> ModelFile:
        if self.cascade is not None:
            return ModelFile("nca", {"cascade": self.cascade.config()}, self.cascade.tensors())
        tensors = {name: np.asarray(getattr(self, field), np.float32) for field, name in _TENSOR_NAMES.items()}
        for number, (weight, bias) in enumerate(self.decoder.layers if self.decoder else ()):
            tensors |= {f"decoder.{number}.weight": weight, f"decoder.{number}.bias": bias}
        tensors |= {} if self.metallic is None else {"readout.metallic": self.metallic}
        config = {"perception": self.perception, "bound": self.bound, "steps": self.steps}
        return ModelFile("nca", config | ({"moving": True} if self.moving else {}), tensors)

    @staticmethod
    def from_file(model: ModelFile, name: str) -> "Automaton":
        if model.method != "nca":
            raise InputError(f"{name} is a {model.method} model, not an nca model.")
        try:
            config = model.config
            if "cascade" in config:
                return Automaton.showing(Cascade.from_tensors(config["cascade"], model.tensors))
            tensors = [model.tensors[tensor].astype(np.float32) for tensor in _TENSOR_NAMES.values()]
            hidden, channels = len(tensors[1]), len(tensors[3])
            inputs = (FILTERS[config["perception"]] + 1) * channels + bool(config.get("moving"))
            shapes = [(hidden, inputs), (hidden,), (channels, hidden), (channels,), (8,), (8,)]
            bound, steps = float(config["bound"]), int(config["steps"])
            decoder, metallic = _decoder_in(model), model.tensors.get("readout.metallic")
            metallic = None if metallic is None else metallic.astype(np.float32).reshape(9)
            sound = (
                all(np.isfinite(tensor).all() for tensor in model.tensors.values()) and 0 < bound < np.inf and steps > 0
            )
            if not sound or [tensor.shape for tensor in tensors] != shapes or channels <= max(READ_CHANNELS):
                raise ValueError("shapes")
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{name} is damaged: its weights do not form an automaton. Train it again.") from error
        arrays = dict(zip(_TENSOR_NAMES, tensors, strict=True))
        moving = bool(config.get("moving"))
        return Automaton(
            **arrays,
            perception=config["perception"],
            bound=bound,
            steps=steps,
            moving=moving,
            decoder=decoder,
            metallic=metallic,
            cascade=None,
        )


def load_automaton(model: str) -> Automaton:
    """By a preset's name, or from a file."""
    path = find_model(model)
    return Automaton.from_file(read_model(path), str(path))


def _decoder_in(model: ModelFile) -> Decoder | None:
    if "decoder.0.weight" not in model.tensors:
        return None
    layers = [
        [model.tensors[f"decoder.{n}.{part}"].astype(np.float32) for part in ("weight", "bias")] for n in range(3)
    ]
    if [(weight.shape, len(bias)) for weight, bias in layers] != [(shape, shape[0]) for shape in SHAPES]:
        raise ValueError("shapes")
    return Decoder(tuple((weight, bias) for weight, bias in layers))


_TENSOR_NAMES = {
    "hidden_weight": "fc1.weight",
    "hidden_bias": "fc1.bias",
    "update_weight": "fc2.weight",
    "update_bias": "fc2.bias",
    "gain": "readout.gain",
    "offset": "readout.offset",
}

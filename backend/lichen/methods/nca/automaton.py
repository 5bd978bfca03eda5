"""A trained automaton: the update rule that every cell shares, and how a material is read from the state."""

from dataclasses import dataclass

import numpy as np

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.library.catalogue import find_model
from lichen.library.model_file import ModelFile, read_model
from lichen.methods.nca.decoder import SHAPES, WAVES, Decoder
from lichen.methods.nca.tones import KNOTS, Tones

# The columns of a cell's material, and the state channels that they are read from, which are the paper's.
NORMAL = slice(0, 2)
ALBEDO = slice(2, 5)
HEIGHT = 5
ROUGHNESS = 6
OCCLUSION = 7
READ_CHANNELS = (7, 8, 0, 1, 2, 6, 10, 11)
FILTERS = {"paper": 4, "tangent": 3}  # in a tangent frame the harmonic along the normal is always zero


@dataclass(frozen=True)
class Automaton:
    """s ← clamp(s + W₂ relu(W₁ [z, s] + b₁) + b₂) for the cells that fire, where z is what the cell perceives.

    hidden_weight: (hidden, (filters + 1) × channels). update_weight: (channels, hidden).
    gain, offset: (8,); the material is offset + gain × state[READ_CHANNELS], with the normal's x and y from -1 to 1.
    perception: which edge weights, "paper" or "tangent". bound: the clamp. steps: how many it takes to grow.
    moving: it flows, and the hidden layer has one more input, the speed.
    metallic: (9,), the weights and the constant that give the metal from the material. tones: follows a fine decoder.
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
    tones: Tones | None = None

    @property
    def channels(self) -> int:
        return len(self.update_bias)

    @property
    def detail(self) -> str:
        """The decoder's, or "" without one."""
        return self.decoder.detail if self.decoder else ""

    def material(self, state: Array) -> Array:
        """(cells, channels) states to (cells, 8) material."""
        return self.offset + self.gain * state[:, READ_CHANNELS]

    def to_file(self) -> ModelFile:
        tensors = {name: np.asarray(getattr(self, field), np.float32) for field, name in _TENSOR_NAMES.items()}
        for number, (weight, bias) in enumerate(self.decoder.layers if self.decoder else ()):
            tensors |= {f"decoder.{number}.weight": weight, f"decoder.{number}.bias": bias}
        tensors |= {} if self.metallic is None else {"readout.metallic": self.metallic}
        tensors |= {} if self.tones is None else {"tones.axis": self.tones.axis, "tones.shifts": self.tones.shifts}
        config = {"perception": self.perception, "bound": self.bound, "steps": self.steps}
        config |= {"moving": True} if self.moving else {}
        config |= {"detail": "fine"} if self.detail == "fine" else {}
        return ModelFile("nca", config, tensors)

    @staticmethod
    def from_file(model: ModelFile, name: str) -> "Automaton":
        if model.method != "nca":
            raise InputError(f"{name} is a {model.method} model, not an nca model.")
        if "cascade" in model.config and not can_grow(model):
            raise InputError(f"{name} only makes flat sheets, and cannot grow on a mesh. Choose one that grows.")
        try:
            return _automaton_in(model)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{name} is damaged: its weights do not form an automaton. Train it again.") from error


def can_grow(model: ModelFile) -> bool:
    """Whether a file holds an automaton. It may hold a cascade too."""
    return model.method == "nca" and "perception" in model.config


def load_automaton(model: str) -> Automaton:
    """By a preset's name, or from a file."""
    path = find_model(model)
    return Automaton.from_file(read_model(path), str(path))


def _automaton_in(model: ModelFile) -> Automaton:
    """Raises KeyError, TypeError or ValueError if the file's tensors do not form one."""
    metallic = model.tensors.get("readout.metallic")
    weights = {field: model.tensors[name].astype(np.float32) for field, name in _TENSOR_NAMES.items()}
    automaton = Automaton(
        **weights,
        perception=model.config["perception"],
        bound=float(model.config["bound"]),
        steps=int(model.config["steps"]),
        moving=bool(model.config.get("moving")),
        decoder=_decoder_in(model),
        metallic=None if metallic is None else metallic.astype(np.float32).reshape(9),
        tones=_tones_in(model),
    )
    hidden = len(automaton.hidden_bias)
    channels = automaton.channels
    inputs = (FILTERS[automaton.perception] + 1) * channels + automaton.moving
    shapes = [(hidden, inputs), (hidden,), (channels, hidden), (channels,), (8,), (8,)]
    if [weight.shape for weight in weights.values()] != shapes or channels <= max(READ_CHANNELS):
        raise ValueError("shapes")
    is_finite = all(np.isfinite(tensor).all() for tensor in model.tensors.values())
    if not is_finite or not 0 < automaton.bound < np.inf or automaton.steps <= 0:
        raise ValueError("range")
    return automaton


def _tones_in(model: ModelFile) -> Tones | None:
    if "tones.axis" not in model.tensors:
        return None
    axis, shifts = (model.tensors[f"tones.{part}"].astype(np.float32) for part in ("axis", "shifts"))
    return Tones(axis.reshape(8), shifts.reshape(KNOTS, 8))


def _decoder_in(model: ModelFile) -> Decoder | None:
    if "decoder.0.weight" not in model.tensors:
        return None
    layers = [
        [model.tensors[f"decoder.{n}.{part}"].astype(np.float32) for part in ("weight", "bias")] for n in range(3)
    ]
    if [(weight.shape, len(bias)) for weight, bias in layers] != [(shape, shape[0]) for shape in SHAPES]:
        raise ValueError("shapes")
    if (detail := model.config.get("detail", "coarse")) not in WAVES:
        raise ValueError("detail")
    return Decoder(tuple((weight, bias) for weight, bias in layers), detail=detail)


_TENSOR_NAMES = {
    "hidden_weight": "fc1.weight",
    "hidden_bias": "fc1.bias",
    "update_weight": "fc2.weight",
    "update_bias": "fc2.bias",
    "gain": "readout.gain",
    "offset": "readout.offset",
}

"""Reading the checkpoints of the paper's authors."""

import re

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.library.model_file import ModelFile
from lichen.methods.diffusion.configuration import Configuration
from lichen.methods.diffusion.files import to_file
from lichen.methods.diffusion.network import Denoiser
from lichen.methods.diffusion.parameters import TrainableDenoiser

_NAMES = {
    r"^block_(down|up)_": r"\1.",
    r"conv_": "layers.",
    r"\w+_mlp_layer_00": "",
    r"_lin\.": ".",
    r"^time_embedding": "time",
    r"^geometry_embedding": "local",
    r"^shape_embedding": "outline",
    r"diffusion\.diffusion_time": "times",
    r"diffusion_(in|out)_time": r"times_\1",
    r"gradient_features\.A_re": "real",
    r"gradient_features\.A_im": "imaginary",
    r"emb_proj": "timing",
    r"linear_skip": "skip",
    r"group_norm": "norm",
    r"out_weight": "gain",
    r"\.to_": ".",
}


def convert(weights: dict[str, Array], path: str) -> ModelFile:
    """The sizes are read from the weights. The rest is as in the authors' published configurations."""
    renamed = {}
    for name, array in weights.items():
        for pattern, replacement in _NAMES.items():
            name = re.sub(pattern, replacement, name)
        renamed[name] = array
    try:
        configuration = Configuration(
            width=len(renamed["first.weight"]),
            depth=len({name.split(".")[1] for name in renamed if name.startswith("up.")}),
            attention=len(renamed["down.0.attention.query.weight"]),
            eigenpairs=renamed["outline.0.weight"].shape[1],
            signatures=renamed["local.0.weight"].shape[1],
        )
        network = TrainableDenoiser.of(Denoiser(configuration, renamed))
    except (KeyError, IndexError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{path} is not the published UV-free diffusion network: some weights are missing or of another size."
        ) from error
    return to_file(network.frozen())
